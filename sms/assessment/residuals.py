"""One-step-ahead residuals, with the observations ordered by year, fleet and age."""

import casadi as ca
import numpy as np

from sms.assessment.joint import Joint
from sms.inference.laplace import ABSENT, SX, Observation, Row, Term, normal, one_step_ahead
from sms.inference.problem import Floats, Progress

VAGUE_SD = 10.0  # of the prior that defines the first states before any data have come


def _vague(x: Row) -> SX:
    return ca.sum1(normal(x["state"], np.log(VAGUE_SD)))


def predict_each(
    joint: Joint, states: Floats, theta: Floats, progress: Progress | None
) -> tuple[Floats, Floats]:
    """The residual and the predicted log observation, in the order of `Fit.residuals`."""
    layout = joint.layout
    flat = [layout.states["log_f"][0], layout.states["missing"]]
    flat += [] if layout.parameters.equilibrium else [layout.states["n"][0]]
    numbers = np.concatenate([own.ravel() for own in flat])
    prior = Term(_vague, {"state": numbers[numbers != ABSENT]})
    observations = [
        Observation(series.term, row, element, series.years[row])
        for series in joint.series
        for row, element in np.argwhere(series.seen).tolist()
    ]
    order = np.argsort([observation.time for observation in observations], kind="stable")
    # A field is informed by its later years too, so all of it is there from the start.
    entry = np.where(layout.labels["state"].isin(layout.fields), -np.inf, layout.labels["year"])
    ordered = [observations[i] for i in order]
    residuals, means = one_step_ahead(
        [*joint.terms, prior], states, theta, ordered, entry, progress
    )
    return residuals[np.argsort(order)], means[np.argsort(order)]
