"""The notions of consistency, each as a test of one payment."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from polyrisk._released import old_names
from polyrisk.dynamic.consistency.family import TOLERANCE, RiskEvaluator
from polyrisk.inputs import Bools, Floats

RECURSIVE = ("strong", "acceptance", "rejection")
WEAK = ("weak acceptance", "weak rejection")
NOTIONS = (*RECURSIVE, *WEAK, "relevance", "deferral")

ROUNDING = 1e-12  # far below the tolerance, so that what a premise forgives cannot cause a failure

_SETTLED = "but {right:z.10g} if each child pays minus its risk instead"
_STORIES = dict.fromkeys(RECURSIVE, _SETTLED) | {
    "weak acceptance": "although no child's is above 0",
    "weak rejection": "although no child's is below 0",
    "relevance": "although the payment is a loss of positive probability",
    "deferral": "but {right:z.10g} if payments are put off to the end with interest",
}


@dataclass(frozen=True, eq=False)
class ConsistencyCounterexample:
    """At `node` the family gives `payments` the risk `left`, which the notion compares with
    `right`: the risk of `other` there, or 0 if there is no other. Payments are for every node."""

    notion: str
    node: Hashable
    payments: pd.Series
    other: pd.Series | None
    left: float
    right: float

    @property
    def claim(self) -> str:
        story = _STORIES[self.notion].format(right=self.right)
        return f"the risk at {str(self.node)!r} is {self.left:z.10g}, {story}"

    def __str__(self) -> str:
        paid = self.payments[self.payments != 0]
        shown = [f"{amount:.10g} at {str(node)!r}" for node, amount in paid.head(8).items()]
        rest = f" and {len(paid) - 8:,} more" if len(paid) > 8 else ""
        return f"{self.claim}. Paid: {', '.join(shown) or 'nothing'}{rest}"


Failures = dict[str, ConsistencyCounterexample]


def step_failures(evaluator: RiskEvaluator, payments: Floats, stage: int) -> Failures:
    """The strong and weak notions from a stage to the next, for what is paid after that stage."""
    tree = evaluator.tree
    x = np.where((tree.stages > stage) | tree.is_leaf, payments, 0.0)
    risks, size = finite(evaluator.risks(x)), evaluator.sizes(x)
    other = evaluator.as_final_payment(-risks, stage + 1)
    as_final_payment = finite(evaluator.risks(other))
    here, margin = evaluator.judged & (tree.stages == stage), TOLERANCE * size
    above, below = (
        here & (risks - as_final_payment > margin),
        here & (as_final_payment - risks > margin),
    )

    def no_child(offends: Bools) -> Bools:
        return np.asarray(here & ~np.isin(np.arange(len(tree)), tree.parents[offends]))

    slack, zero = ROUNDING * size[tree.parents], np.zeros(len(tree))
    recursive = dict(zip(RECURSIVE, (above | below, above, below), strict=True))
    weak = {
        "weak acceptance": no_child(risks > slack) & (risks > margin),
        "weak rejection": no_child(risks < -slack) & (risks < -margin),
    }
    return _worst(evaluator, recursive, x, other, risks, as_final_payment) | _worst(
        evaluator, weak, x, None, risks, zero
    )


def deferral_failures(evaluator: RiskEvaluator, payments: Floats, stage: int) -> Failures:
    """Whether any node up to a stage minds if that stage's payments are put off to the end."""
    stages = evaluator.tree.stages
    other = np.where(stages == stage, 0.0, payments) + evaluator.as_final_payment(payments, stage)
    risks, later = finite(evaluator.risks(payments)), finite(evaluator.risks(other))
    margin = TOLERANCE * np.maximum(evaluator.sizes(payments), np.abs(risks))
    minds = evaluator.judged & (stages <= stage) & (np.abs(risks - later) > margin)
    return _worst(evaluator, {"deferral": minds}, payments, other, risks, later)


def relevance_failures(evaluator: RiskEvaluator, leaf: int, loss: float) -> tuple[Failures, float]:
    """Whether a loss at one leaf goes unseen at a node before it; and the least risk there."""
    tree = evaluator.tree
    x, expected = np.zeros(len(tree)), np.zeros(len(tree))
    x[leaf], expected[leaf], path = -loss, loss, [leaf]
    while (parent := int(tree.parents[node := path[-1]])) >= 0:
        expected[parent] = expected[node] * tree.probabilities[node] / (1 + evaluator.rate)
        path.append(parent)
    risks = finite(evaluator.risks(x))
    unseen = evaluator.judged & (risks <= 0) & (expected > ROUNDING)
    found = _worst(evaluator, {"relevance": unseen}, x, None, risks, np.zeros(len(tree)))
    return found, float(risks[path[1:]].min(initial=np.inf))


def finite(risks: Floats) -> Floats:
    if not np.isfinite(risks).all():
        raise FloatingPointError
    return risks


def _worst(
    evaluator: RiskEvaluator,
    failed: dict[str, Bools],
    payments: Floats,
    other: Floats | None,
    left: Floats,
    right: Floats,
) -> Failures:
    """For each notion that failed somewhere, the node at which the sides are furthest apart."""
    names, found = evaluator.tree.names, {}
    for notion, where in failed.items():
        if where.any():
            k = int(np.where(where, np.abs(left - right), -1).argmax())
            x = pd.Series(payments + 0.0, names, name="payment")
            y = None if other is None else pd.Series(other + 0.0, names, name="other")
            sides = float(left[k]) + 0.0, float(right[k]) + 0.0
            found[notion] = ConsistencyCounterexample(
                notion, names[k : k + 1].tolist()[0], x, y, *sides
            )
    return found


__getattr__ = old_names(__name__)
