"""The Laplace approximation for models with many latent states, with an exact gradient.

A model is a list of `Term`s whose sum J(u, θ) is minus the log of the joint density of the data
and the states u. `Laplace` gives L(θ) = J(û, θ) + ½ log det H - (d/2) log 2π, where û minimises
J and H is its exact Hessian. Number the states by time first, so that H is banded.
"""

from sms.inference.laplace.marginal import Laplace, Posterior, Quantities
from sms.inference.laplace.residuals import Observation, one_step_ahead
from sms.inference.laplace.terms import ABSENT, SX, Row, Term, normal

__all__ = [
    "ABSENT",
    "SX",
    "Laplace",
    "Observation",
    "Posterior",
    "Quantities",
    "Row",
    "Term",
    "normal",
    "one_step_ahead",
]
