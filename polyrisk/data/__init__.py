"""Scenario tables, file readers, generators and the sample."""
