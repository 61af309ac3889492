"""A counterexample made easy to read: few payments, and small whole ones if any will do."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress

import numpy as np

from polyrisk.dynamic.consistency.family import RiskEvaluator
from polyrisk.dynamic.consistency.notions import ConsistencyCounterexample, Failures
from polyrisk.inputs import Floats

_PEAKS = (1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 30, 50, 100, 200, 1000)
_MOST_PARTS = 16

# Rounding towards the premise of a weak notion keeps it true.
_ROUNDINGS = {"weak acceptance": np.ceil, "weak rejection": np.floor}

Test = Callable[[RiskEvaluator, Floats, int], Failures]


def simplified(
    evaluator: RiskEvaluator, test: Test, stage: int, case: ConsistencyCounterexample
) -> ConsistencyCounterexample:
    """Each change is kept only if the test still fails."""
    tree = evaluator.tree

    def adopt(candidates: Iterable[Floats]) -> Floats:
        nonlocal case
        for payments in candidates:
            with suppress(FloatingPointError):
                if found := test(evaluator, payments, stage).get(case.notion):
                    case = found
                    break
        return case.payments.to_numpy()

    def below(node: int) -> Floats:
        return tree.along_paths(1.0 * (np.arange(len(tree)) == node), np.maximum)

    x, top = case.payments.to_numpy(), int(tree.names.isin([case.node]).argmax())
    x = adopt([x * below(top) * evaluator.possible, x * below(top)])
    x = adopt(x * below(child) for child in np.flatnonzero(tree.parents == top)[:_MOST_PARTS])
    ends = below(top) * tree.is_leaf * evaluator.possible
    if usual := np.sort(x[ends > 0])[int(ends.sum()) // 2]:
        x = adopt([x - usual * ends])
    for parts in (2, 4, _MOST_PARTS):
        x = adopt(_whole(x, case.notion))
        paid = np.flatnonzero(x)
        for part in np.array_split(paid, max(min(parts, paid.size), 1)):
            x = adopt([np.where(np.isin(np.arange(x.size), part), 0.0, x)])
    return case


def _whole(x: Floats, notion: str) -> Iterator[Floats]:
    """Whole numbers in about the same proportions, the smallest first."""
    shape = x / (np.abs(x).max() or 1)
    for peak in _PEAKS:
        yield _ROUNDINGS.get(notion, np.rint)((peak * shape).round(9))
