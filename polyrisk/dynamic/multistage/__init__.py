"""Multistage linear programs, and their methods: one LP, nested Benders and SDDP."""

from polyrisk._released import old_names

__getattr__ = old_names(__name__)
