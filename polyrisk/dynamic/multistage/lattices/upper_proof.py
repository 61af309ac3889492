"""The upper bound of SDDP from decisions alone, by the direct formulas from the last stage back.

For every vertex and each outcome that can follow it, the proof has a decision that obeys the rules
and hands on a mixture of the next stage's vertices. Their risks then give the vertex its own.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from polyrisk.dynamic.multistage.sddp.stage import Stage
from polyrisk.inputs import Floats, Ints
from polyrisk.lp.highs.model import Sparse

Vertices: TypeAlias = Sequence[Floats]  # of one stage, by Markov state; a row is state, unit, risk
END = np.array([[1.0, 0.0]])  # the only vertex of the last stage: nothing is left at risk


class Mixtures(NamedTuple):
    """A line for each of a stage's `cases`: the variables that are not handed on, and the shares
    of the stage's vertices, with those of its Markov states end to end."""

    variables: Sparse
    shares: Sparse


class Cases(NamedTuple):
    """Each is one of the `points`, a state and a unit, with an outcome. Markov states share the
    points that they have in common: `places` says where each one's vertices are among them."""

    points: Floats
    lines: Ints
    outcomes: Ints
    places: list[Ints]


class Replay(NamedTuple):
    """The `vertices` have the risks that the proof gives them. `first` is the first decision."""

    risk: float
    first: Floats
    vertices: list[list[Floats]]
    fault: float


def cases_of(stage: Stage, before: Vertices) -> Cases:
    points, place = np.unique(np.vstack(before)[:, :-1], axis=0, return_inverse=True)
    places = np.split(place.ravel(), np.cumsum([len(own) for own in before])[:-1])
    possible = np.zeros((len(points), stage.markov_states.size), dtype=bool)
    for p, own in zip(stage.p, places, strict=True):
        possible[own] |= p > 0
    lines, outcomes = np.nonzero(possible)
    return Cases(points, lines, outcomes, places)


def chain_of(
    stages: Sequence[Stage], start: Floats, vertices: Sequence[Vertices], bounded: bool
) -> list[Vertices]:
    """The vertices before each stage and after the last. The start is one, if it has a bound."""
    root = np.append(start, [1, 0])[None][: int(bounded)]
    return [[root], *vertices, [END] * (int(stages[-1].markov_states.max()) + 1)]


def upper_bound(
    stages: Sequence[Stage], chain: Sequence[Vertices], proof: Sequence[Mixtures]
) -> Replay:
    """It reads no risk from the chain, so none can be understated."""
    found, faults, worst = [list(chain[-1])], np.zeros(len(chain[-1])), 0.0
    for stage, before, own in reversed(list(zip(stages, chain, proof, strict=False))):
        cases = cases_of(stage, before)
        x, risks, breaches = _followed(stage, cases, own, found[0])
        values, inherited = np.zeros((2, len(cases.points), stage.markov_states.size))
        values[cases.lines, cases.outcomes] = risks
        inherited[cases.lines, cases.outcomes] = breaches + abs(own.shares) @ faults
        faults = inherited.max(axis=1)[np.concatenate(cases.places)]
        worst = float(faults.max(initial=worst))
        own_risks = zip(stage.p, cases.places, strict=True)
        found.insert(0, [_vertices(stage, p, cases.points[at], values[at]) for p, at in own_risks])
    risk = float(found[0][0][:, -1].min(initial=np.inf))
    return Replay(risk, x.ravel(), found[1:-1], worst)


def _vertices(stage: Stage, p: Floats, points: Floats, values: Floats) -> Floats:
    return np.column_stack([points, stage.measure.value(-values, p) if len(points) else []])


def _followed(
    stage: Stage, cases: Cases, own: Mixtures, after: Vertices
) -> tuple[Floats, Floats, Floats]:
    """For each case, the decision, a bound above its risk, and its worst breach of the rules."""
    layer, mixed = stage.layer, own.shares @ np.vstack(after)
    x, points = np.hstack([mixed[:, :-2], own.variables.toarray()]), cases.points[cases.lines]
    risks, breaches = np.zeros((2, len(x)))
    for k in np.unique(cases.outcomes):
        here = cases.outcomes == k
        u, unit = points[here, :-1], points[here, -1:]
        matrix, link = (one if one.ndim == 2 else one[k] for one in (layer.matrix, layer.link))
        rows, low, high = x[here] @ matrix.T + u @ link.T, layer.row_lower[k], layer.row_upper[k]
        floors, caps = np.isfinite(low), np.isfinite(high)
        faults = [unit * low[floors] - rows[:, floors], rows[:, caps] - unit * high[caps], -unit]
        faults += [layer.lower[k] - x[here], x[here] - layer.upper[k]]
        faults.append(np.abs(mixed[here, -2:-1] - unit))
        breaches[here] = np.hstack(faults).max(axis=1)
        paid = x[here] @ layer.reward[k] + u @ layer.carried[k] + unit[:, 0] * layer.payment[k]
        risks[here] = mixed[here, -1] - paid
    used = own.shares.tocoo()
    owners = np.repeat(np.arange(len(after)), [len(one) for one in after])
    foreign = owners[used.col] != stage.markov_states[cases.outcomes[used.row]]
    breaches[used.row[foreign | (used.data < 0)]] = np.inf
    return x, risks, breaches
