"""Stochastic dual dynamic programming, for stages that are independent or Markov."""
