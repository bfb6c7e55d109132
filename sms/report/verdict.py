"""The parts of a verdict that SMS fits and assessments share."""

from collections.abc import Sequence

from sms.inference.optimise import Convergence
from sms.report.parts import Finding, convergence_findings, counted, listed

_SECTION = "Parameters"


def opening(convergence: Convergence, fitted: bool) -> list[Finding]:
    """Whether it converged, and whether it is a fit at all."""
    found = convergence_findings(convergence, _SECTION)
    if not fitted:
        where = "They are at" if convergence.converged else "They have NOT converged to"
        text = (
            f"These are results at given parameters, not a fit. {where} an optimum: the largest "
            f"gradient is {convergence.max_gradient:.2g}."
        )
        found[0] = Finding("note" if convergence.converged else "bad", text)
    return found


def uncertainty_findings(
    convergence: Convergence, poor: Sequence[str] | None, limit: str
) -> list[Finding]:
    """`poor` names the parameters beyond `limit`. It is None if there are no standard errors."""
    if poor is None:
        computed = convergence.hessian not in ("not computed", "positive definite")
        reason = f"the Hessian is {convergence.hessian}" if computed else "none were computed"
        text = (
            f"There are no standard errors, as {reason}. So the figures have no intervals, and "
            "poorly determined parameters cannot be found."
        )
        return [Finding("look", text)]
    if not poor:
        return [Finding("good", f"No parameter has {limit}.", _SECTION)]
    text = f"Poorly determined, with {limit}: {counted(len(poor), 'parameter')}"
    return [Finding("look", f"{text} ({listed(poor, 3)}).", _SECTION)]
