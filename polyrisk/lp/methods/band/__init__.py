"""The fast method for sums of hinges, which sees only the scenarios near a threshold."""
