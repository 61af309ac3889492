"""Reproduces each figure in docs/published-values.md, and stops at the first that differs."""

import numpy as np
from scipy.sparse import diags_array
from scipy.stats import norm

import polyrisk as pr


def check(what, reference, computed, places=10):
    """Print both values, which must agree when they are rounded to so many places."""
    reference, computed = (np.round(np.asarray(x, float), places) for x in (reference, computed))
    print(f"{what}: {reference.tolist()}, computed {computed.tolist()}")
    assert np.array_equal(reference, computed), what


# Static measures
z, p = [-3, -1, 2, 5], [0.1, 0.2, 0.3, 0.4]
semideviation, var = pr.MeanSemideviation(weight=0.5), pr.VaR(tail=0.1)
check("AVaR", 1.8, pr.AVaR(tail=0.25)(z, probabilities=p))
check("mean-semideviation", -1.52, semideviation(z, probabilities=p))
check("its worst case", [0.12, 0.24, 0.36, 0.28], semideviation.worst_case(z, probabilities=p))
check("entropic risk", -0.1643494729, pr.Entropic(aversion=0.5)(z, probabilities=p))
check("VaR of one bet", -200, var([-100, 200], probabilities=[0.1, 0.9]))
check("VaR of two bets", -100, var([-200, 100, 400], probabilities=[0.01, 0.18, 0.81]))

# Risk on trees: Vogelpoth's Example 6.2.6, and then a fair binary tree
tree = pr.ScenarioTree([-1, 0, 0, 1, 1, 1, 2, 2, 2], [1, 0.5, 0.5] + [1 / 3] * 6)
payments, avar = [-10, 12, 14, -20, 22, 22], pr.AVaR(tail=2 / 3)
check("AVaR at the first nodes", [1, -1, -1], pr.Conditional(avar)(tree, payments).head(3))
check("nested AVaR", -1, pr.Nested(avar)(tree, payments)[0])

fair = pr.ScenarioTree([-1, 0, 0, 1, 1, 2, 2], [1] + [0.5] * 6)
for measure, leaves, reference in [
    (pr.AVaR(tail=0.5), [0, -4, -2, -3], [4, 3.5]),
    (pr.VaR(tail=0.5), [1, 2, 3, 4], [-4, -3]),
]:
    computed = pr.Nested(measure)(fair, leaves)[0], measure(leaves)
    check(f"{measure}, nested and static", reference, computed)

