"""Two counterexamples about the Swiss Solvency Test measure Γ."""

from math import isclose

import polyrisk as pr

# One insurer never has any capital. Another may hold 1 for a year, and is never worse off.
sst = pr.SwissSolvency(tail=0.25, spread=0.06)
poorer, richer = [[0, 0, 0], [0, 0, 0]], [[0, 0, 0], [0, 1, 0]]
print(f"Γ asks {sst(poorer):g} of the poorer insurer, but {sst(richer):g} of the richer.")
assert sst(poorer) == 0
assert isclose(sst(richer), 0.06)

# The monotone hull lets an insurer disregard capital, so more of it can never count against one.
print(f"The monotone hull asks {sst.monotone_hull(richer):g} of the richer.")
assert isclose(sst.monotone_hull(richer), 0, abs_tol=1e-12)

# Vogelpoth gives the hull in closed form. That formula is only a lower bound.
tree = pr.ScenarioTree([-1, 0, 0, 1, 1, 2, 2], [1] + [0.5] * 6)
found = pr.SwissSolvency(tail=0.75, spread=0.5).summary(tree, [0, 0, 2, 2, 2, 0, 0])
print(f"The formula gives {found.lower_bound:.4f}, but the hull is {found.monotone_hull:.4f},")
print(f"and the dual proves that it is at least {found.certificate.lower:.4f}.")
assert isclose(found.lower_bound, -2 / 3)
assert isclose(found.risk, -1 / 3)
assert isclose(found.monotone_hull, -1 / 3)
assert isclose(found.certificate.lower, -1 / 3)
