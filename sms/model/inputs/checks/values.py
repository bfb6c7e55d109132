"""Which values each table must have, and the range of each."""

import numpy as np

from sms.model.inputs.cells import Mask
from sms.model.inputs.checks.rows import Rows
from sms.model.inputs.limits import MAX_VALUE
from sms.model.inputs.options import Options
from sms.model.inputs.schema import FLAGS, NEUTRAL

_ANY, _POSITIVE, _SHARE = (-MAX_VALUE, MAX_VALUE), (1 / MAX_VALUE, MAX_VALUE), (0.0, 1.0)
_RATE = (0.0, 50.0)
# A column that is not listed must not be negative.
_RANGES = {
    "maturity": _SHARE,
    "m": _RATE,
    "m1": _RATE,
    "share_in_area": _SHARE,
    "proportion_landed": _SHARE,
    **dict.fromkeys(FLAGS, _SHARE),
    "known": _ANY,
    "temperature.value": _ANY,
    "surveys.effort": _POSITIVE,
    "feeding.length": (-1.0, 1e5),
    "other_food": _POSITIVE,
    "exponent": (-10.0, 10.0),
    "parameter": (1.0, 10_000.0),
    "lower_intercept": _ANY,
    "lower_slope": _ANY,
    "upper_intercept": _ANY,
    "upper_slope": _ANY,
    "samples.length": (1.0, 1e5),
    "label": _ANY,
    "precision": _ANY,
    "share": (0.0, 1.001),  # rounded shares can pass 1
    "proportion": (0.0, 1.001),
    "type": (1.0, 4.0),
    "hauls": _POSITIVE,
    "stomachs.weight": _POSITIVE,
    "stomachs.length": (0.0, 1e5),
}
_WHOLE = FLAGS | {"parameter", "type"}
_NAN_HAS_MEANING = ("surveys", "overlap")


def check_values(rows: Rows) -> None:
    """Fill columns that were left out and have a neutral value, and check every column."""
    if not len(rows):
        return
    for column, neutral in NEUTRAL.get(rows.name, {}).items():
        if column in rows.omitted or (
            rows.name not in _NAN_HAS_MEANING and np.isnan(rows.values[column]).all()
        ):
            applies = rows.assessed if column == "share_in_area" else np.ones(len(rows), bool)
            if rows.name == "overlap":
                applies = np.isnan(rows.values["parameter"])
            rows.values[column] = np.where(applies, neutral, np.nan)
    needed = _needed(rows, rows.options)
    for column, values in rows.values.items():
        absent = np.isnan(values)
        lacking = absent & needed.get(column, True)
        if not absent.all():
            rows.refuse(lacking, column, "the run needs it. Give a value")
        elif lacking.any() and not rows.report.source.incomplete:
            rows.fault(column, f"the run needs the column {column!r}. Give its values")
        low, high = _RANGES.get(f"{rows.name}.{column}") or _RANGES.get(column, (0.0, MAX_VALUE))
        wrong = (values < low) | (values > high)
        if column in _WHOLE:
            wrong |= ~absent & (values != np.floor(values))
        if rows.name == "stomachs" and column in ("weight", "length"):  # dummies for other food
            wrong &= _is_fish(rows) | np.isinf(values)
        rows.refuse(wrong, column, f"must be {_in_words(column, low, high)}. Correct it")
    if rows.name == "overlap":
        both = np.isnan(rows.values["value"]) == np.isnan(rows.values["parameter"])
        rows.refuse(both, "", "give either a value or the number of a parameter")


def _is_fish(rows: Rows) -> Mask:
    return rows.keys["prey"] < len(rows.options.species)


def _in_words(column: str, low: float, high: float) -> str:
    if column in _WHOLE:
        return "0 or 1" if high == 1 else f"a whole number from {low:g} to {high:g}"
    if high < MAX_VALUE:
        return f"from {low:g} to {high:.3g}"
    least = "finite" if low < 0 else "above 0" if low else "0 or more"
    return f"{least}, and of ordinary size"


def _needed(rows: Rows, options: Options) -> dict[str, Mask | bool]:
    """The rows in which a column must have a value. One that is not listed needs all."""
    predation = bool(options.predators)
    by_length = options.size_model not in (2, 5)
    match rows.name:
        case "biology":
            data = rows.keys["year"] <= options.last_year
            stocks, others = data & rows.assessed, data & ~rows.assessed & predation
            return {
                "weight": stocks | others,
                "maturity": stocks,
                "m": stocks,
                "m1": stocks & predation,
                "share_in_area": stocks,
                "abundance": others,
                "abundance_observed": others & (options.abundance_noise.model == "observed"),
            }
        case "seasons":
            return {"effort": any(stock.effort for _, _, stock in options.stocks)}
        case "recruitment":
            return {"known": options.known_recruitment}
        case "surveys":
            return {"value": False, "effort": False}
        case "feeding":
            eats = predation & (rows.of_species([bool(s.feeding) for s in options.species]) > 0)
            sized = predation and options.size_model in (1, 4) and not options.length_keys
            return {
                "length": sized | (eats & (options.ration == "from-length")),
                "ration": eats & (options.ration == "given"),
            }
        case "overlap":
            return {"value": False, "parameter": False}
        case "samples":
            given = options.diet_likelihood in ("dirichlet-given", "dirichlet-capped")
            return {"label": False, "precision": given and predation}
        case "stomachs":
            return {"weight": _is_fish(rows), "length": _is_fish(rows) & by_length}
        case "stomach_keys":
            return {"length": any(stock.mesh_l50 is not None for _, _, stock in options.stocks)}
    return {}
