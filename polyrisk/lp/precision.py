"""How exact an answer must be, in a program whose numbers are all near 1."""

TOLERANCE = 1e-9  # of a linear program's answer, which is a vertex
SEARCH_TOLERANCE = 1e-7  # the gap at which a mixed-integer search counts as finished
CONIC_TOLERANCE = 1e-6  # Clarabel stops near the optimum, not at a vertex
