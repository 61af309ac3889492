"""The method for few holdings: rounding, and then a mixed-integer search."""
