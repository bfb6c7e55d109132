"""Whether a stock's settings are within range, and agree with each other."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from sms.advice.multispecies.plan import TARGETS, StockPlan

LARGEST = 1e15
LARGEST_F = 20.0
_SIGNED = ("noise_limits", "error_limits", "assessment_rho")
_UNBOUNDED = ("noise_limits", "error_limits", "f_change", "tac_change", "max_catch")
_HIGHEST = {
    **dict.fromkeys(("f", "f_multiplier", "f_cap", "f_grid", "f_bounds"), LARGEST_F),
    **dict.fromkeys(("harvest_rate", "min_recruitment", "stabiliser", "max_risk"), 1.0),
    **dict.fromkeys(("sigma", "assessment_sd", "implementation_sd"), 5.0),
    "assessment_rho": 1.0,
}
_RISING = ("ramp", "community_ages", "f_bounds", "f_change", "tac_change")
_STRICTLY_RISING = ("noise_limits", "error_limits", "penalty_ssb", "f_grid")
TARGETS_OF = {"escapement": ("escapement",), "piecewise": ("f_points", "tac_points")}


def _numbers_in(value: object) -> list[float]:
    if isinstance(value, Mapping):
        value = tuple(value.values())
    if isinstance(value, tuple):
        return [number for item in value for number in _numbers_in(item)]
    return [value] if isinstance(value, int | float) else []


def value_fault(key: str, value: object) -> str | None:
    """What to do about one setting's value, if anything is wrong with it."""
    numbers = _numbers_in(value)
    highest = _HIGHEST.get(key, np.inf if key in _UNBOUNDED else LARGEST)
    lowest = -highest if key in _SIGNED else 0.0
    if not all(lowest <= number <= highest for number in numbers):
        return f"Use numbers from {lowest:g} {'up' if highest >= LARGEST else f'to {highest:g}'}."
    if key in ("f_points", "tac_points") and value is not None:
        if len(numbers) < 4 or min(np.diff(numbers[::2])) < 0:
            return "Give two or more pairs, in rising order of biomass."
    elif key in _RISING + _STRICTLY_RISING and len(numbers) > 1:
        step = min(np.diff(numbers))
        if not (step > 0 or (step == 0 and key in _RISING)):
            return "Put the numbers in rising order."
    if key in ("f_change", "tac_change") and numbers and not numbers[0] <= 1 <= numbers[1]:
        return "Give ratios on either side of 1, such as [0.85, 1.15]."
    return None


def rule_faults(stock: StockPlan) -> Iterator[str]:
    """Settings that are missing, or that contradict each other."""
    targets = [key for key in TARGETS if getattr(stock, key) is not None]
    allowed = TARGETS_OF.get(stock.rule, TARGETS[:4])
    if len(targets) > 1:
        yield f"{' and '.join(targets)} are both set. Keep one."
    elif (targets and targets[0] not in allowed) or (not targets and stock.rule in TARGETS_OF):
        found = f", not {targets[0]}" if targets else ""
        yield f'rule = "{stock.rule}" takes {" or ".join(allowed)}{found}. Change one of them.'
    needs: Sequence[tuple[bool, str, str]] = (
        (stock.rule == "ramp", 'rule = "ramp"', "ramp"),
        (stock.rule == "ices", 'rule = "ices"', "btrigger"),
        (stock.rule == "escapement", 'rule = "escapement"', "f_cap"),
        (stock.protect_blim, "protect_blim", "blim"),
        (stock.free_below_btrigger, "free_below_btrigger", "btrigger"),
        (stock.penalty > 0, "penalty", "penalty_ssb"),
        (stock.curve != "fitted", f'curve = "{stock.curve}"', "a"),
        (stock.curve not in ("fitted", "constant"), f'curve = "{stock.curve}"', "b"),
    )
    for applies, setting, needed in needs:
        if applies and getattr(stock, needed) is None:
            yield f"{setting} needs {needed}. Add it."
    conflicts = {
        'ramp is set, but rule is not "ramp".': stock.ramp and stock.rule != "ramp",
        'rule = "ices" reads the SSB, but trigger is "biomass".': (
            stock.rule == "ices" and stock.trigger != "ssb"
        ),
        'a or b is set, but curve is "fitted".': (
            stock.curve == "fitted" and (stock.a, stock.b) != (None, None)
        ),
        "b is 0, so the curve has no maximum.": stock.b == 0,
        "f, f_grid or f_bounds is above f_cap.": stock.f_cap is not None
        and max((stock.f or 0, *stock.f_grid, *(stock.f_bounds or ()))) > stock.f_cap,
        "min_catch is above max_catch.": (
            stock.max_catch is not None and stock.min_catch > stock.max_catch
        ),
        "tac_change and stabiliser are both set.": stock.tac_change and stock.stabiliser,
        "first_tacs and first_f_multipliers are both set.": (
            stock.first_tacs and stock.first_f_multipliers
        ),
        f"lag is {stock.lag}, but more first years are given.": (
            len(stock.first_tacs or stock.first_f_multipliers) > stock.lag
        ),
    }
    yield from (f"{text} Change one of them." for text, found in conflicts.items() if found)
