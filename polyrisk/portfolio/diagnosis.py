"""Why a problem has no answer: the rules that conflict, or the trade that never ends."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from polyrisk.errors import InfeasibleError, SolverError, UnboundedError
from polyrisk.inputs import Floats, listing
from polyrisk.lp.program import Program, Region
from polyrisk.lp.solver import Solver
from polyrisk.portfolio.problem import TARGET, Problem
from polyrisk.portfolio.rules import Rule, Rules

T = TypeVar("T")


@contextmanager
def explained(problem: Problem, program: Program) -> Iterator[None]:
    """Turn a solver's verdict on the program into an error in the user's terms."""
    try:
        yield
    except (InfeasibleError, UnboundedError) as verdict:
        if not _feasible(problem.rules.region):
            raise _infeasible(problem) from None
        if isinstance(verdict, UnboundedError):
            raise _unbounded(problem, program) from None
        raise SolverError("the solver found no portfolio, though the rules allow one") from verdict


def _feasible(region: Region) -> bool:
    try:
        region.least(np.zeros(region.lower.size)).solve()
    except InfeasibleError:
        return False
    return True


def _infeasible(problem: Problem) -> InfeasibleError:
    rules = problem.rules
    others = replace(rules, rows=tuple(rule for rule in rules.rows if rule.name != TARGET))
    if not _feasible(others.region):
        return _conflict(others)
    target = next(rule.lower for rule in rules.rows if rule.name == TARGET)
    low, high = (sign * _least(others, sign * problem.means) for sign in (1, -1))
    return InfeasibleError(
        f"no portfolio has an expected return of {target:g}: the rules reach from {low:.6g} to "
        f"{high:.6g} per period of the data. Divide a yearly target by the periods in a year",
        (TARGET,),
    )


def _least(rules: Rules, cost: Floats) -> float:
    norm = np.abs(cost).max() or 1.0
    try:
        return float(rules.region.least(cost / norm).solve().value * norm * rules.size)
    except UnboundedError:
        return -np.inf


def _conflict(rules: Rules) -> InfeasibleError:
    """A set of rules that cannot all hold, though they could without any one of them."""
    n = len(rules.assets)
    ends = np.append(rules.lower, rules.upper)

    def clash(kept: Sequence[Rule | int]) -> bool:
        bounded = np.isin(np.arange(2 * n), [j for j in kept if isinstance(j, int)])
        lower, upper = np.split(np.where(bounded, ends, np.repeat([-np.inf, np.inf], n)), 2)
        rows = tuple(rule for rule in kept if isinstance(rule, Rule))
        return not _feasible(replace(rules, lower=lower, upper=upper, rows=rows).region)

    items: list[Rule | int] = [*rules.rows, *np.flatnonzero(np.isfinite(ends)).tolist()]
    kept = _irreducible(items, clash)
    found = {rule.name: str(rule) for rule in kept if isinstance(rule, Rule)}
    for side, name in enumerate(("lower bounds", "upper bounds")):
        if chosen := [j for j in kept if isinstance(j, int) and j // n == side]:
            names = listing(rules.assets[j % n] for j in chosen)
            found[name] = f"the {name} of {names}, which add up to {ends[chosen].sum():g}"
    return InfeasibleError(
        f"these rules conflict: {'; '.join(found.values())}. Relax one of them", tuple(found)
    )


def _irreducible(items: list[T], clash: Callable[[Sequence[T]], bool]) -> list[T]:
    """Drop whatever the clash survives without, in blocks of halving size."""
    size = len(items)
    while size > 1:
        size, start = (size + 1) // 2, 0
        while start < len(items):
            rest = items[:start] + items[start + size :]
            items, start = (rest, start) if clash(rest) else (items, start + size)
    return items


def _unbounded(problem: Problem, program: Program) -> UnboundedError | SolverError:
    proof = Solver(program.recession()).minimize()
    if proof.certificate.upper >= 0:
        return SolverError("the solver reported an unbounded problem, but no trade shows it")
    assets = problem.rules.assets
    trade = pd.Series(proof.solution.point[: len(assets)], assets, name="trade")
    legs = trade[trade.abs() > 1e-9].sort_values(key=abs, ascending=False, kind="stable")
    shown = ", ".join(f"{size:+.4g} of {str(asset)!r}" for asset, size in legs.head(6).items())
    more = f" and {len(legs) - 6} more" if len(legs) > 6 else ""
    return UnboundedError(
        f"there is no optimum: the trade {shown}{more} improves the objective by "
        f"{-proof.certificate.upper * problem.scale:.4g} each time, and no rule limits it. "
        "Bound the weights",
        trade,
    )
