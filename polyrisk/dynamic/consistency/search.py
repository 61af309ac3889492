"""A seeded search for payments on which a notion fails."""

from collections.abc import Callable, Collection, Iterator

import numpy as np

from polyrisk.dynamic.consistency.family import TOLERANCE, RiskEvaluator
from polyrisk.dynamic.consistency.notions import (
    ROUNDING,
    Failures,
    deferral_failures,
    finite,
    relevance_failures,
    step_failures,
)
from polyrisk.dynamic.consistency.simplify import Test, simplified
from polyrisk.errors import InputError
from polyrisk.inputs import Floats

_UNITS = (1, 1, 1, 0.1, 10, 1000)  # a measure that is not homogeneous may fail at one size only


class Search:
    """Trials on one family. `skipped` counts those in which its risks were not finite."""

    def __init__(self, evaluator: RiskEvaluator, trials: int, seed: int) -> None:
        self.evaluator, self.trials, self.seed, self.skipped = evaluator, trials, seed, 0
        self.stages = np.unique(evaluator.tree.stages[evaluator.judged]).tolist()

    def steps(self, wanted: Collection[str]) -> Failures:
        return self._run(wanted, step_failures, self._final_payments)

    def deferral(self) -> Failures:
        return self._run(["deferral"], deferral_failures, self._streams)

    def relevance(self) -> tuple[Failures, bool]:
        """A failure if one is found, and whether a loss of 1 clearly shows at every leaf."""
        evaluator = self.evaluator
        leaves = np.flatnonzero(evaluator.tree.is_leaf & evaluator.possible)
        rarest = leaves[np.argsort(evaluator.tree.path_probabilities[leaves], kind="stable")]
        half = self.trials // 2
        others = np.random.default_rng(self.seed).permutation(rarest[half:])
        order = np.concatenate([rarest[:half], others]).tolist()
        losses = [(leaf, loss) for loss in (1, 0.01) for leaf in order[: self.trials]]
        clear = 0
        for leaf, loss in losses[: self.trials]:
            try:
                found, least = relevance_failures(evaluator, leaf, loss)
            except FloatingPointError:
                self.skipped += 1
                continue
            if found:
                return found, False
            clear += loss == 1 and least > ROUNDING
        return {}, clear == leaves.size

    def _run(
        self,
        wanted: Collection[str],
        test: Test,
        draw: Callable[[np.random.Generator, int], Iterator[Floats]],
    ) -> Failures:
        rng, skipped = np.random.default_rng(self.seed), 0
        found: Failures = {}
        for trial in range(self.trials):
            if len(found) == len(wanted) or not self.stages:
                break
            stage = self.stages[trial % len(self.stages)]
            try:
                for payments in draw(rng, stage):
                    for notion, case in test(self.evaluator, payments, stage).items():
                        if notion in wanted and notion not in found:
                            found[notion] = simplified(self.evaluator, test, stage, case)
            except FloatingPointError:
                skipped += 1
        if skipped == self.trials and not found:
            raise InputError("the family gave NaN or infinity in every trial")
        self.skipped += skipped
        return found

    def _streams(self, rng: np.random.Generator, stage: int) -> Iterator[Floats]:
        yield _amounts(rng, len(self.evaluator.tree))

    def _final_payments(self, rng: np.random.Generator, stage: int) -> Iterator[Floats]:
        """A payment, and then the same with the cash that makes every next risk exactly 0.
        Only there do both premises of the weak notions hold, with nothing to spare."""
        evaluator, tree = self.evaluator, self.evaluator.tree
        x = _amounts(rng, len(tree)) * tree.is_leaf
        if rng.random() < 0.5:  # some branches safe, and some far riskier than others
            spread = np.where(tree.stages == stage + 1, rng.choice([0, 1, 1, 5], len(tree)), 1)
            x *= tree.along_paths(spread, np.multiply)
        yield x
        shifted = x + evaluator.as_final_payment(finite(evaluator.risks(x)), stage + 1)
        yield np.where(np.abs(shifted) > TOLERANCE * np.abs(x).max(), shifted, 0.0)


def _amounts(rng: np.random.Generator, size: int) -> Floats:
    """Small whole numbers, heavy tails, or a loss or gain on an event of any rarity."""
    unit = float(rng.choice(_UNITS))
    match rng.integers(4):
        case 0:
            return np.asarray(unit * rng.integers(-3, 4, size), dtype=float)
        case 1:
            return np.asarray(unit * (3 * rng.standard_t(2, size)).round())
        case kind:
            event = rng.random(size) < size ** -rng.random()
            return np.where(event, unit if kind == 2 else -unit, 0.0)
