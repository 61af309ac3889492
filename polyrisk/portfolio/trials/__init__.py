"""One objective tried on many samples: backtests and the bootstrap."""
