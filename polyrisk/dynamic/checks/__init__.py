"""A nested risk checked by its recursion, its primal LP and its dual."""
