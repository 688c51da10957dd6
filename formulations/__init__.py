"""A case as a Pyomo model, and exact reformulations of it. No solving."""

from docr.formulations.model import build_model

__all__ = ["build_model"]
