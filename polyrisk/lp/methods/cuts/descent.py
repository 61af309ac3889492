"""A run of Newton steps, each checked against the true risks."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from polyrisk.inputs import Floats
from polyrisk.lp.methods.cuts.bundle import Bundle, Probe, Tangent
from polyrisk.lp.methods.cuts.newton import QuadraticSolver, Step, hessian, newton_step
from polyrisk.lp.program import Solution


class Descent(NamedTuple):
    """After a step: the `best` point, the new `tangents`, the fall that the model `promised`, and
    the share of that which was `kept`."""

    best: Probe
    step: Step
    tangents: list[Tangent]
    promised: float
    kept: float
    curvature: Floats


def descend(
    bundle: Bundle, start: Floats, cost: Floats, solve: QuadraticSolver, prices: Floats
) -> Iterator[Descent]:
    """Steps without end. `prices` guesses each part's weight in the Lagrangian, and is updated."""
    best, eye = bundle.probe(start), np.eye(bundle.program.outcomes.means.size)
    tangents, own, damping, stiffness = list(best.tangents), None, 1e-3, 1.0
    for count in itertools.count():
        own = hessian(bundle, best.point, prices) if own is None else own
        curvature = stiffness * (own + damping * eye)
        step = newton_step(bundle, tangents, cost, best.point, curvature, solve)
        multipliers = step.solution.multipliers
        prices[:] = np.maximum([part.price(multipliers) for part in bundle.parts], prices / 10)
        if count:
            better, new, promised, kept = _tried(bundle, best, step, cost)
        else:  # the start need not obey the rules, so the first step is always taken
            better, promised, kept = bundle.probe(step.solution.point), np.inf, 1.0
            new = list(better.tangents)
        shares = zip(step.tangents, step.shares, strict=True)
        tangents = [tangent for tangent, share in shares if share > 1e-7]
        if better is not None:
            best, own, damping = better, None, max(damping / 30, 1e-9)
            if 0.4 < kept < 0.6 or promised < 1e-11:  # smooth here, where near copies only blur
                tangents = [t for t in tangents if not _alike(t, best.tangents[t.part])]
        tangents = list({id(t): t for t in (*tangents, *new, *best.tangents)}.values())
        yield Descent(best, step, new, promised, kept, curvature)
        if promised < 1e-9 and len(tangents) > len(bundle.parts):
            stiffness /= 4  # among kinks, only steps that reach further can complete the proof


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
    shorter = bundle.probe(best.point + (v - best.point) / (2 - 2 * max(kept, -10)))
    better = shorter if shorter.merit(cost, penalties) < before else None
    return better, [*probe.tangents, *shorter.tangents], promised, kept


def _alike(one: Tangent, other: Tangent) -> bool:
    return bool(np.abs(one.slope - other.slope).max() < 0.01 * np.abs(other.slope).max())


def claim(bundle: Bundle, step: Step) -> Solution:
    """The step's point, with its mixture of witnesses."""
    mixture = bundle.mixed(step.tangents, step.shares, step.solution.point)
    probes = bundle.probes(step.tangents, step.shares, step.solution.point)
    return replace(step.solution, witnesses=mixture, probes=probes)
