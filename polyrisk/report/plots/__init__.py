"""Pictures of results. These modules import matplotlib, so import them on first use."""
