"""The short-circuit and load currents of a network, declared or imported."""

from docr.cases.network._one_line import Branch, Bus, Device, OneLine, one_line

__all__ = ["Branch", "Bus", "Device", "OneLine", "one_line"]
