"""The theorems that settle a notion for every payment, and the families that they cover."""

from collections.abc import Iterator

import numpy as np

from polyrisk.dynamic.consistency.family import RiskEvaluator
from polyrisk.dynamic.consistency.notions import RECURSIVE, WEAK
from polyrisk.dynamic.consistency.repair import Repaired
from polyrisk.dynamic.measures.nested import Conditional, DynamicMeasure, Nested, Recalculated
from polyrisk.dynamic.recursion.steps import schedule
from polyrisk.lp.measures.base import Measure, Polyhedral, Termwise
from polyrisk.lp.measures.entropic import Entropic
from polyrisk.lp.measures.shortfall import RobustShortfall
from polyrisk.lp.measures.terms import Mean, Shortfall, Tail
from polyrisk.lp.measures.var import VaR

Theorem = tuple[tuple[str, ...], str]  # the notions that it gives, and why
Edge = tuple[Measure, Measure]  # the measures of a node and of a child that has children


def proofs_for(evaluator: RiskEvaluator) -> dict[str, str]:
    """The reason for each notion that is proved. Nothing is known of the user's own function."""
    family = built_on(evaluator.family)
    if family is None:
        return {}
    measures, edges = _measures(evaluator, family)
    proofs: dict[str, str] = {}
    for notions, reason in _theorems(evaluator, measures, edges):
        proofs = dict.fromkeys(notions, reason) | proofs
    if all(map(_monetary, measures)):
        for notion in {"acceptance", "rejection"} & proofs.keys():
            proofs[f"weak {notion}"] = f"it follows from {notion}, as the measures are monotone"
    return proofs


def unit_losses_suffice(evaluator: RiskEvaluator) -> bool:
    """Whether every loss is at least a multiple of a loss of 1 at a leaf, in risk as in size."""
    family = built_on(evaluator.family)
    return family is not None and all(
        measure.coherent or type(measure) is VaR for measure in _measures(evaluator, family)[0]
    )


def built_on(family: object) -> DynamicMeasure | None:
    """The family, or the one that it repairs, if it is ours. A subclass may do anything."""
    inner = family.family if type(family) is Repaired else family
    ours = type(inner) in (Nested, Recalculated, Conditional)
    return inner if ours and isinstance(inner, DynamicMeasure) else None


def _measures(evaluator: RiskEvaluator, family: DynamicMeasure) -> tuple[list[Measure], list[Edge]]:
    tree = evaluator.tree
    measures, chosen = schedule(tree, family.risk)
    children = np.flatnonzero(evaluator.judged & (tree.parents >= 0))
    pairs = np.unique(np.column_stack([chosen[tree.parents[children]], chosen[children]]), axis=0)
    used = [measures[k] for k in np.unique(chosen[~tree.is_leaf])]
    return used, [(measures[j], measures[k]) for j, k in pairs]


def _theorems(
    evaluator: RiskEvaluator, measures: list[Measure], edges: list[Edge]
) -> Iterator[Theorem]:
    recursive = type(evaluator.family) in (Nested, Repaired)
    if not recursive:
        yield ("deferral",), "the risk depends only on the discounted sum of the payments"
    if all(map(_cash_invariant, measures)):
        if recursive:
            yield RECURSIVE, "the risk is a backward recursion of cash-invariant measures"
            yield ("deferral",), "cash-invariant measures pass on a sure payment at its value"
        elif evaluator.tree.depth <= 1:
            yield RECURSIVE, "the tree has only one step"
        else:
            yield from _entropic(measures, edges, 1 + evaluator.rate)
            yield from _quantiles(measures, edges)
    if all(type(m) is Entropic or (m.coherent and by_distribution(m)) for m in measures):
        yield ("relevance",), "every measure is at least the expected loss"


def _entropic(measures: list[Measure], edges: list[Edge], growth: float) -> Iterator[Theorem]:
    """Acciaio and Penner, Proposition 1.43. Aversion is per unit of money, so interest moves it."""
    aversion: dict[Measure, float] = {m: m.aversion for m in measures if type(m) is Entropic}
    if not all(measure in aversion for measure in measures):
        return
    changes = np.array([growth * aversion[child] / aversion[node] - 1 for node, child in edges])
    subject = "risk aversion" if growth == 1 else "risk aversion, in money of one date,"
    rises, falls = (changes > 1e-14).any(), (changes < -1e-14).any()
    if not rises and not falls:
        yield RECURSIVE, f"{subject} is constant, so the tower property applies"
    if not falls:
        yield ("acceptance",), f"{subject} never falls, so Jensen's inequality applies"
    if not rises:
        yield ("rejection",), f"{subject} never rises, so Jensen's inequality applies"


def _quantiles(measures: list[Measure], edges: list[Edge]) -> Iterator[Theorem]:
    """One VaR throughout, or one mixture of AVaRs."""
    if not measures or any(node != child for node, child in edges):
        return
    if all(type(measure) is VaR for measure in measures):
        yield WEAK, "a node's probability of a loss, or of a gain, is the mean of its children's"
    if not all(m.coherent and _made_of(m, Mean, Tail) for m in measures):
        return
    terms = [term for measure in measures for term in measure.polyhedral().terms if term.weight]
    tails = {term.tail if isinstance(term, Tail) else 1 for term in terms}
    if tails in ({0}, {1}):
        yield RECURSIVE, "the expectation and the worst case have the tower property"
    yield ("weak rejection",), "a node's AVaR is at least the mean of its children's"


def _made_of(measure: Measure, *kinds: type) -> bool:
    return isinstance(measure, Polyhedral) and all(type(term) in kinds for term in measure.terms)


def by_distribution(measure: Measure) -> bool:
    """Whether a polyhedral measure depends only on the distribution, unlike an envelope."""
    return _made_of(measure, Mean, Tail, Shortfall)


def _monetary(measure: Measure) -> bool:
    """Monotone and cash-invariant, with no risk in a payment of 0."""
    return measure.coherent or type(measure) in (VaR, Entropic, RobustShortfall)


def _cash_invariant(measure: Measure) -> bool:
    mass = measure.mass if isinstance(measure, Termwise) else None
    return _monetary(measure) or (mass is not None and abs(mass - 1) <= 1e-12)
