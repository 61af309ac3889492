"""Portfolio rules, objectives and results."""
