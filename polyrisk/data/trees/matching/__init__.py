"""A few outcomes that stand in for a history: its moments, its tail, and no new arbitrage."""
