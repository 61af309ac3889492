"""The ways to solve a `Program`. `chooser` picks one, and is the only way in."""
