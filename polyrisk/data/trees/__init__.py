"""Scenario trees, and the ways to build one."""
