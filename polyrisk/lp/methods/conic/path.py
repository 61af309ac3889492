"""The dense interior point method under convex rules, from its start to its answer."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from polyrisk.errors import InfeasibleError, SolverError
from polyrisk.inputs import Floats
from polyrisk.lp.checks.certificate import prove
from polyrisk.lp.methods.columns import WORTHWHILE, Columns
from polyrisk.lp.methods.conic.cones import Orthant
from polyrisk.lp.methods.conic.elimination import Bordered, Dense
from polyrisk.lp.methods.conic.newton import Iterate, Newton
from polyrisk.lp.methods.conic.rules import ConicRules
from polyrisk.lp.methods.interior.form import Form, has_rows
from polyrisk.lp.precision import CONIC_NOISE, CONIC_TOLERANCE
from polyrisk.lp.program import Halfspace, Program, Solution

_STEPS = 150
_STALL = 15  # steps in which the error must halve
_EXACT = 1e-10


def suits_path(program: Program, rules: ConicRules) -> bool:
    rows = isinstance(program.outcomes.returns, np.ndarray) and all(map(has_rows, program.terms))
    return rows and bool(rules.blocks) and rules.extras < 500 + 4 * rules.weights


def conic_optimum(
    program: Program, rules: ConicRules, hessian: Floats | None = None
) -> tuple[Solution, Halfspace]:
    """The optimum with any `x @ hessian @ x / 2` added to the cost. If it can neither find one nor
    prove the rules infeasible, that is a SolverError."""
    kept, columns, own = np.any(program.region.box, axis=0)[: rules.weights], None, program
    # The distances of an asset that is left out would need prices, and a border is quick anyway.
    if 0 < kept.mean() < WORTHWHILE and not program.region.distances and rules.layout is None:
        own, rules = (columns := Columns(program, kept)).program, rules.on(kept)
        hessian = None if hessian is None else hessian[np.ix_(kept, kept)]
    form, size = Form(own, own.middle()), max(1, np.abs(program.cost).max())
    least, best, claim = np.inf, None, partial(_claim, form, rules, columns)
    with np.errstate(all="ignore"):
        for error, iterate in _path(form, rules, hessian):
            if error < least:
                least, best = error, iterate
            if error < _EXACT * size or (error > least and least < CONIC_NOISE * size):
                break
            largest = max(np.abs(cone.duals).max(initial=0) for cone in iterate.cones)
            if largest > 1e5 * size and _refutes(program, *claim(iterate)):
                raise InfeasibleError("no point satisfies the rules")
    if best is None or least > CONIC_TOLERANCE * size / 3:
        raise SolverError("the interior point method found no optimum")
    found, halfspace = claim(best)
    return replace(found, point=program.cleaned(found.point, CONIC_NOISE)), halfspace


def _claim(
    form: Form, rules: ConicRules, columns: Columns | None, iterate: Iterate
) -> tuple[Solution, Halfspace]:
    u, extras, prices, (own, *cones) = iterate
    found, w = form.solution(u, own.z, prices), np.append(u[form.weights], extras)
    found = found if columns is None else columns.solution(found)
    return found, rules.halfspace(w, [cone.z for cone in cones], found.point.size)


def _refutes(program: Program, found: Solution, halfspace: Halfspace) -> bool:
    """Whether the multipliers bound an objective of 0 above 0, so that no point obeys the rules."""
    size = np.abs(np.append(found.multipliers, halfspace.normal)).max()
    limits = [k for k, risk in enumerate(program.risks) if risk.row is not None]
    risks = tuple(program.risks[k] for k in limits)
    ray = Solution(
        found.point,
        found.multipliers / size,
        tuple(found.witnesses[k] for k in limits),
        halfspace._replace(normal=halfspace.normal / size, side=halfspace.side / size),
    )
    proved = prove(replace(program.relaxed(), cost=0 * program.cost, risks=risks), ray).certificate
    faults = proved.residuals["envelope"], proved.residuals["multipliers"]
    fault = np.max([*faults, halfspace.imbalance / size])
    return bool(fault < CONIC_NOISE and proved.lower > CONIC_TOLERANCE)


def _path(form: Form, rules: ConicRules, hessian: Floats | None) -> Iterator[tuple[float, Iterate]]:
    """Iterates and their errors. It ends if they stop improving, as when there is no optimum."""
    now, errors = _first(form, rules), list[float]()
    kind: type[Dense | Bordered] = Dense if rules.layout is None else Bordered
    newton = Newton(form, rules, hessian, now)
    while len(errors) < _STEPS and np.isfinite(newton.error) and np.abs(now.point).max() < 1e12:
        errors.append(newton.error)
        yield newton.error, now
        if len(errors) > 2 * _STALL and min(errors[-_STALL:]) > min(errors[:-_STALL]) / 2:
            return
        try:
            later = Newton(form, rules, hessian, stepped := newton.next(kind))
        except np.linalg.LinAlgError:
            return
        if kind is Bordered and 1e-7 < newton.error < 1e-3 and not later.error < 10 * newton.error:
            kind = Dense  # slower, but it keeps more digits
        else:
            now, newton = stepped, later


def _first(form: Form, rules: ConicRules) -> Iterate:
    extras, slacks = np.zeros(rules.extras), form.inequalities @ form.start - form.floors
    w, shares = np.append(form.start[form.weights], extras), _shares(form)
    steep = float(np.abs(form.program.cost).mean())  # such a cost presses hard on the rules
    shares[form.bounds] += steep * (form.bounded < form.variables.stop) / rules.weights
    cones = [Orthant.near(slacks, 1 / rules.weights, shares)]
    for block in rules.blocks:  # a rule's few cones may weigh as much as all the scenarios
        s, margins = block.sides - block.times(w), np.minimum(2 * block.parts, 0.2)
        cones.append(block.kind.near(s, margins, (2 + steep) * block.parts))
    return Iterate(form.start, extras, np.zeros(len(form.lines)), cones)


def _shares(form: Form) -> Floats:
    """A pooled scenario weighs as much as those in it."""
    caps = np.abs(form.cost) + np.abs(form.lines).sum(axis=0)
    caps[: form.outcomes.stop] = 0
    return np.asarray(np.maximum(abs(form.inequalities) @ caps, 1 / (1 + form.floors.size)))
