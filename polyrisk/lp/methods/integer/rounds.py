"""HiGHS's MILP chooses the assets, and a proved solve gives their weights. What the MILP does not
hold exactly enters it by the cuts of each such solve, and it then chooses again."""

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from polyrisk.errors import InfeasibleError, InputError, SolverError, UnboundedError
from polyrisk.inputs import Floats
from polyrisk.lp.methods.integer.choices import Box, Choices
from polyrisk.lp.methods.integer.milp import best_choice
from polyrisk.lp.methods.integer.outer import Outer
from polyrisk.lp.methods.integer.trials import Trial, Trials, better
from polyrisk.lp.program import Cardinality, Program


def needs_bounds(rules: Cardinality, what: str) -> InputError:
    return InputError(
        f"the search for {rules.text} needs a limit on the size of each position, and "
        f"nothing limits {what}. Give finite bounds, or a gross exposure"
    )


def rounds(
    rules: Cardinality, choices: Choices, trials: Trials, outer: Outer, best: Trial | None
) -> Iterator[tuple[Trial | None, float]]:
    """After each MILP, the best portfolio so far and a bound below the optimum."""
    if (reach := _reach(rules, trials, best)) is None:
        return
    ends = np.maximum(choices.ranges[:, :1], reach[0]), np.minimum(choices.ranges[:, 1:], reach[1])
    cost, tried = trials.program.cost, dict[bytes, Trial | None]()
    excluded: list[tuple[Floats, float]] = []
    floor = np.inf  # below every excluded choice
    while (seconds := trials.seconds()) > 0:
        ceiling, deadline = np.inf if best is None else best.value, time.monotonic() + seconds
        try:
            found, bound = best_choice(
                outer.lp(cost), ends, rules.most, excluded, ceiling, deadline
            )
        except InfeasibleError:
            if best is None:
                raise
            yield best, min(floor, best.lower)
            return
        if found is None:
            yield best, min(bound, floor)
            return
        chosen, point = found.choice, found.point[: cost.size]
        if not (again := (key := (chosen > 0).tobytes()) in tried):
            tried[key] = trials.within(choices.box_of(chosen), point)
        best = better(trial := tried[key], best)
        yield best, min(bound, floor)
        if outer.exact:
            return
        _cut_off(trials, outer, point, trial)
        if trial is None or again:  # if it came again, its cuts fall short by rounding
            excluded.append(choices.exclusion(chosen))
            floor = min(floor, np.inf if trial is None else trial.lower)


def _cut_off(trials: Trials, outer: Outer, point: Floats, trial: Trial | None) -> None:
    """Cuts at the MILP's point and at its choice's optimum. An infeasible choice has no halfspace
    of its own, so there the convex rules are bounded in the direction of the point."""
    outer.touch(point)
    if trial is not None:
        outer.learn(trial.solution)
    if trial is not None or trials.program.convex is None:
        return
    program, n = trials.program, trials.program.outcomes.means.size
    caps = program.region.row_upper.copy()
    caps[[risk.row for risk in program.risks if risk.row is not None]] = np.inf
    riskless = replace(program, region=replace(program.region, row_upper=caps), risks=())
    normal = np.append(point[:n], np.zeros(point.size - n))
    with suppress(UnboundedError, SolverError):  # the search ends without this cut too
        outer.confine(normal, -trials.subsolver(riskless).minimize(-normal).certificate.lower)


def _reach(rules: Cardinality, trials: Trials, best: Trial | None) -> Box | None:
    """Finite bounds on every portfolio as good as `best`. None if time runs out."""
    program = trials.program
    reach = np.array(program.region.box)[:, : len(rules.names)]
    rivals = trials.subsolver(_rivals(program, best))
    for side, j in np.argwhere(np.isinf(reach)):
        if trials.seconds() <= 0:
            return None
        cost = np.zeros(program.cost.size)
        cost[j] = sign = 1 - 2 * side
        try:
            reach[side, j] = sign * (rivals.minimize(cost).certificate.lower - 1e-6)
        except UnboundedError:
            raise needs_bounds(rules, f"that of {str(rules.names[j])!r}") from None
    return reach


def _rivals(program: Program, best: Trial | None) -> Program:
    """The program without its objective, which becomes a limit if there is a portfolio to beat."""
    if best is None:
        return replace(program, risks=tuple(r for r in program.risks if r.row is not None))
    region = program.region.with_row(program.cost, -np.inf, best.value + 1e-6)
    row = region.row_lower.size - 1
    risks = tuple(replace(risk, row=row) if risk.row is None else risk for risk in program.risks)
    return replace(program, region=region, risks=risks)
