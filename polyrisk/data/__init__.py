"""Scenario tables, trees, lattices, file readers, generators and the sample."""
