"""A lattice and its decisions as users state them, checked and made into one program."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd

from polyrisk.data.lattices.lattice import Lattice
from polyrisk.dynamic.multistage.deterministic_equivalent import units_of
from polyrisk.dynamic.multistage.lattices.program import LatticeProgram
from polyrisk.dynamic.multistage.program import Decision, Layer, layer_of
from polyrisk.dynamic.recursion.steps import discount_of
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Ints, Vector, floats, naming, per_label

ARRAYS = tuple(field.name for field in fields(Decision)[1:])


def lattice_program(
    lattice: Lattice,
    decision: Decision | Sequence[Decision],
    final: Decision | None,
    initial: float | Vector,
    rate: float,
) -> LatticeProgram:
    """A list has a decision for each stage. One decision serves all, as on a tree, and then the
    first axis of its arrays runs over all the lattice's states."""
    stages, states = lattice.names.get_level_values("stage"), states_by_stage(lattice)
    decisions = _by_stage(decision, final, lattice.depth)
    inherited = _inherited(decisions[0])
    layers: list[Layer] = []
    for t, one in enumerate(decisions):
        names, nodes = states[t], np.arange(len(states[t]))
        if isinstance(decision, Decision):
            names, nodes = lattice.names.get_level_values("state"), np.flatnonzero(stages == t)
        width = len(layers[-1].variables) if t else len(inherited)
        with naming(f"stage {t}"):
            layers.append(layer_of(_by_label(one, names), names, nodes, width, "state"))
    start = per_label(initial, "initial", inherited) if len(inherited) else np.empty(0)
    moves = [
        np.unique(lattice.transitions(t), axis=0, return_inverse=True) for t in range(lattice.depth)
    ]
    return assembled(
        states,
        layers,
        [(p, rows.ravel()) for p, rows in moves],
        pd.Series(start, inherited, copy=True),
        discount_of(rate),
        units_of(layers, start),
    )


def assembled(
    states: Sequence[pd.Index],
    layers: Sequence[Layer],
    moves: Sequence[tuple[Floats, Ints]],
    initial: pd.Series,
    discount: float,
    units: tuple[float, float],
) -> LatticeProgram:
    """`moves` has each stage's distinct probabilities, and the row of them for each state."""
    owned = [_owned(layer) for layer in layers]
    p, rows = zip(*moves, strict=True)
    return LatticeProgram(
        states, owned, p, rows, list(map(_read, owned)), initial, discount, *units
    )


def states_by_stage(lattice: Lattice) -> list[pd.Index]:
    stages, labels = (lattice.names.get_level_values(level) for level in ("stage", "state"))
    return [labels[stages == t] for t in range(lattice.depth + 1)]


def _owned(layer: Layer) -> Layer:
    """A copy. As on a tree, a side beyond 1e20 stands for none."""
    copies: dict[str, Any] = {name: np.array(getattr(layer, name)) for name in ARRAYS}
    for name, sign in (("lower", -1), ("row_lower", -1), ("upper", 1), ("row_upper", 1)):
        copies[name][sign * copies[name] >= 1e20] = sign * np.inf
    return replace(layer, **copies)


def _read(layer: Layer) -> Ints:
    """The parent's variables that matter here. The fewer they are, the sooner the bounds meet."""
    linked = layer.link.any(axis=tuple(range(layer.link.ndim - 1)))
    return np.flatnonzero(linked | layer.carried.any(axis=0))


def _by_stage(
    decision: Decision | Sequence[Decision], final: Decision | None, depth: int
) -> list[Decision]:
    given: list[object]
    if not isinstance(decision, list | tuple):
        given = [*[decision] * depth, decision if final is None else final]
    elif len(given := [*decision, *[final] * (final is not None)]) != depth + 1:
        raise InputError(
            f"give a Decision for each stage from 0 to {depth}, which makes {depth + 1}, not "
            f"{len(given)}"
        )
    decisions = []
    for t, one in enumerate(given):
        if not isinstance(one, Decision):
            raise InputError(f"stage {t}: expected a Decision, not {type(one).__name__}")
        decisions.append(one)
    return decisions


def _inherited(first: Decision) -> pd.Index:
    """What `initial` gives: the first stage's own variables, unless it reads another number."""
    own: pd.Index = pd.Index(list(first.variables), tupleize_cols=False)
    for name in ("link", "carried"):
        if (given := getattr(first, name)) is not None and (shape := floats(given, name).shape):
            return own if shape[-1] == len(own) else pd.RangeIndex(shape[-1])
    return own


def _by_label(decision: Decision, states: pd.Index) -> Decision:
    """A table whose rows bear the states' names is put in their order."""
    tables: dict[str, Any] = {
        name: table.loc[states]
        for name in ARRAYS
        if isinstance(table := getattr(decision, name), pd.DataFrame | pd.Series)
        and name not in ("matrix", "link")
        and table.ndim == (1 if name == "payment" else 2)
        and states.is_unique
        and set(table.index) == set(states)
    }
    return replace(decision, **tables)
