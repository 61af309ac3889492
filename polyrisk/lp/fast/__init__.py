"""The fast method for sums of hinges. `band` drives it, and only the solver calls that."""
