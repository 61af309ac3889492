"""Risk and decisions over time, on scenario trees."""
