"""The smallest set of rules that cannot all hold, and what a target could be instead."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, combinations, islice
from typing import TypeVar

import numpy as np

from polyrisk.data.units import yearly_spelling
from polyrisk.errors import InfeasibleError, InputError, SolverError, UnboundedError
from polyrisk.inputs import Floats, listing
from polyrisk.lp.checks.certificate import Proof
from polyrisk.lp.methods.chooser import Solver
from polyrisk.lp.precision import TOLERANCE
from polyrisk.lp.program import ProgramRisk
from polyrisk.portfolio.problem import TARGET, Problem
from polyrisk.portfolio.rules.rows import Limit

T = TypeVar("T")
SIDES = ("lower bounds", "upper bounds")
SEARCHES = 500  # sets tried for one that is smaller than the first irreducible set


def feasible(problem: Problem) -> bool:
    try:
        _point(problem)
    except InfeasibleError:
        return False
    return True


def _clashes(problem: Problem) -> bool:
    """Whether the rules are shown to conflict. A selection may lack the bounds or the time."""
    try:
        return not feasible(problem)
    except (InputError, SolverError):
        return False


def _point(problem: Problem) -> Proof:
    """Any point within the rules. Under a limit, the least risk is the quickest to find."""
    rules = problem.rules
    limit = next((rule for rule in rules.rows if isinstance(rule, Limit)), None)
    if limit and not rules.nonlinear:
        others = _keeping(problem, {rule.name for rule in rules.rows} - {limit.name})
        proof, cap = _point(others), limit.upper / problem.unit + TOLERANCE / 2
        if limit.risk.at(proof.solution.point, proof.outcomes, problem.scenarios.p) <= cap:
            return proof
        with suppress(UnboundedError):
            proof = Solver(others.program(limit.risk)).minimize()
            # A curved risk is known only to within its gap, so there the bound decides.
            exact = proof.certificate.precision <= TOLERANCE
            if (proof.values[0] if exact else proof.certificate.lower) > cap:
                raise InfeasibleError("the least risk is above the limit")
            return proof
    return Solver(problem.program()).minimize()


def infeasibility(problem: Problem) -> InfeasibleError:
    names = [rule.name for rule in problem.rules.rows]
    others = _keeping(problem, {*names, *problem.rules.nonlinear} - {TARGET})
    if TARGET in names and feasible(others):
        return _out_of_reach(others, problem.rules.rows[names.index(TARGET)].lower)
    found = _conflict(others)
    advice = "".join(_least_risk(others, name) for name in found)
    return InfeasibleError(
        f"these rules conflict: {'; '.join(found.values())}. {advice}Relax one of them",
        tuple(found),
    )


def _keeping(problem: Problem, names: set[str], bounds: Sequence[int] | None = None) -> Problem:
    """The problem with only these rules, and only these of its lower and then upper bounds."""
    rules = problem.rules.only(names)
    if bounds is not None:
        ends = np.repeat([-np.inf, np.inf], len(rules.assets))
        ends[list(bounds)] = np.append(rules.lower, rules.upper)[list(bounds)]
        lower, upper = np.split(ends, 2)
        rules = replace(rules, lower=lower, upper=upper)
    return replace(problem, rules=rules)


def _least(problem: Problem, risk: ProgramRisk | None = None, cost: Floats | None = None) -> float:
    try:
        return Solver(problem.program(risk, cost)).minimize().certificate.upper
    except UnboundedError:
        return -np.inf


def _out_of_reach(problem: Problem, target: float) -> InfeasibleError:
    gain, unit = problem.means / problem.mean_scale, problem.mean_scale * problem.rules.size
    reach = f"{-unit * _least(problem, cost=-gain):.6g}"
    if problem.rules.charge.any():  # the least return net of costs is no convex problem
        reach = f"at most {reach}"
    else:
        reach = f"from {unit * _least(problem, cost=gain):.6g} to {reach}"
    return InfeasibleError(
        f"no portfolio has an expected return of {target:g}: the rules reach {reach} per period "
        f'of the data. Write a yearly target as "{yearly_spelling(target)}"',
        (TARGET,),
    )


def _least_risk(problem: Problem, name: str) -> str:
    """How low a limit can go under the other rules, if the rule is a limit and they can hold."""
    rows = {rule.name: rule for rule in problem.rules.rows}
    limit, others = rows.get(name), _keeping(problem, {*rows, *problem.rules.nonlinear} - {name})
    if not isinstance(limit, Limit) or not feasible(others):
        return ""
    least = problem.unit * _least(others, limit.risk)
    return f"The least {name} that the other rules allow is {least:.6g} per period of the data. "


def _conflict(problem: Problem) -> dict[str, str]:
    """How the rules of a smallest conflict read, by name. Each side's bounds count as one rule."""
    rules, n = problem.rules, len(problem.rules.assets)
    ends = np.append(rules.lower, rules.upper)
    finite: list[int] = np.flatnonzero(np.isfinite(ends)).tolist()
    texts = {rule.name: str(rule) for rule in rules.rows}
    if rules.nonlinear and feasible(_keeping(problem, set(texts))):
        # A selection needs its bounds, so they and the budget stay in every set that is tried.
        fixed = {"budget"} & set(texts)
        texts |= rules.nonlinear
        free = [name for name in texts if name not in fixed]
        names: Sequence[str] = [
            *fixed,
            *_irreducible(free, lambda s: _clashes(_keeping(problem, {*fixed, *s}))),
        ]
        return {name: texts[name] for name in names} | ({"bounds": "the bounds"} if finite else {})

    def bounds(names: Sequence[str]) -> list[int]:
        return [j for j in finite if SIDES[j // n] in names]

    names = _smallest([*texts, *SIDES], lambda s: not feasible(_keeping(problem, {*s}, bounds(s))))
    if any(isinstance(rule, Limit) and rule.name in names for rule in rules.rows):
        # Each bound would take a solve of its own, and most of them matter to a risk.
        return {name: texts.get(name, f"the {name}") for name in names}
    kept = _irreducible(bounds(names), lambda js: not feasible(_keeping(problem, {*names}, js)))
    for side, name in enumerate(SIDES):
        chosen = [j for j in kept if j // n == side]
        held = listing(rules.assets[j % n] for j in chosen)
        texts[name] = f"the {name} of {held}, which add up to {ends[chosen].sum():g}"
    return {name: texts[name] for name in names}


def _smallest(items: list[T], clash: Callable[[Sequence[T]], bool]) -> Sequence[T]:
    found = _irreducible(items, clash)
    smaller = chain.from_iterable(combinations(items, size) for size in range(1, len(found)))
    return next(filter(clash, islice(smaller, SEARCHES)), found)


def _irreducible(items: list[T], clash: Callable[[Sequence[T]], bool]) -> list[T]:
    """Drop whatever the clash survives without, in blocks of halving size."""
    size = len(items)
    while size > 1:
        size, start = (size + 1) // 2, 0
        while start < len(items):
            rest = items[:start] + items[start + size :]
            items, start = (rest, start) if clash(rest) else (items, start + size)
    return items
