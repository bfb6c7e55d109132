"""The Laplace approximation for models with many latent states, with an exact gradient.

A model is a list of `Term`s whose sum J(u, θ) is minus the log of the joint density of the data
and the states u. `Laplace` gives L(θ) = J(û, θ) + ½ log det H - (d/2) log 2π, where û minimises
J and H is its exact Hessian. Number the states by time first, so that H is banded.
"""

from sms.inference.laplace.marginal import Laplace as Laplace
from sms.inference.laplace.marginal import Posterior as Posterior
from sms.inference.laplace.marginal import Quantities as Quantities
from sms.inference.laplace.residuals import Observation as Observation
from sms.inference.laplace.residuals import one_step_ahead as one_step_ahead
from sms.inference.laplace.terms import ABSENT as ABSENT
from sms.inference.laplace.terms import SX as SX
from sms.inference.laplace.terms import Row as Row
from sms.inference.laplace.terms import Term as Term
from sms.inference.laplace.terms import normal as normal
