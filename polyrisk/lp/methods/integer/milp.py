"""The textbook MILP for variables that are either 0 or in one of a few intervals."""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from polyrisk.inputs import Floats
from polyrisk.lp.highs.model import LinearProgram
from polyrisk.lp.precision import SEARCH_TOLERANCE

_OPTIONS: dict[str, bool | int | float] = {
    "mip_rel_gap": 0.0,
    "mip_abs_gap": SEARCH_TOLERANCE / 10,
    "mip_feasibility_tolerance": 1e-9,  # a variable that is switched off can hold this much
    # The LPs are dense and the ceiling is low, so plain branching beats these refinements.
    "mip_pscost_minreliable": 0,
    "mip_detect_symmetry": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class Found(NamedTuple):
    choice: Floats
    point: Floats


def best_choice(
    lp: LinearProgram,
    ends: tuple[Floats, Floats],
    most: int,
    excluded: Sequence[tuple[Floats, float]],
    ceiling: float,
    deadline: float,
) -> tuple[Found | None, float]:
    """The best choice found in time, if any, and a bound below the optimum or the `ceiling`,
    whichever is less. It may be an InfeasibleError if no choice is below the ceiling.

    The low and high `ends` are finite, with a line for each interval and a column for each of the
    first variables. A choice has their shape: 1 for an interval in use, and at most `most` of
    those. It has `a @ choice >= b` for each a and b in `excluded`.
    """
    model = _switched(lp, *ends, most).model(objective_bound=ceiling, **_OPTIONS)
    switches = lp.cost.size + np.arange(ends[0].size)
    for a, b in excluded:
        model.add_rows(np.array([b]), np.array([np.inf]), np.append(0 * lp.cost, a)[None])
    model.configure(time_limit=max(deadline - time.monotonic(), 0.0))
    # A ceiling prunes as a start would, and HiGHS leaves a start's time off its clock.
    point, bound = model.search(switches, None)
    bound = min(bound, ceiling)
    if point is None:
        return None, bound
    return Found(point[switches].round().reshape(ends[0].shape), point), bound


def _switched(lp: LinearProgram, low: Floats, high: Floats, most: int) -> LinearProgram:
    """The LP with a switch s for each interval, and `Σ low · s <= x <= Σ high · s`."""
    sparse, n = scipy.sparse, low.shape[1]
    x, zero, endless = sparse.eye_array(n, lp.cost.size), np.zeros(n), np.full(n, np.inf)
    floors, caps, sums = (
        sparse.hstack([sparse.diags_array(line) for line in lines])
        for lines in (low, high, np.ones(low.shape))
    )
    total = sparse.csr_array(np.ones((1, low.size)))
    blocks = [[lp.matrix, None], [x, -floors], [x, -caps], [None, sums], [None, total]]
    return replace(
        lp,
        cost=np.append(lp.cost, np.zeros(low.size)),
        lower=np.append(lp.lower, np.zeros(low.size)),
        upper=np.append(lp.upper, low <= high),
        matrix=sparse.block_array(blocks, format="csc"),
        row_lower=np.concatenate([lp.row_lower, zero, -endless, zero, [0]]),
        row_upper=np.concatenate([lp.row_upper, endless, zero, zero + 1, [most]]),
    )
