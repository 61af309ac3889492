"""LPs that are pivoted together, against scipy's answers one at a time."""

import numpy as np
import pytest
from scipy.optimize import linprog

from polyrisk.dynamic.multistage.sddp.family import Family

COUNT, ROWS = 300, 4


def check(family, sides, heads):
    found = family.solve(sides, heads)
    for k in range(0, len(sides), 20):
        costs = family.costs + np.pad(heads[k], (0, family.costs.size - heads.shape[1]))
        rows, columns = np.isfinite(sides[k]), np.isfinite(costs)
        least = linprog(costs[columns], A_eq=family.columns[columns].T[rows], b_eq=sides[k, rows])
        expected = {0: least.fun, 2: np.inf, 3: -np.inf}[least.status]
        assert found.values[k] == pytest.approx(expected, abs=1e-8)
    assert found.residuals.max() < 1e-9
    return found.values


def points(rng, count):
    """Whole numbers make ties. The last row repeats the first, so a slack stays in the basis."""
    drawn = np.column_stack([np.ones(count), rng.integers(-3, 4, (count, ROWS - 2))])
    return np.column_stack([drawn, drawn[:, 0]])


@pytest.mark.parametrize("seed", range(3))
def test_sides_that_differ_as_columns_come_and_go(seed):
    rng = np.random.default_rng(seed)
    family = Family(points(rng, 30), rng.integers(0, 5, 30).astype(float))
    sides = points(rng, COUNT) * np.array([1, 1.1, 0.7, 1])
    sides[::60, 1] = np.inf
    values = check(family, sides, sides[:, :0])
    assert 0 < np.isinf(values).sum() < COUNT
    family.add(points(rng, 10), rng.normal(size=10))
    check(family, sides, sides[:, :0])
    family.keep(rng.random(40) < 0.7)
    check(family, sides, sides[:, :0])


@pytest.mark.parametrize("seed", range(3))
def test_costs_that_differ_as_columns_come_and_go(seed):
    rng = np.random.default_rng(seed)
    line = np.array([[0, 1, 0, 0], [0, -1, 0, 0]])  # unbounded if its two costs add up to a gain
    family = Family(np.vstack([line, points(rng, 30)]), np.append([0, 0], rng.normal(size=30)))
    sides, heads = np.tile([1, 0.5, 0, 1], (COUNT, 1)), rng.normal(0.5, 1, (COUNT, 5))
    heads[::60, 2] = np.inf
    assert 0 < np.isinf(check(family, sides, heads)).sum() < COUNT
    family.add(points(rng, 10), rng.normal(size=10))
    check(family, sides, heads)
    family.keep((rng.random(42) < 0.7) | (np.arange(42) < 5))
    check(family, sides, heads)


def test_highs_solves_almost_none(monkeypatch):
    rng, calls, alone = np.random.default_rng(0), [], Family._alone
    monkeypatch.setattr(Family, "_alone", lambda *given: calls.append(1) or alone(*given))
    x = np.linspace(-1, 1, 200)  # a long walk from one end of the parabola to the other
    family, at = Family(np.column_stack([x, x**0]), x**2), rng.uniform(-1, 1, 3000)
    found = family.solve(np.column_stack([at, at**0]), np.empty((3000, 0)))
    assert found.values == pytest.approx(np.interp(at, x, x**2), abs=1e-12)
    assert len(calls) < 10
