"""Risk budgets: the least risk for a given geometric mean of the weights."""
