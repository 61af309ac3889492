"""Multistage linear programs as users state them: the same few arrays at every node."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.dynamic.recursion.steps import (
    Schedule,
    Step,
    as_tree,
    discount_of,
    nested_risks,
    steps_of,
)
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Ints, Vector, floats, per_label, require_unique


@dataclass(frozen=True, kw_only=True, eq=False)
class Decision:
    """The `variables` x of a node, given those of its parent, u. They obey

        lower <= x <= upper,    row_lower <= matrix @ x + link @ u <= row_upper,

    and the node pays `reward @ x + carried @ u + payment`. Each array is a number, or has its
    natural shape, or has a first axis more, with an entry for every node of the tree. In a
    list of decisions for a lattice, that axis has an entry for every state of the stage.
    """

    variables: Sequence[Any] = ()
    lower: ArrayLike = 0
    upper: ArrayLike = np.inf
    matrix: ArrayLike | None = None
    link: ArrayLike | None = None
    row_lower: ArrayLike = -np.inf
    row_upper: ArrayLike = np.inf
    reward: ArrayLike = 0
    carried: ArrayLike = 0
    payment: ArrayLike = 0


@dataclass(frozen=True, eq=False)
class Layer:
    """A checked decision at some `nodes`. Each array has an entry for each of them, but
    `matrix` and `link` lack that axis where they are shared."""

    nodes: Ints
    variables: pd.Index
    lower: Floats
    upper: Floats
    matrix: Floats
    link: Floats
    row_lower: Floats
    row_upper: Floats
    reward: Floats
    carried: Floats
    payment: Floats

    def payments(self, x: Floats, u: Floats) -> Floats:
        return np.asarray(np.vecdot(self.reward, x) + np.vecdot(self.carried, u) + self.payment)

    def violation(self, x: Floats, u: Floats) -> float:
        rows = np.vecdot(self.matrix, x[:, None]) + np.vecdot(self.link, u[:, None])
        faults = self.lower - x, x - self.upper, self.row_lower - rows, rows - self.row_upper
        return max(float(fault.max(initial=0)) for fault in faults)


@dataclass(frozen=True, eq=False)
class Multistage:
    """Minimise the nested risk of the payments. `initial` stands for the root's parent."""

    tree: ScenarioTree
    steps: tuple[Step, ...]
    discount: float
    inner: Layer
    leaves: Layer
    initial: Floats

    @classmethod
    def of(
        cls,
        tree: ScenarioTree,
        risk: Schedule,
        decision: Decision,
        final: Decision | None = None,
        initial: float | Vector = 0,
        rate: float = 0,
    ) -> "Multistage":
        if not as_tree(tree).depth:
            raise InputError("the tree is a single node, so nothing is at risk; give it children")
        for given in (decision, final or decision):
            if not isinstance(given, Decision):
                raise InputError(f"expected a Decision, not {type(given).__name__}")
        width = len(decision.variables)
        inner = layer_of(decision, tree.names, np.flatnonzero(~tree.is_leaf), width)
        leaves = layer_of(final or decision, tree.names, np.flatnonzero(tree.is_leaf), width)
        start = per_label(initial, "initial", inner.variables) if width else np.empty(0)
        return cls(tree, steps_of(tree, risk), discount_of(rate), inner, leaves, start)

    def replay(self, inner: Floats, leaves: Floats) -> tuple[Floats, Floats, float]:
        """From the decisions alone: each node's payment and nested risk, and the worst breach."""
        states = self.tree.handed_down(inner, self.initial)
        payments, breach = np.empty(len(self.tree)), 0.0
        for layer, x in ((self.inner, inner), (self.leaves, leaves)):
            u = states[layer.nodes]
            payments[layer.nodes], breach = layer.payments(x, u), max(breach, layer.violation(x, u))
        return payments, nested_risks(self.steps, payments, self.discount), breach


_OPEN = {"lower": -np.inf, "row_lower": -np.inf, "upper": np.inf, "row_upper": np.inf}


def layer_of(
    decision: Decision, names: pd.Index, nodes: Ints, inherited: int, noun: str = "node"
) -> Layer:
    """The decision at some `nodes` among `names`, after a parent with `inherited` variables."""
    if isinstance(decision.variables, str):
        raise InputError(f"variables must be a list of names, not {decision.variables!r}")
    variables = pd.Index(list(decision.variables), tupleize_cols=False)
    require_unique(variables, "variables")
    given = {field.name: getattr(decision, field.name) for field in fields(decision)[1:]}
    arrays = {name: floats(0 if value is None else value, name) for name, value in given.items()}
    tables = [arrays[name] for name in ("matrix", "link") if given[name] is not None]
    if any(table.ndim < 2 for table in tables):
        raise InputError("matrix and link must be tables, with a line for each row")
    n, m = len(variables), tables[0].shape[-2] if tables else 0
    if not tables and any(np.isfinite(arrays[side]).any() for side in ("row_lower", "row_upper")):
        raise InputError("row_lower and row_upper need a matrix or a link")
    shapes: dict[str, tuple[int, ...]] = dict.fromkeys(("lower", "upper", "reward"), (n,))
    shapes |= {"row_lower": (m,), "row_upper": (m,), "carried": (inherited,), "payment": ()}
    shapes |= {"matrix": (m, n), "link": (m, inherited)}
    checked = {
        name: _spread(arrays[name], name, shapes[name], names, nodes, noun) for name in shapes
    }
    return Layer(nodes, variables, **checked)


def _spread(
    array: Floats, name: str, shape: tuple[int, ...], names: pd.Index, nodes: Ints, noun: str
) -> Floats:
    if array.shape == (len(names), *shape):
        array = array[nodes]
    elif array.shape not in ((), shape):
        raise InputError(
            f"{name} must have the shape {shape}, or {(len(names), *shape)} with an entry for "
            f"every {noun}, not {array.shape}"
        )
    shared = len(shape) == 2 and array.ndim < 3
    spread = np.broadcast_to(array, (1 if shared else nodes.size, *shape))
    if (bad := ~np.isfinite(spread) & (spread != _OPEN.get(name, 0))).any():
        where = np.argwhere(bad)[0]
        node = str(names[nodes[where[0]]])
        raise InputError(f"{name} at {noun} {node!r} holds {spread[tuple(where)]}; give a number")
    return spread[0] if shared else spread
