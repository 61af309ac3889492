"""Risk over time: nested and conditional measures, income streams and solvency."""

from polyrisk._released import old_names

__getattr__ = old_names(__name__)
