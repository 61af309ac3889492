"""Multistage linear programs, and their methods: the plain LP, decomposition and SDDP."""

from polyrisk._released import old_names

__getattr__ = old_names(__name__)
