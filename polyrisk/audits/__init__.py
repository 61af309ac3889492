"""Stored results and their checks. Nothing here needs a solver or draws anything."""