# Birge and Louveaux's financial plan
returns = [[0, 0]] + [[0.25, 0.14], [0.06, 0.12]] * 7
market = pr.ScenarioTree([(k - 1) // 2 for k in range(15)], [1] + [0.5] * 14, returns)
plan = pr.plan_portfolio(market, pr.Expectation(), cash=55, target=80, penalty=4)
check("expected utility", -1.5140846, -plan.risk, places=7)
check("stocks and bonds", [41.47927, 13.52073], plan.holdings.iloc[0], places=5)


# Time consistency, after Acciaio and Penner
def entropic(*aversions):
    return pr.Recalculated([pr.Entropic(aversion=gamma) for gamma in aversions])


def strongest_notion(family):
    # Wrapping the family hides it from the theorems, so that the search alone decides.
    failed = pr.check_consistency(lambda t, x: family(t, x), tree, trials=40).violated
    return next((n for n in ("strong", "acceptance", "rejection") if n not in failed), "none")


for name, family, published in [
    ("nested AVaR", pr.Nested(avar), "strong"),
    ("recalculated AVaR", pr.Recalculated(avar), "none"),
    ("constant aversion", entropic(1, 1), "strong"),
    ("falling aversion", entropic(2, 1), "rejection"),
    ("rising aversion", entropic(1, 2), "acceptance"),
]:
    found = strongest_notion(family)
    print(f"{name}: {published}, found {found}")
    assert found == published, name

# Artzner's games, from Table 1 of Bäuerle and Mundt
c = np.array([1, 1, 0.95, 0.95**2, 0.93**2])
income = pr.IncomeRisk(discounts=c, shortfall_costs=1.2 * c[1:-1])
games = (
    lambda stage, before, after: (stage == 3) * (after - before),
    lambda stage, before, after: (stage == 3) * (after >= 2),
)
one, two = (pr.compare_plug_in(income, pr.BetaBinomial().tree(3, game)) for game in games)
columns = one["plug_in"], one["bayes"], two["plug_in"], two["bayes"]
table_1 = {  # game 1 known and Bayesian, then game 2
    "start": (-0.4325, -0.4325, -0.4419, -0.445),
    "H": (-0.5766, -0.5766, -0.7939, -0.7458),
    "T": (-0.2883, -0.2883, -0.0961, -0.1442),
    "HH": (-0.6828, -0.6828, -0.95, -0.95),
    "HT": (-0.4552, -0.4552, -0.4552, -0.4552),
    "TT": (-0.2276, -0.2276, 0, 0),
}
six_places = {  # polyrisk's own values, which round to the table's
    "start": (-0.43245, -0.43245, -0.44185, -0.444983),
    "H": (-0.5766, -0.5766, -0.793867, -0.745817),
    "T": (-0.2883, -0.2883, -0.0961, -0.14415),
    "HH": (-0.682816, -0.682816, -0.95, -0.95),
    "HT": (-0.455211,) * 4,
    "TT": (-0.227605, -0.227605, 0, 0),
}
for seen, row in table_1.items():
    computed = [column[seen] for column in columns]
    assert np.allclose(computed, row, rtol=0, atol=5.0001e-5), seen
    check(f"at {seen}, published as {row}", six_places[seen], computed, places=6)

# Their closed form for the Cox–Ross–Rubinstein model (Example 4.7)
c = 0.999 ** np.arange(252)
mean, worst = 0.55 * 1.02 + 0.45 * 0.98, 0.98
closed = 100 * c[1:-1] @ mean ** np.arange(250) * (1 - 0.999 * mean - 0.001 * worst)
prices = pr.binomial_lattice(250, up=1.02, down=0.98, probability=0.55, start=100)
risks = pr.IncomeRisk(discounts=c, confidence=0.95)(prices, lambda t, before, after: after - before)
check("closed form and lattice", [-56.07782112] * 2, [closed, risks[0, 0]], places=8)

# Kopycka's closed forms for the nested AVaR of the two games
theta, alpha = 0.9, 0.5
forms = (
    (alpha - theta) / (1 - alpha),
    (alpha - theta) ** 2 * (alpha + 2 * theta - 3) / (1 - alpha) ** 3,
)
nested, coin = pr.Nested(pr.AVaR(confidence=alpha)), pr.FinitePrior([theta]).lattice(3)
check("the closed forms", [-0.8, -0.896], forms)
check("nested AVaR of the games", forms, [nested(coin, game)[0, 0] for game in games])

# And for geometric Brownian motion, beside a lattice of 801 branches a year
d = norm.cdf(norm.ppf(0.05) - 0.2) * np.exp(0.05 + 0.2**2 / 2) / 0.05
p = np.diff(norm.cdf(np.linspace(-6, 6, 1601)[1::2]), prepend=0, append=1)
steps = [diags_array(p, offsets=range(801), shape=(n, n + 800)) for n in (1, 801, 1601)]
paid = [np.exp(0.05 * t + 0.2 * np.linspace(-6 * t, 6 * t, 800 * t + 1)) for t in range(4)]
risks = pr.Nested(pr.AVaR(tail=0.05), rate=0.03)(pr.Lattice(steps, paid))
closed = -sum((d / 1.03) ** n for n in range(4))
check("closed form and lattice", [-2.4472523, -2.4472488], [closed, risks[0, 0]], places=7)

# Solvency, after Vogelpoth
sst = pr.SwissSolvency(tail=0.25, spread=0.06)
check("capital that is never below 0", 0.06, sst([[0, 0, 0], [0, 1, 0]]))
check("no capital", 0, sst([[0, 0, 0], [0, 0, 0]]))
found = pr.SwissSolvency(tail=0.75, spread=0.5).summary(fair, [0, 0, 2, 2, 2, 0, 0])
check("the formula of Remark 3.4.3", -2 / 3, found.lower_bound, places=7)
check("the hull, and Γ", [-1 / 3] * 2, [found.monotone_hull, found.risk], places=7)
