"""A share rises or falls by 10% a month, and nobody knows the chance of a rise. Is it riskier to
admit that and learn, or to take today's estimate as the truth? Under the income measure learning
is never riskier (Bäuerle and Mundt, Corollary 6.5). Under nested AVaR it can be riskier,
because the worst paths also teach that the share is a bad one."""

import numpy as np

import polyrisk as pr

months = 12
income = pr.IncomeRisk(discounts=0.99 ** np.arange(months + 2), confidence=0.9)
nested = pr.Nested(pr.AVaR(tail=0.8))


def gain(stage, before, after):
    return after - before


print("tosses behind the prior   Bayesian risk less plug-in risk")
gaps = []
for tosses in (2, 20, 200, 2000):
    coin = pr.BetaBinomial(heads=tosses / 2, tails=tosses / 2)
    prices = coin.lattice(months, outcomes=(1.1, 0.9), start=100, compound=True)
    by_income, by_nested = (pr.compare_plug_in(risk, prices, gain) for risk in (income, nested))
    gaps.append([by_income["difference"][0, 0], by_nested["difference"][0, 0]])
    print(f"{tosses:23}   income {gaps[-1][0]:7.3f}, nested AVaR {gaps[-1][1]:7.3f}")
    assert by_income["difference"].max() <= 1e-10  # at every state

# Learning moves the two risks opposite ways, and hardly at all once the prior is firm.
assert (np.sign(gaps) == [-1, 1]).all()
assert np.abs(gaps[-1]).max() < 0.05

# Two heads make a third likely, unless the coin is often swapped for another.
fixed = pr.FinitePrior([0.25, 0.75])
swapped = pr.HiddenMarkov([0.25, 0.75], transitions=[[0.6, 0.4], [0.4, 0.6]])
for model, expected in ((pr.BetaBinomial(), 3 / 4), (fixed, 7 / 10), (swapped, 37 / 70)):
    tree = model.tree(3)
    chance = tree.probabilities[tree.names.get_loc("HHH")]
    print(f"{model}: heads after two heads has the chance {chance:.4f}")
    assert np.isclose(chance, expected)
