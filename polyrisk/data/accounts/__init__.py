"""What an investor holds: shares, their values and cash."""
