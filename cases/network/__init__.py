"""The short-circuit and load currents of a network, declared or imported."""
