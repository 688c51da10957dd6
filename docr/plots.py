"""Figures of results and studies. Each function returns a matplotlib `Figure`.

Needs the extra `report`.
"""

from docr._presentation.literature_figures import literature
from docr._presentation.network_figure import network
from docr._presentation.outcome_figures import margins, time_current
from docr._presentation.search_figures import convergence
from docr._presentation.study_figures import ranks, spread, targets

__all__ = [
    "convergence",
    "literature",
    "margins",
    "network",
    "ranks",
    "spread",
    "targets",
    "time_current",
]
