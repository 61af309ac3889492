"""Rules on the weights: as users state them, as text, as a file, and as rows."""

from polyrisk._released import old_names

__getattr__ = old_names(__name__)
