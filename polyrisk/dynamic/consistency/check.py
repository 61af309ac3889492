"""The verdict on each notion of consistency."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from polyrisk._released import old_names
from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.dynamic.consistency.family import TOLERANCE, Family, RiskEvaluator
from polyrisk.dynamic.consistency.notions import (
    NOTIONS,
    RECURSIVE,
    WEAK,
    ConsistencyCounterexample,
    Failures,
    deferral_failures,
    step_failures,
)
from polyrisk.dynamic.consistency.proofs import proofs_for, unit_losses_suffice
from polyrisk.dynamic.consistency.search import Search
from polyrisk.dynamic.recursion.payments import payments_of
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Vector, count

_EVERY_LEAF = (
    "a loss of 1 was tried at every possible leaf, which covers all losses because the measures "
    "are monotone and homogeneous"
)


@dataclass(frozen=True, eq=False)
class ConsistencyFinding:
    """A verdict with its reason. A notion that fails has a counterexample."""

    verdict: Literal["fails", "holds for this payment", "none found", "proved"]
    reason: str
    counterexample: ConsistencyCounterexample | None = None


@dataclass(frozen=True, eq=False)
class ConsistencyCheck:
    """A finding for each notion. `skipped` counts the trials whose risks were not finite."""

    findings: Mapping[str, ConsistencyFinding]
    trials: int
    seed: int
    skipped: int

    @property
    def verdicts(self) -> dict[str, str]:
        return {notion: finding.verdict for notion, finding in self.findings.items()}

    @property
    def counterexamples(self) -> dict[str, ConsistencyCounterexample]:
        cases = {notion: finding.counterexample for notion, finding in self.findings.items()}
        return {notion: case for notion, case in cases.items() if case}

    @property
    def violated(self) -> tuple[str, ...]:
        return tuple(self.counterexamples)

    @property
    def ok(self) -> bool:
        """Whether no notion failed, which is less than that all are proved."""
        return not self.violated

    def __str__(self) -> str:
        lines = [f"{name}: {one.verdict}: {one.reason}" for name, one in self.findings.items()]
        if self.skipped:
            lines.append(f"{self.skipped} trials were skipped: the risks were not finite")
        return "\n".join(lines)


def check_consistency(
    family: Family,
    tree: ScenarioTree,
    payments: Vector | None = None,
    *,
    seed: int = 0,
    trials: int = 200,
    rate: float | None = None,
) -> ConsistencyCheck:
    """Which notions of time consistency a family has on a tree.

    What no theorem settles is tested on `payments`, or without them by a search of up to `trials`
    attempts. Relevance is about no one payment, so it is always searched. `family` may be your own
    function of the tree and an array of payments, which returns the risk at every node; if it
    discounts, give its `rate`.

    >>> from polyrisk import AVaR, Nested, Recalculated
    >>> tree = ScenarioTree([-1, 0, 0, 1, 1, 2, 2], [1] + [0.5] * 6)
    >>> check_consistency(Nested(AVaR(tail=0.5)), tree).verdicts["strong"]
    'proved'
    >>> check_consistency(Recalculated(AVaR(tail=0.5)), tree, [0, -4, -2, -3]).violated
    ('strong', 'rejection')
    """
    evaluator = RiskEvaluator.of(family, tree, rate)
    search = Search(evaluator, count(trials, "trials"), count(seed, "seed", 0))
    paid = None if payments is None else payments_of(tree, payments)
    evaluator.finite_risks(np.zeros(len(tree)) if paid is None else paid)  # does it suit the tree?
    proofs = proofs_for(evaluator)
    with np.errstate(all="ignore"):
        found = _searched(search, proofs) if paid is None else _tested(search, paid)
        if "relevance" not in proofs:
            unseen, exhausted = search.relevance()
            found |= unseen
            if exhausted and unit_losses_suffice(evaluator):
                proofs["relevance"] = _EVERY_LEAF

    def finding(notion: str) -> ConsistencyFinding:
        if notion in found:
            return ConsistencyFinding("fails", str(found[notion]), found[notion])
        if notion in proofs:
            return ConsistencyFinding("proved", proofs[notion])
        if paid is None or notion == "relevance":
            return ConsistencyFinding(
                "none found", f"a search of up to {search.trials:,} trials is no proof"
            )
        return ConsistencyFinding("holds for this payment", "other payments were not tried")

    findings = {notion: finding(notion) for notion in NOTIONS}
    return ConsistencyCheck(findings, search.trials, search.seed, search.skipped)


def _searched(search: Search, proofs: Mapping[str, str]) -> Failures:
    found = search.steps([notion for notion in (*RECURSIVE, *WEAK) if notion not in proofs])
    return found if "deferral" in proofs else found | search.deferral()


def _tested(search: Search, payments: Floats) -> Failures:
    """The failures of one payment, each at the earliest stage that has one."""
    evaluator = search.evaluator
    # What happens with probability 0 must not excuse a weak notion, unless the family minds it.
    versions, surely = [payments], payments * evaluator.possible
    change = np.abs(evaluator.risks(surely) - evaluator.risks(payments))
    minded = evaluator.possible & (change > TOLERANCE * evaluator.sizes(surely))
    if (surely != payments).any() and not minded.any():
        versions.append(surely)
    found: Failures = {}
    try:
        for stage in search.stages:
            for version in versions:
                found = step_failures(evaluator, version, stage) | found
            found = deferral_failures(evaluator, payments, stage) | found
    except FloatingPointError:
        raise InputError(
            f"the family gave NaN or infinity when these payments were settled at stage {stage}"
        ) from None
    return found


__getattr__ = old_names(__name__)
