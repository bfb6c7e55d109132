"""The order and the colours of a run's species."""

from collections.abc import Iterable
from typing import Any

from sms.model import Fit
from sms.model.inputs.options import OTHER_FOOD
from sms.report.style import OTHER, species_fills

POOLED = "All others"


def stocks_first(fit: Fit) -> list[str]:
    """The assessed species, then the other predators."""
    species = fit.run.options.species
    return [own.name for own in sorted(species, key=lambda own: own.stock is None)]


def in_order(fit: Fit, names: Iterable[str]) -> list[str]:
    """The distinct names in the order of the page, with other food last."""
    present = set(names)
    return [name for name in [*stocks_first(fit), OTHER_FOOD, POOLED] if name in present]


def fills(fit: Fit) -> dict[str, dict[str, Any]]:
    """How each species is painted in every figure."""
    grey = {"facecolor": OTHER, "linewidth": 0}
    return {OTHER_FOOD: grey, POOLED: grey} | species_fills(stocks_first(fit))
