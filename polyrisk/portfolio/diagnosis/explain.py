"""Why a problem has no answer: the rules that conflict, or the trade that never ends."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pandas as pd

from polyrisk.errors import InfeasibleError, SolverError, UnboundedError
from polyrisk.inputs import Floats
from polyrisk.lp.checks.certificate import Proof
from polyrisk.lp.methods.chooser import Solver
from polyrisk.lp.program import Program
from polyrisk.portfolio.diagnosis.conflicts import feasible, infeasibility
from polyrisk.portfolio.problem import Problem

JUST_BELOW = 1 - 1e-9  # at the slope itself, rounding decides whether there is one


def solved(problem: Problem, program: Program, start: Floats | None = None) -> Proof:
    with explained(problem, program):
        return Solver(program, start).minimize()


@contextmanager
def explained(problem: Problem, program: Program) -> Iterator[None]:
    """Turn a solver's verdict on the program into an error in the user's terms."""
    try:
        yield
    except (InfeasibleError, UnboundedError) as verdict:
        if not feasible(problem):
            raise infeasibility(problem) from None
        if isinstance(verdict, UnboundedError):
            raise _unbounded(problem, program) from None
        raise SolverError("the solver found no portfolio, though the rules allow one") from verdict


def _unbounded(problem: Problem, program: Program) -> UnboundedError | SolverError:
    if problem.rules.convex:  # the trade below might be one that they forbid
        return UnboundedError("there is no optimum: the objective has no limit. Bound the weights")
    proof = Solver(program.recession()).minimize()
    if proof.certificate.upper >= 0:
        return SolverError("the solver reported an unbounded problem, but no trade shows it")
    arbitrage = proof.outcomes[program.outcomes.p > 0].min() > 0
    effect = "gains in every scenario" if arbitrage else "improves the objective each time"
    return endless(problem, proof.solution.point, effect)


def endless(problem: Problem, direction: Floats, effect: str) -> UnboundedError:
    """The error that shows a trade which no rule limits."""
    assets = problem.rules.assets
    trade = pd.Series(direction[: len(assets)], assets, name="trade")
    trade /= trade.abs().max()
    legs = trade[trade.abs() > 1e-9].sort_values(key=abs, ascending=False, kind="stable")
    shown = ", ".join(f"{size:+.4g} of {str(asset)!r}" for asset, size in legs.head(6).items())
    more = f" and {len(legs) - 6} more" if len(legs) > 6 else ""
    return UnboundedError(
        f"there is no optimum: the trade {shown}{more} {effect}, and no rule limits it. "
        "Bound the weights",
        trade,
    )


def cheapest_ray(problem: Problem, program: Program, gain: Floats) -> tuple[Floats, float]:
    """Of the trades that no rule limits and that have `gain @ trade = 1`, the one of least
    risk, and that risk. A trade-off at `JUST_BELOW` times that slope has an optimum."""
    cone = program.recession(reach=np.inf)
    size = float(np.abs(gain).max())
    proof = Solver(replace(cone, region=cone.region.with_row(gain / size, 1, 1))).minimize()
    return proof.solution.point / size, proof.values[0] / size
