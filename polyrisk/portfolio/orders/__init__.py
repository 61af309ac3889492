"""From target weights to whole shares to buy and sell."""
