"""Scenarios over another horizon, or under the user's views: the arithmetic of each step."""
