"""A run of Newton steps, each checked against the true risks."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from polyrisk import status
from polyrisk.inputs import Floats
from polyrisk.lp.methods.cuts.bundle import Bundle, Probe, Tangent
from polyrisk.lp.methods.cuts.hessian import Hessian
from polyrisk.lp.methods.cuts.newton import QuadraticSolver, Step, newton_step
from polyrisk.lp.program import Solution

_RETREATS = 4


class Descent(NamedTuple):
    """After a step: the `best` point, the new `tangents`, the fall that the model `promised`, and
    the share of that which was `kept`."""

    best: Probe
    step: Step
    tangents: list[Tangent]
    promised: float
    kept: float
    curvature: Hessian


def descend(
    bundle: Bundle,
    start: Floats,
    cost: Floats,
    solve: QuadraticSolver,
    prices: Floats,
    *,
    smooth: bool = False,
    alone: bool = False,
) -> Iterator[Descent]:
    """Steps without end. `prices` guesses each part's weight in the Lagrangian, and is updated.
    A program that is known to be `smooth` needs no old tangents.
    Steps that are `alone`, with no cuts to finish their work, lengthen where that pays."""
    best = bundle.probe(start)
    tangents, own, damping, stiffness = list(best.tangents), None, 1e-3, 1.0
    lawful, caution, spread = (
        bundle.program.allows(start),
        0.0,
        cache(partial(bundle.curver.covariance, start)),
    )
    while True:
        own = bundle.hessian(best.point, prices) if own is None else own
        curvature = (own + spread() * caution if caution else own).damped(damping) * stiffness
        step = newton_step(bundle, tangents, cost, best.point, curvature, solve)
        multipliers = step.solution.multipliers
        if lawful:
            better, new, promised, kept = _tried(bundle, best, step, cost)
        else:  # any step that obeys the rules is better
            better, promised, kept = bundle.probe(step.solution.point), np.inf, 1.0
            new, lawful = list(better.tangents), True
        # A limit that the model leaves slack, but the step breaks, is not getting cheaper.
        broken = (better or best).excess @ bundle.lines[1:] > 1e-3
        floor = prices * np.where(broken, 1, 0.1)
        prices[:] = np.maximum([part.price(multipliers) for part in bundle.parts], floor)
        # Levenberg's remedy for a model that holds only nearby.
        caution = max(4 * caution, 1) if kept < 0 else caution / (4 if kept > 0.3 else 1)
        shares = zip(step.tangents, step.shares, strict=True)
        tangents = [tangent for tangent, share in shares if share > 1e-7]
        if better is not None:
            best, own, damping = better, None, max(damping / 30, 1e-9)
            if smooth:
                tangents, new = [], []
            elif 0.4 < kept < 0.6 or promised < 1e-11:  # smooth here, where near copies only blur
                tangents = [t for t in tangents if not _alike(t, best.tangents[t.part])]
        tangents = list({id(t): t for t in (*tangents, *new, *best.tangents)}.values())
        status.post(f"Newton steps, {promised:.0e} to gain")
        yield Descent(best, step, new, promised, kept, curvature)
        if promised < 1e-9 and len(tangents) > len(bundle.parts):
            stiffness /= 4  # among kinks, only steps that reach further can complete the proof
        elif alone and kept > 0.9 and promised < np.inf:
            stiffness /= 4  # the risk was straight all along the step
        elif alone and kept < 0.25 and promised > 1e-6:
            stiffness = min(2 * stiffness, 1)


def _tried(
    bundle: Bundle, best: Probe, step: Step, cost: Floats
) -> tuple[Probe | None, list[Tangent], float, float]:
    """A better point if the step led to one, the tangents met, the promise, and its share kept."""
    v, penalties = step.solution.point, 1.5 * np.abs(step.solution.multipliers) + 1e-3
    before, probe = best.merit(cost, penalties), bundle.probe(v)
    promised = before - step.value
    kept = 1.0 if promised < 1e-11 else (before - probe.merit(cost, penalties)) / promised
    # A step along a curved limit leaves it by a little, which the next one mends.
    along = probe.excess.max(initial=0) < 0.1 * np.abs(v - best.point).max()
    if kept > 0 or (along and before - probe.merit(cost, 0 * penalties) > promised / 2):
        return probe, list(probe.tangents), promised, kept
    new, pace, ratio = list(probe.tangents), 1.0, kept
    for _ in range(_RETREATS):
        pace /= 2 - 2 * max(ratio, -4)  # to the least point of a parabola
        shorter = bundle.probe(best.point + pace * (v - best.point))
        if (ratio := (before - shorter.merit(cost, penalties)) / (pace * promised)) > 0:
            return shorter, [*new, *shorter.tangents], promised, kept
    return None, [*new, *shorter.tangents], promised, kept


def _alike(one: Tangent, other: Tangent) -> bool:
    return bool(np.abs(one.slope - other.slope).max() < 0.01 * np.abs(other.slope).max())


def claim(bundle: Bundle, step: Step) -> Solution:
    """The step's point, with its mixture of witnesses."""
    mixture = bundle.mixed(step.tangents, step.shares, step.solution.point)
    probes = bundle.probes(step.tangents, step.shares, step.solution.point)
    return replace(step.solution, witnesses=mixture, probes=probes)


def fresh_claim(bundle: Bundle, descent: Descent) -> Solution:
    """For smooth risks, whose tangents after a step balance better than those before it."""
    step, v = descent.step, descent.best.point
    tangents = step.held + [t for t in descent.best.tangents if t.part in bundle.curved]
    after = Step(replace(step.solution, point=v), step.value, tangents, np.ones(len(tangents)), [])
    return claim(bundle, after)
