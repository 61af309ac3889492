"""A hydro plant sells water for 52 weeks, with synthetic inflows. Dry weeks tend to follow one
another, and then prices are high. The owner has a contract to meet, and fears a drought.

As a tree this would have 3**52 paths. The lattice has three states a week."""

import numpy as np
import pandas as pd

import polyrisk as pr

WEEKS, KINDS = 52, ["dry", "normal", "wet"]
chain = pd.DataFrame([[0.6, 0.3, 0.1], [0.2, 0.6, 0.2], [0.1, 0.3, 0.6]], KINDS, KINDS)
inflows = pd.Series([0, 40, 80], KINDS)
prices = pd.Series([45, 40, 20], KINDS)
lattice = pr.lattice_from_markov_chain(chain, inflows, start="normal", stages=WEEKS)


def week(t):
    inflow = lattice.values[t] + 20 * (13 <= t < 26)  # by state; the snow melts in spring
    return pr.Decision(
        variables=["stored", "sold", "bought"],
        upper=[200, 70, np.inf],
        # Water: stored + sold <= stored before + inflow. Contract: sold + bought >= 30.
        matrix=[[1, 1, 0], [0, -1, -1]],
        link=[[-1, 0, 0], [0, 0, 0]],
        row_upper=np.column_stack([inflow, np.full(inflow.size, -30)]),
        reward=np.outer(prices[inflow.index], [0, 1, -2]),
    )


year = [week(t) for t in range(WEEKS + 1)]
risk, start = pr.MeanAVaR(tail=0.25, weight=0.2), {"stored": 100, "*": 0}
best = pr.solve_multistage(lattice, risk, year, initial=start, rate=0.001, tolerance=0.01)
print(best)

for stored in (20, 100, 200):
    sold = [best.decide(30, {"stored": stored, "*": 0}, state=kind)["sold"] for kind in KINDS]
    choices = ", ".join(f"{x:.0f} if {kind}" for x, kind in zip(sold, KINDS, strict=True))
    print(f"With {stored} in store in week 30, sell {choices}.")
run = best.simulate(50)
print(f"On simulated paths the year pays {run.payments.sum(axis=1).mean():,.0f} on average.")
