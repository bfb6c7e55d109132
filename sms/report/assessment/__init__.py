"""The figures of an assessment."""

from sms.report.assessment.fleets import (
    plot_fit,
    plot_parameters,
    plot_process_residuals,
    plot_residual_checks,
    plot_residuals,
)
from sms.report.assessment.inputs import (
    plot_biology,
    plot_consistency,
    plot_data,
    plot_survey_agreement,
)
from sms.report.assessment.stocks import plot_at_age, plot_stock, plot_substocks

__all__ = [
    "plot_at_age",
    "plot_biology",
    "plot_consistency",
    "plot_data",
    "plot_fit",
    "plot_parameters",
    "plot_process_residuals",
    "plot_residual_checks",
    "plot_residuals",
    "plot_stock",
    "plot_substocks",
    "plot_survey_agreement",
]
