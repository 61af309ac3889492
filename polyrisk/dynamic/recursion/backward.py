"""One backward recursion for trees and lattices alike."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from polyrisk.data.lattices.lattice import Fork, Lattice, Payments
from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.dynamic.recursion.payments import payments_of
from polyrisk.dynamic.recursion.steps import Schedule
from polyrisk.dynamic.recursion.stopping import When, stopping_time
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Vector, count

Model: TypeAlias = ScenarioTree | Lattice
# The risk of what follows a fork's nodes, given the same for their children.
Recursion: TypeAlias = Callable[[Fork, Floats], Floats]


def forks_of(model: Model, payments: Payments, what: str) -> tuple[Floats, list[Fork]]:
    """What each node pays, and the branches from the root down."""
    if isinstance(model, Lattice):
        return model.forks(payments, what)
    if not isinstance(model, ScenarioTree):
        raise InputError(f"expected a ScenarioTree or a Lattice, not {type(model).__name__}")
    own, p = payments_of(model, as_numbers(payments, what), what), model.probabilities
    return own, [Fork(t, nodes, below, p[below], own[below]) for t, nodes, below in model.families]


def as_numbers(payments: Payments, what: str) -> Vector | None:
    if callable(payments):
        raise InputError(
            f"on a tree the {what} are numbers. Give the rule to tree(), which builds it"
        )
    return payments


def backwards(forks: Sequence[Fork], size: int, recursion: Recursion) -> Floats:
    """The risk of all that follows each node, without the node's own payment."""
    risks = np.zeros(size)
    for fork in reversed(forks):
        risks[fork.nodes] = recursion(fork, risks[fork.children])
    return risks


def nesting(risk: Schedule, discount: float, depth: int) -> Recursion:
    """The recursion of a nested measure that is the same across each stage."""
    if isinstance(risk, Mapping):
        raise InputError("give one measure, or one for each stage: measures by node need a tree")
    measures = risk if isinstance(risk, Sequence) else [risk] * depth
    if len(measures) != depth:
        raise InputError(f"give a measure for each of the {depth} stages, not {len(measures)}")

    def recursion(fork: Fork, later: Floats) -> Floats:
        measure = measures[fork.stage].matched(pd.RangeIndex(fork.p.shape[1]))
        return discount * measure.value(fork.incomes - later, fork.p)

    return recursion


def nested_on_lattice(
    lattice: Lattice, risk: Schedule, payments: Payments, discount: float, at: When | None
) -> pd.Series:
    own, forks = lattice.forks(payments)
    risks = backwards(forks, len(lattice), nesting(risk, discount, lattice.depth))
    return labelled(lattice, risks - own, at)


def labelled(model: Model, risks: Floats, at: When | None) -> pd.Series:
    """The risks at every node, or `at` a stage or, on a tree, a stopping time."""
    series = pd.Series(risks + 0.0, model.names, name="risk", copy=False)
    if at is None:
        return series
    if isinstance(model, ScenarioTree):
        return series.iloc[stopping_time(model, at)]
    if (stage := count(at, "at, a stage of the lattice,", 0)) > model.depth:
        raise InputError(f"at: the lattice's last stage is {model.depth}, so it has no stage {at}")
    return series[model.names.get_level_values("stage") == stage]
