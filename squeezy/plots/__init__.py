"""The plots of the reports. Each draws on `ax`, or on a new figure, and returns the axes."""

from squeezy.plots._assessment import (
    plot_calibration_groups,
    plot_decision_curve,
    plot_over_time,
    plot_paired_scores,
    plot_stability,
)
from squeezy.plots._fit import (
    plot_codata_effect,
    plot_coefficients,
    plot_cv_curve,
    plot_group_penalties,
    plot_normality,
)
from squeezy.plots._predictions import (
    plot_calibration,
    plot_predictions,
    plot_risk_groups,
    plot_roc,
)

__all__ = [
    "plot_calibration",
    "plot_calibration_groups",
    "plot_codata_effect",
    "plot_coefficients",
    "plot_cv_curve",
    "plot_decision_curve",
    "plot_group_penalties",
    "plot_normality",
    "plot_over_time",
    "plot_paired_scores",
    "plot_predictions",
    "plot_risk_groups",
    "plot_roc",
    "plot_stability",
]
