"""Coherent risk optimisation by linear programming."""

__version__ = "0.1.0"
