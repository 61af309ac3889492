"""The monotone hull of the Swiss Solvency Test measure: the least Γ(D) over adapted D ≤ C.

In the dual, each year has weights y in its AVaR's envelope, and no node may weigh less than its
children together. From the second year on all years have the same total, the spread, so the
weights there are sums of the leaves'. What remains is a weight m on each of next year's nodes
and a weight y on each leaf, and the years between drop out.
"""

from typing import NamedTuple

import numpy as np
import scipy

from polyrisk.dynamic.measures.capital import Capital
from polyrisk.dynamic.recursion.risk_rows import placed
from polyrisk.errors import SolverError
from polyrisk.inputs import Floats, Ints
from polyrisk.lp.checks.certificate import Certificate
from polyrisk.lp.highs.model import LinearProgram
from polyrisk.lp.measures.avar import AVaR
from polyrisk.lp.measures.terms import Tail
from polyrisk.lp.precision import TOLERANCE


class MonotoneHull(NamedTuple):
    """The hull at each stop, the process D that attains it, and the weakest stop's proof."""

    values: Floats
    process: Floats
    certificate: Certificate


def monotone_hull(capital: Capital, tail: float, spread: float) -> MonotoneHull:
    tree, owners, count = capital.tree, capital.owners, capital.stops.size
    first, last = np.flatnonzero(capital.next), np.flatnonzero(tree.is_leaf)
    marks = np.full(len(tree), -1)
    marks[first] = np.arange(first.size)
    branches = tree.along_paths(marks, np.maximum)  # which of next year's nodes each one follows

    columns, caps = np.append(first, last), Tail(1, tail).caps(capital.p)
    counted = np.where(capital.p > 0, capital.values, 0)
    scale = float(np.abs(counted[columns]).max(initial=0)) or 1.0
    totals = np.repeat([1 - spread, spread], count)
    sums = placed(np.append(owners[first], count + owners[last]), 2 * count)
    program = LinearProgram(
        cost=counted[columns] / scale,
        lower=np.zeros(columns.size),
        upper=np.append(np.full(first.size, np.inf), spread * caps[last]),
        matrix=scipy.sparse.vstack([sums, placed(branches[columns], first.size)], format="csr"),
        row_lower=np.append(totals, np.full(first.size, -np.inf)),
        row_upper=np.append(totals, caps[first]),
    )
    _, weights, duals = program.model(simplex_dual_edge_weight_strategy=1).solve()

    process = _process(capital, scale * duals, branches)
    ahead, later = capital.split(AVaR(tail=tail), process)
    upper = ahead + spread * later
    lower = -np.bincount(owners[columns], weights * counted[columns], count)
    rows = program.matrix @ weights
    faults = [-weights, weights - program.upper, program.row_lower - rows, rows - program.row_upper]
    k, residuals = np.abs(upper - lower).argmax(), {"envelope": float(np.concatenate(faults).max())}
    size = max(scale, float(np.abs(counted[capital.years > 0]).max(initial=0)))
    certificate = Certificate(float(lower[k]), float(upper[k]), TOLERANCE * size, residuals)
    if not certificate.ok:
        raise SolverError(f"the monotone hull failed its check: {certificate}, {residuals}")
    return MonotoneHull(upper, process, certificate)


def _process(capital: Capital, duals: Floats, branches: Ints) -> Floats:
    """D from the multipliers: a threshold for each of the two dates, less each branch's price.
    Between them D dips by a sure amount, which one year's AVaR charges and another's repays."""
    count, owners, leaf = capital.stops.size, capital.owners, capital.tree.is_leaf
    prices = np.minimum(duals[2 * count :], 0)[branches]
    level = np.minimum(duals[owners] + prices, np.where(capital.next, capital.values, np.inf))
    between, dips = (capital.years > 1) & ~leaf & (capital.p > 0), np.zeros(count)
    np.maximum.at(dips, owners[between], (level - capital.values)[between])
    process = np.where(leaf, duals[count + owners] + prices, level - between * dips[owners])
    kept = (capital.years < 1) | (capital.next & leaf)
    return np.where(kept, capital.values, np.minimum(process, capital.values))
