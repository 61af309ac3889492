"""Gather the evidence for both bounds after training, and nothing that they do not rest on."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import scipy

from polyrisk.dynamic.multistage.lattices.lower_proof import Multipliers, witness_of, worst_case
from polyrisk.dynamic.multistage.lattices.upper_proof import (
    Mixtures,
    Replay,
    Vertices,
    cases_of,
    chain_of,
    upper_bound,
)
from polyrisk.dynamic.multistage.sddp.inner import InnerApproximation
from polyrisk.dynamic.multistage.sddp.ledger import Ledger
from polyrisk.dynamic.multistage.sddp.stage import Stage
from polyrisk.inputs import Floats, Ints
from polyrisk.lp.highs.model import Sparse


def multipliers(stages: Sequence[Stage], ledger: Ledger, root: int) -> Iterator[Multipliers]:
    """From the first stage's tangent, follow the cuts that have a share to their own tangents."""
    numbers = np.array([root])
    for stage, later in zip(stages, [*stages[1:], None], strict=True):
        rows, size = stage.layer.row_lower.shape[1], later.markov_states.size if later else 0
        none, no_cuts = np.empty(0, dtype=np.intp), np.empty((0, size), dtype=np.intp)
        if not numbers.size:
            yield Multipliers(none, np.empty(0), _csr((0, rows)), _csr((0, 0)), none, no_cuts, [])
            continue
        outcomes, weights, prices, cuts, shares = ledger.read(numbers)
        lines, places = np.nonzero((cuts >= 0) & (shares > 0))
        # A feasibility cut may serve several Markov states.
        pairs = np.column_stack([cuts[lines, places], stage.markov_states[outcomes[lines]]])
        used, column = np.unique(pairs, axis=0, return_inverse=True)
        mixed = _csr((shares[lines, places], (lines, column.ravel())), (numbers.size, len(used)))
        sources, witnesses = no_cuts, list[Floats]()
        if later and len(used):
            sources, witnesses = _cuts(later, used[:, 1], *ledger.read(used[:, 0]))
        numbers = np.unique(sources[sources >= 0])
        sources = np.where(sources < 0, -1, np.searchsorted(numbers, sources))
        yield Multipliers(outcomes, weights, _csr(prices), mixed, used[:, 1], sources, witnesses)


def _cuts(
    stage: Stage, markov_states: Ints, sources: Ints, risks: Floats
) -> tuple[Ints, list[Floats]]:
    """A feasibility cut has no risks and needs no witness. An outcome of no weight is left out."""
    witnesses = []
    for s, own, values in zip(markov_states, sources, risks, strict=True):
        witness = np.empty(0)
        if not np.isnan(values).any():
            witness = witness_of(stage, s, values)
            own[worst_case(stage, s, witness)[0] == 0] = -1
        witnesses.append(witness)
    return sources, witnesses


def mixtures(
    stages: Sequence[Stage], start: Floats, vertices: Sequence[Vertices], bounded: bool
) -> tuple[Replay, list[Mixtures]]:
    """The upper bound, the vertices that it rests on with their risks as proved, and the proof.
    Those that reach far are kept too, so that the policy still decides away from its paths."""
    chain, proof = chain_of(stages, start, vertices, bounded), []
    for t, stage in enumerate(stages):
        found = _decided(stage, chain[t], chain[t + 1])
        units = np.vstack(chain[t + 1])[:, -2]
        far = ~np.vstack(chain[t + 1])[:, :-2].any(axis=1)
        far |= (units == 0) & (not all(later.homogeneous for later in stages[t + 1 :]))
        kept = far | (found.shares.sum(axis=0) > 0)
        ends = pairwise(np.cumsum([0, *map(len, chain[t + 1])]))
        chain[t + 1] = [own[kept[a:b]] for own, (a, b) in zip(chain[t + 1], ends, strict=True)]
        proof.append(found._replace(shares=found.shares[:, kept]))
    # The risks may have fallen, so the first decision is made again, as `decide` will make it.
    chain[1:-1] = upper_bound(stages, chain, proof).vertices
    proof[0] = _decided(stages[0], chain[0], chain[1])
    return upper_bound(stages, chain, proof), proof


def _decided(stage: Stage, before: Vertices, after: Vertices) -> Mixtures:
    cases, ends = cases_of(stage, before), np.cumsum([0, *map(len, after)])
    led, count = stage.markov_states[cases.outcomes], cases.lines.size
    variables = np.zeros((count, len(stage.layer.variables) - stage.width))
    shares = _csr((count, ends[-1]))
    for s in np.unique(led):
        lines, inner = np.flatnonzero(led == s), InnerApproximation(stage.within(s), after[s])
        points = cases.points[cases.lines[lines]]
        (_, x), used, levels = inner.mixtures(cases.outcomes[lines], points[:, :-1], points[:, -1])
        variables[lines], (i, j) = x[:, stage.width :], np.nonzero((used >= 0) & (levels > 0))
        shares += _csr((levels[i, j], (lines[i], ends[s] + used[i, j])), shares.shape)
    return Mixtures(_csr(variables), shares)


def _csr(*parts: object) -> Sparse:
    return scipy.sparse.csr_array(*parts)
