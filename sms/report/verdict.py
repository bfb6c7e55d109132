"""The parts of a verdict that all fitted models share."""

from collections.abc import Sequence

from sms.inference.optimise import Convergence
from sms.report.parts import Finding, counted, listed

_SECTION = "Parameters"


def convergence_findings(convergence: Convergence, see: str = "") -> list[Finding]:
    """The opening of any fit's verdict. `see` is its section about parameters."""
    evidence = f"the largest gradient is {convergence.max_gradient:.2g}"
    if convergence.worst_parameter and not convergence.converged:
        evidence += f", for {convergence.worst_parameter},"
    evidence += f" and the Hessian is {convergence.hessian}"
    if convergence.converged:
        findings = [Finding("good", f"The fit converged: {evidence}.")]
    else:
        warning = "Its numbers are not estimates, and should not be used."
        findings = [Finding("bad", f"The fit did NOT converge: {evidence}. {warning}")]
    if names := convergence.unidentified:
        findings.append(Finding("look", f"The data cannot separate {listed(names)}.", see))
    if names := convergence.on_bounds:
        text = f"On a bound, and so without a standard error: {counted(len(names), 'parameter')}"
        findings.append(Finding("look", f"{text} ({listed(names, 3)}).", see))
    if names := convergence.at_limit:
        text = "At a limit, such as a variance or a correlation of zero, and so treated as known"
        findings.append(Finding("look", f"{text}: {listed(names)}.", see))
    if convergence.kinks:
        text = "The optimum lies on a kink, such as the break of a hockey stick."
        findings.append(Finding("note", text, see))
    return findings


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
