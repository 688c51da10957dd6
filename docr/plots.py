"""Figures of results and studies. Each function returns a matplotlib `Figure`.

`one_line`, `grading_path`, `margins`, `margin_profile`, `network` and `time_current` draw a
`Result` or an `Audit`. `convergence`, `spread`, `targets` and `ranks` draw a `Study`, and
`literature` draws published results.

Importing this module needs the extra `report`.
"""

from docr._presentation.grading_figure import grading_path
from docr._presentation.literature_figures import literature
from docr._presentation.network_figure import network
from docr._presentation.one_line_figure import one_line
from docr._presentation.outcome_figures import margins, time_current
from docr._presentation.search_figures import convergence
from docr._presentation.study_figures import ranks, spread, targets
from docr._presentation.sweep_figures import margin_profile

__all__ = [
    "convergence",
    "grading_path",
    "literature",
    "margin_profile",
    "margins",
    "network",
    "one_line",
    "ranks",
    "spread",
    "targets",
    "time_current",
]
