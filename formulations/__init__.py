"""A case as a Pyomo model, and exact reformulations of it. No solving."""

from docr.formulations._model import build_model

__all__ = ["build_model"]
