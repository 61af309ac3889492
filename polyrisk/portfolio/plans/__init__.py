"""Portfolios over many periods: plans on a tree, and policies for long horizons."""
