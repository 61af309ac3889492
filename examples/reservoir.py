"""A hydro plant sells water over four seasons, with synthetic inflows. Prices are high when it is
dry, and the more the owner fears a drought, the more water is held back."""

import numpy as np

import polyrisk as pr

# Each season is dry, normal or wet.
nodes = np.arange(1 + 3 + 9 + 27)
weather = np.where(nodes == 0, 1, (nodes - 1) % 3)
chance = np.where(nodes == 0, 1, np.array([0.25, 0.5, 0.25])[weather])
tree = pr.ScenarioTree((nodes - 1) // 3, chance)
inflow, price = np.array([0, 40, 80])[weather], np.array([45, 40, 20])[weather]

season = pr.Decision(
    variables=["stored", "sold", "bought"],
    upper=[100, 70, np.inf],
    # Water: stored + sold <= stored before + inflow. Contract: sold + bought >= 30.
    matrix=[[1, 1, 0], [0, -1, -1]],
    link=[[-1, 0, 0], [0, 0, 0]],
    row_upper=np.column_stack([inflow, np.full(nodes.size, -30)]),
    reward=np.outer(price, [0, 1, -2]),
)

for weight in (0, 0.5, 1):
    risk = pr.MeanAVaR(tail=0.25, weight=weight)
    best = pr.solve_multistage(tree, risk, season, initial={"stored": 50, "*": 0}, rate=0.01)
    stored = best.decisions.at[0, "stored"]
    print(f"weight {weight:3}: store {stored:3.0f} now, worth {-best.risk:5.0f}", best.certificate)
