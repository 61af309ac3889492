"""The lower bound of SDDP from multipliers alone, by weak duality from the last stage back.

A *tangent* says that `weight · risk >= intercept + slopes @ state` for one outcome of a stage.
Prices on the stage's rows, and shares of the cuts on its future, prove it. A *cut* says the same
of the future risk in one Markov state. It weighs a tangent of each outcome of the next stage by a
worst case, which a witness proves to be one. Weight 0 only says which states are feasible.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from polyrisk.dynamic.multistage.lattices.branches import given, seen
from polyrisk.dynamic.multistage.sddp.stage import Stage
from polyrisk.inputs import Floats, Ints
from polyrisk.lp.highs.model import Sparse


class Multipliers(NamedTuple):
    """The tangents of one stage, with a line for each, and then the cuts that they use. A cut's
    `sources` are its tangents in the next stage, by outcome, or -1 for none."""

    outcomes: Ints
    weights: Floats
    prices: Sparse
    shares: Sparse
    markov_states: Ints
    sources: Ints
    witnesses: Sequence[Floats]


class _Lines(NamedTuple):
    """`faults` say how far each is from proved, with those of the lines that it rests on."""

    weights: Floats
    intercepts: Floats
    slopes: Floats
    faults: Floats


def lower_bound(
    stages: Sequence[Stage], start: Floats, proof: Sequence[Multipliers]
) -> tuple[float, float]:
    """The bound that the first stage's only tangent gives, and the worst fault in its proof."""
    none, worst = np.empty(0), 0.0
    cuts = _Lines(none, none, np.empty((0, 0)), none)
    for t in reversed(range(len(stages))):
        width = stages[t - 1].width if t else start.size
        tangents = _tangents(stages[t], width, proof[t], cuts, last=t == len(stages) - 1)
        worst = float(tangents.faults.max(initial=worst))
        if t:
            cuts = _cuts(stages[t], proof[t - 1], proof[t].outcomes, tangents)
    if tangents.weights.tolist() != [1]:
        return -np.inf, worst
    return float(tangents.intercepts[0] + tangents.slopes[0] @ start), worst


def witness_of(stage: Stage, markov_state: int, risks: Floats) -> Floats:
    """The witnesses of the measure's terms at these risks of the outcomes, end to end."""
    p, terms = stage.p[markov_state], given(stage.measure).terms_in(1)
    own = seen(stage.measure, p)
    return np.concatenate([term.witness(-risks[own], p[own]) for term in terms])


def _tangents(stage: Stage, width: int, own: Multipliers, cuts: _Lines, last: bool) -> _Lines:
    layer, k, weights, y = stage.layer, own.outcomes, own.weights, own.prices.toarray()
    sides = np.where(y > 0, layer.row_lower[k], np.where(y < 0, layer.row_upper[k], 0))
    intercepts = np.vecdot(y, sides) + own.shares @ cuts.intercepts - weights * layer.payment[k]
    slopes = -_priced(y, layer.link, k) - weights[:, None] * layer.carried[k]
    reduced = -weights[:, None] * layer.reward[k] - _priced(y, layer.matrix, k)
    reduced[:, : stage.width] += own.shares @ cuts.slopes
    # A variable's bounds are 0 or infinite, so it must gain nothing where it is free to move.
    free = np.where(reduced > 0, layer.lower[0], layer.upper[0]) != 0
    faults = np.abs(reduced * free).max(axis=1, initial=0) + abs(own.shares) @ cuts.faults
    faults += np.abs(own.shares @ cuts.weights - weights * (not last))
    used = own.shares.tocoo()
    foreign = own.markov_states[used.col] != stage.markov_states[k[used.row]]
    faults[used.row[foreign | (used.data < 0)]] = np.inf
    sound = np.isin(weights, (0, 1)) & np.isfinite(intercepts)
    return _Lines(weights, intercepts, slopes[:, :width], np.where(sound, faults, np.inf))


def _priced(y: Floats, tables: Floats, outcomes: Ints) -> Floats:
    if tables.ndim == 2:
        return y @ tables
    priced = np.empty((len(y), tables.shape[-1]))
    for k in np.unique(outcomes):
        priced[outcomes == k] = y[outcomes == k] @ tables[k]
    return priced


def _cuts(stage: Stage, own: Multipliers, outcomes: Ints, tangents: _Lines) -> _Lines:
    """The cuts before this stage, from its tangents."""
    count, size = own.markov_states.size, stage.markov_states.size
    weights, intercepts, faults = np.zeros((3, count))
    slopes = np.zeros((count, tangents.slopes.shape[1]))
    for c, (s, sources) in enumerate(zip(own.markov_states, own.sources, strict=True)):
        used = sources >= 0
        lines = sources[used]
        weights[c] = weight = tangents.weights[lines].max(initial=0)
        q, penalty, fault = np.asarray(stage.p[s] > 0, dtype=float) * used, 0.0, 0.0
        if weight:
            q, penalty, fault = worst_case(stage, s, own.witnesses[c])
        intercepts[c] = q[used] @ tangents.intercepts[lines] - penalty
        slopes[c] = q[used] @ tangents.slopes[lines]
        faults[c] = fault + np.abs(q[~used]).sum() + np.abs(q[used]) @ tangents.faults[lines]
        misplaced = outcomes[lines] != np.arange(size)[used]
        if (misplaced | (tangents.weights[lines] != weight)).any():
            faults[c] = np.inf
    return _Lines(weights, intercepts, slopes, faults)


def worst_case(stage: Stage, markov_state: int, witness: Floats) -> tuple[Floats, float, float]:
    """The probabilities that a witness gives, their penalty, and how far it is from being one."""
    own, q = seen(stage.measure, stage.p[markov_state]), np.zeros(stage.p.shape[1])
    p, terms = stage.p[markov_state][own], given(stage.measure).terms_in(1)
    ends = np.cumsum([term.witness(np.arange(p.size) / p.size, p).size for term in terms])
    if witness.size != ends[-1]:
        return q, 0, np.inf
    parts = list(zip(terms, np.split(witness, ends[:-1]), strict=True))
    q[own] = sum(term.density(y, p) for term, y in parts)
    penalty = sum(term.penalty(y, p) for term, y in parts)
    return q, penalty, float(np.max([0, *(term.violation(y, p) for term, y in parts)]))
