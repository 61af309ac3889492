"""Payments follow a geometric Brownian motion, exp(μt + σW). Their nested AVaR has a closed form
(Kopycka). Rounding each year's move of W to a grid gives a lattice, and the finer the grid, the
nearer its risk comes. The finest would be a tree of half a billion paths."""

import numpy as np
from scipy.sparse import diags_array
from scipy.stats import norm

import polyrisk as pr

mu, sigma, tail, rate, years = 0.05, 0.2, 0.05, 0.03, 3

d = norm.cdf(norm.ppf(tail) - sigma) * np.exp(mu + sigma**2 / 2) / tail
exact = -sum((d / (1 + rate)) ** n for n in range(years + 1))
assert round(exact, 7) == -2.4472523


def brownian(branches):
    moves, spacing = np.linspace(-6, 6, branches, retstep=True)
    p = np.diff(norm.cdf(moves[:-1] + spacing / 2), prepend=0, append=1)
    sizes = 1 + (branches - 1) * np.arange(years + 1)
    steps = [diags_array(p, offsets=range(branches), shape=sizes[t : t + 2]) for t in range(years)]
    paid = [np.exp(mu * t + sigma * np.linspace(-6 * t, 6 * t, n)) for t, n in enumerate(sizes)]
    return pr.Lattice(steps, paid)


errors = []
for branches in (13, 51, 201, 801):
    risk = pr.Nested(pr.AVaR(tail=tail), rate=rate)(brownian(branches))[0, 0]
    errors.append(abs(risk - exact))
    print(f"{branches:4} branches: {risk:.7f}, off by {errors[-1]:.1e}")
print(f"  closed form: {exact:.7f}")
assert (np.diff(errors) < 0).all()
assert errors[-1] < 1e-4
