"""The method for few holdings: rounding, exchanges, and then an exact search."""
