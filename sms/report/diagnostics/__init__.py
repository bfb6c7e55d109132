"""The figures of the diagnostics, for any model."""

from sms.report.diagnostics.figures import (
    plot_bias,
    plot_jitter,
    plot_leave_out,
    plot_mohn_rho,
    plot_peel_likelihood,
    plot_profile,
    plot_refits,
    plot_retro,
)

__all__ = [
    "plot_bias",
    "plot_jitter",
    "plot_leave_out",
    "plot_mohn_rho",
    "plot_peel_likelihood",
    "plot_profile",
    "plot_refits",
    "plot_retro",
]
