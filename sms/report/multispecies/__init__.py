"""The figures of an SMS fit."""

from sms.report.multispecies.diets import (
    plot_diet,
    plot_diet_checks,
    plot_diet_precision,
    plot_diet_residuals,
    plot_diet_summary,
)
from sms.report.multispecies.inputs import plot_inputs
from sms.report.multispecies.peels import plot_peel_residuals
from sms.report.multispecies.predation import (
    plot_eaten,
    plot_eats,
    plot_food_web,
    plot_losses,
    plot_m2,
    plot_partial_m2,
)
from sms.report.multispecies.stocks import plot_catch_at_age, plot_residuals, plot_stock
from sms.report.multispecies.uncertainty import plot_uncertainty, plot_vulnerability

__all__ = [
    "plot_catch_at_age",
    "plot_diet",
    "plot_diet_checks",
    "plot_diet_precision",
    "plot_diet_residuals",
    "plot_diet_summary",
    "plot_eaten",
    "plot_eats",
    "plot_food_web",
    "plot_inputs",
    "plot_losses",
    "plot_m2",
    "plot_partial_m2",
    "plot_peel_residuals",
    "plot_residuals",
    "plot_stock",
    "plot_uncertainty",
    "plot_vulnerability",
]
