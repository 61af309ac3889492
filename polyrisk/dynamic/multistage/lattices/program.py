"""A multistage program whose data depend on the past only through the state of a lattice."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from polyrisk.dynamic.multistage.lattices.branches import on_branches
from polyrisk.dynamic.multistage.program import Layer
from polyrisk.dynamic.multistage.sddp.stage import Stage
from polyrisk.dynamic.recursion.risk_rows import coherent
from polyrisk.dynamic.recursion.steps import Schedule, one_step
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Ints, listing, naming, suggestion
from polyrisk.lp.measures.avar import Expectation
from polyrisk.lp.measures.base import Measure


@dataclass(frozen=True, eq=False)
class LatticeProgram:
    """`layers[t]` has an entry for each of the `states[t]`, of which stage 0 has one. State k
    moves on with the probabilities `p[t][rows[t][k]]`, so like states share a row.

    `handed[t]` are the variables that stage t reads of the one before, or of `initial`. In the
    `stages`, 1 stands for `size` in a variable, and for `unit` in a payment or a risk.
    """

    states: Sequence[pd.Index]
    layers: Sequence[Layer]
    p: Sequence[Floats]
    rows: Sequence[Ints]
    handed: Sequence[Ints]
    initial: pd.Series
    discount: float = 1
    size: float = 1
    unit: float = 1

    @property
    def depth(self) -> int:
        return len(self.p)

    @property
    def start(self) -> Floats:
        """The state that the first of the `stages` is given."""
        return np.asarray(self.initial.to_numpy()[self.handed[0]] / self.size)

    def order(self, t: int) -> Ints:
        """The variables as `stages[t]` has them: first those that are handed on."""
        first = self.handed[t + 1] if t < self.depth else np.empty(0, dtype=np.intp)
        return np.append(first, np.setdiff1d(np.arange(len(self.layers[t].variables)), first))

    def measured(self, measures: Sequence[Measure]) -> list[Stage]:
        """The `stages`, under a measure for each move."""
        pairs = zip(self.stages[1:], measures, strict=True)
        return [self.stages[0], *(replace(stage, measure=measure) for stage, measure in pairs)]

    @cached_property
    def stages(self) -> list[Stage]:
        """The form that SDDP takes. Deciding needs no measure, so theirs is the expectation."""
        stages, p = [], np.ones((1, 1))
        for t, layer in enumerate(self.layers):
            last = t == self.depth
            rows = np.zeros(layer.nodes.size, dtype=np.intp) if last else self.rows[t]
            markov_states, owners = _markov_states(layer, rows)
            width = 0 if last else self.handed[t + 1].size
            stages.append(Stage(self._standard(t), width, markov_states, p, Expectation()))
            p = p if last else self.p[t][owners]
        return stages

    def _standard(self, t: int) -> Layer:
        """Scaled and discounted, and with a row for each bound that is not 0."""
        layer, order, read = self.layers[t], self.order(t), self.handed[t]
        lower, upper = layer.lower[:, order] / self.size, layer.upper[:, order] / self.size
        floor = np.where((lower >= 0).all(axis=0), 0, -np.inf)
        cap = np.where((upper <= 0).all(axis=0), 0, np.inf)
        boxed = ((lower != floor) | (upper != cap)).any(axis=0)
        ones, weight = np.eye(order.size)[boxed], self.discount**t / self.unit
        return Layer(
            layer.nodes,
            layer.variables[order],
            lower=np.broadcast_to(floor, lower.shape),
            upper=np.broadcast_to(cap, upper.shape),
            matrix=_above(layer.matrix[..., order], ones),
            link=_above(layer.link[..., read], np.zeros((len(ones), read.size))),
            row_lower=np.hstack([layer.row_lower / self.size, lower[:, boxed]]),
            row_upper=np.hstack([layer.row_upper / self.size, upper[:, boxed]]),
            reward=layer.reward[:, order] * (weight * self.size),
            carried=layer.carried[:, read] * (weight * self.size),
            payment=layer.payment * weight,
        )


def _above(tables: Floats, rows: Floats) -> Floats:
    return np.concatenate([tables, np.broadcast_to(rows, tables.shape[:-2] + rows.shape)], axis=-2)


def _markov_states(layer: Layer, rows: Ints) -> tuple[Ints, Ints | slice]:
    """States share an LP if they have one future, matrix and reward. Also each LP's row of p."""
    matrices = layer.matrix.reshape(rows.size, -1) if layer.matrix.ndim == 3 else layer.reward
    own = np.hstack([layer.reward, matrices])
    if (own == own[0]).all():
        return rows, slice(None)
    _, first, kinds = np.unique(
        np.column_stack([rows, own]), axis=0, return_index=True, return_inverse=True
    )
    return kinds.ravel(), rows[first]


def stage_measures(risk: Schedule, p: Sequence[Floats]) -> list[Measure]:
    """A coherent measure for each move."""
    if isinstance(risk, Mapping | pd.Series):
        raise InputError("give one measure, or one for each stage: measures by node need a tree")
    given = risk if isinstance(risk, list | tuple) else [risk] * len(p)
    if len(given) != len(p):
        raise InputError(f"give a measure for each of the {len(p)} stages, not {len(given)}")
    measures = [coherent(one_step(measure)) for measure in given]
    for t, chances in enumerate(p):
        with naming(f"the measure of the move to stage {t + 1}"):
            measures[t] = on_branches(measures[t], chances)
    return measures


def state_of(name: Any, names: pd.Index, what: str) -> int:
    if name is None and len(names) == 1:
        return 0
    if name is None and name not in names:
        raise InputError(f"{what}: give the state, which is one of {listing(names)}")
    if name not in names:
        raise InputError(f"{what}: there is no state {name!r}{suggestion(name, names)}")
    return int(names.get_indexer(pd.Index([name], tupleize_cols=False))[0])
