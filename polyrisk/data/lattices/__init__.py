"""Recombining lattices, and the models that generate them."""
