"""Where a lattice program first becomes infeasible."""

import time
from bisect import bisect_left
from dataclasses import replace
from typing import Any

import numpy as np

from polyrisk.dynamic.multistage.lattices.corners import corners
from polyrisk.dynamic.multistage.lattices.program import LatticeProgram
from polyrisk.dynamic.multistage.sddp.training import train
from polyrisk.errors import InfeasibleError
from polyrisk.inputs import silent


def infeasibility(program: LatticeProgram, seconds: float) -> InfeasibleError:
    """Name a state whose rules cannot be added to those of the states before it. Bisection finds
    it, on programs that are cut short and pay nothing."""
    deadline, depth = time.monotonic() + max(seconds, 10), program.depth

    def fails(stage: int, state: int) -> bool:
        short = _until(program, stage, state)
        try:
            share = (deadline - time.monotonic()) / 4
            train(short.stages, short.start, 1e-3, share, silent, hints=corners(short))
        except InfeasibleError:
            return True
        return False

    t = bisect_left(range(depth), True, key=lambda t: fails(t, len(program.states[t])))
    k = bisect_left(range(len(program.states[t]) - 1), True, key=lambda k: fails(t, k))
    before = " together with those of the stages and states before it" * (t > 0)
    return InfeasibleError(
        f"no decisions meet the rules of stage {t} in state {str(program.states[t][k])!r}{before}. "
        "Loosen them, or add a variable that makes up the shortfall at a price"
    )


def _until(program: LatticeProgram, stage: int, state: int) -> LatticeProgram:
    """The rules up to this state of this stage. One stage without rules follows."""
    layers = []
    for t, one in enumerate(program.layers[: stage + 2]):
        kept = (t < stage) | ((t == stage) & (np.arange(one.nodes.size)[:, None] <= state))
        lower = {k: np.where(kept, getattr(one, k), -np.inf) for k in ("lower", "row_lower")}
        upper = {k: np.where(kept, getattr(one, k), np.inf) for k in ("upper", "row_upper")}
        unpaid = {k: 0 * getattr(one, k) for k in ("reward", "carried", "payment")}
        changes: dict[str, Any] = lower | upper | unpaid
        layers.append(replace(one, **changes))
    return replace(program, layers=layers, p=program.p[: stage + 1])
