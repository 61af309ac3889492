"""Static measures and the linear programs that optimise them. Knows arrays, not assets."""
