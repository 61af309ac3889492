"""The adapter for the HiGHS solver: linear programs in, optima out."""

from polyrisk._released import old_names

__getattr__ = old_names(__name__)
