"""Artzner's games: a coin is tossed three times. Game 1 pays 1 if the last toss is heads, and
game 2 pays 1 for two heads or more. With a fair coin both pay 1 half of the time, so no static
measure tells them apart. But game 2 shows its result earlier, and dynamic measures see that."""

import numpy as np
import pandas as pd

import polyrisk as pr

games = {
    "game 1": lambda stage, before, after: (stage == 3) * (after - before),
    "game 2": lambda stage, before, after: (stage == 3) * (after >= 2),
}

print("Nested AVaR, for a coin whose chance of heads is known")
for theta, alpha, rate in ((0.9, 0.5, 0), (0.7, 0.2, 0.05), (0.5, 0.9, 0)):
    nested, coin = pr.Nested(pr.AVaR(confidence=alpha), rate=rate), pr.FinitePrior([theta])
    risks = np.array([nested(coin.lattice(3), game)[0, 0] for game in games.values()])
    ratio = min(alpha - theta, 0) / (1 - alpha)
    closed = np.array([ratio, ratio**2 * (alpha + 2 * theta - 3) / (1 - alpha)]) / (1 + rate) ** 3
    print(f"  heads {theta}, confidence {alpha}, rate {rate}: {risks.round(6)}")
    assert np.allclose(risks, closed, rtol=0, atol=1e-12)

print("The income risk, for a coin that is learnt from a uniform prior")
c = np.array([1, 1, 0.95, 0.95**2, 0.93**2])
risk = pr.IncomeRisk(discounts=c, shortfall_costs=1.2 * c[1:-1])
trees = {name: pr.BetaBinomial().tree(3, game) for name, game in games.items()}
table = pd.concat({name: pr.compare_plug_in(risk, tree) for name, tree in trees.items()}, axis=1)
table = table.loc[["start", "H", "T", "HH", "HT", "TT"]].drop(columns="difference", level=1)
print(table.round(6))

# Table 1 of Bäuerle and Mundt, "A Bayesian approach to incorporate model ambiguity in a dynamic
# risk measure", has four places.
published = [
    [-0.4325, -0.4325, -0.445, -0.4419],
    [-0.5766, -0.5766, -0.7458, -0.7939],
    [-0.2883, -0.2883, -0.1442, -0.0961],
    [-0.6828, -0.6828, -0.95, -0.95],
    [-0.4552, -0.4552, -0.4552, -0.4552],
    [-0.2276, -0.2276, 0, 0],
]
assert np.abs(table.to_numpy() - published).max().round(12) <= 0.00005

# The cash-balance LP reaches the same risk by another route, and proves it.
best = risk.solve(trees["game 2"])
print(best.certificate)
assert np.isclose(best.risk, table.loc["start", ("game 2", "bayes")])
