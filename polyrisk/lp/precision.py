"""How exact an answer must be, in a program whose numbers are all near 1."""

TOLERANCE = 1e-9  # of a linear program's answer, which is a vertex
CURVED_TOLERANCE = 1e-7  # of an optimum that cuts close in on, which is at no vertex
SEARCH_TOLERANCE = 1e-7  # the gap at which a mixed-integer search counts as finished
CONIC_TOLERANCE = 1e-6  # Clarabel stops near the optimum, not at a vertex
ROUNDING = 1e-13  # a vertex lies this far from a bound that binds
CONIC_NOISE = 1e-8  # and an interior point about this far
