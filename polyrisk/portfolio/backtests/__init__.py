"""One objective applied to many samples: backtests and the bootstrap."""
