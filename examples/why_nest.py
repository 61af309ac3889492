"""Why AVaR must be nested: recalculated, it contradicts what it will say tomorrow."""

import numpy as np

import polyrisk as pr

names = ["now", "up", "down", "u1", "u2", "u3", "d1", "d2", "d3"]
tree = pr.ScenarioTree([-1, 0, 0, 1, 1, 1, 2, 2, 2], [1, 0.5, 0.5] + [1 / 3] * 6, names=names)
payments = [-10, 12, 14, -20, 22, 22]
avar = pr.AVaR(tail=2 / 3)
recalculated, nested = pr.Recalculated(avar), pr.Nested(avar)

now, up, down = recalculated(tree, payments).head(3)
print(f"Tomorrow the AVaR is {up:g} or {down:g}: acceptable, whatever happens.")
print(f"Yet today it is {now:g}, so capital is needed that is sure to be released.")
assert np.allclose([now, up, down], [1, -1, -1])

check = pr.check_consistency(recalculated, tree, payments)
print("That breaks these notions of consistency:", ", ".join(check.violated))
assert check.violated == ("strong", "acceptance", "weak acceptance")

# The cause: today's worst case weights a branch's outcomes in a way that tomorrow's cannot.
worst = avar.worst_case(payments)
penalty = pr.minimal_penalty(recalculated, tree, worst)
print("Today's worst case lies outside the envelope at:", *penalty.index[np.isinf(penalty)])
assert penalty.head(3).tolist() == [0, 0, np.inf]

today = nested(tree, payments)["now"]
print(f"Nested, today's risk is the AVaR of tomorrow's risks: {today:g}.")
assert np.isclose(today, -1)
assert np.isclose(pr.make_consistent(recalculated)(tree, payments)["now"], today)

check = pr.check_consistency(nested, tree)
print(check)
assert set(check.verdicts.values()) == {"proved"}
