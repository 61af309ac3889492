"""The efficient frontier: the search for its corners, and the curve through them."""

from polyrisk._released import old_names

__getattr__ = old_names(__name__)
