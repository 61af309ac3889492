"""Capital on a tree, as seen from the nodes of a stopping time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from polyrisk.data.scenarios import Table
from polyrisk.data.trees.paths import tree_from_paths
from polyrisk.data.trees.tree import ScenarioTree, grouped
from polyrisk.dynamic.recursion.payments import payments_of
from polyrisk.dynamic.recursion.stopping import When, descendants, stopping_time
from polyrisk.errors import InputError
from polyrisk.inputs import Bools, Floats, Ints, Vector, vector
from polyrisk.lp.measures.base import Measure


@dataclass(frozen=True, eq=False)
class Capital:
    """`values` has the capital at every node. For each node at or below one of the `stops`,
    `owners` has the place of that stop among them, `p` the probability given it, and `years` the
    distance from it. Nodes before the stopping time have the year -1."""

    tree: ScenarioTree
    values: Floats
    stops: Ints
    owners: Ints
    p: Floats
    years: Ints
    single: bool  # whether figures are plain numbers, for the root

    @classmethod
    def of(
        cls,
        source: ScenarioTree | Table,
        capital: Vector | None,
        at: When | None,
        probabilities: Vector | None,
    ) -> "Capital":
        tree = _tree(source, capital, probabilities)
        if (early := tree.is_leaf & (tree.stages < max(tree.depth, 1))).any():
            node = int(early.argmax())
            raise InputError(
                f"solvency needs paths of equal length, at least one year, but the one to "
                f"{str(tree.names[node])!r} ends at stage {tree.stages[node]}; extend it"
            )
        stops = stopping_time(tree, 0 if at is None else at)
        above, p = descendants(tree, stops)
        places = np.zeros(len(tree), dtype=np.intp)
        places[stops] = np.arange(stops.size)
        years = np.where(above < 0, -1, tree.stages - tree.stages[above])
        return cls(tree, _values(tree, capital), stops, places[above], p, years, at is None)

    @cached_property
    def next(self) -> Bools:
        """The nodes a year ahead. A stop that is a leaf stands for itself."""
        return np.asarray((self.years == 1) | ((self.years == 0) & self.tree.is_leaf))

    def risks(self, measure: Measure, z: Floats, nodes: Bools) -> Floats:
        """For each stop, the sum over the years of the risk of z at these nodes."""
        found = np.flatnonzero(nodes)
        keys = self.owners[found] * (self.tree.depth + 1) + self.years[found]
        found, total = found[np.argsort(keys, kind="stable")], np.zeros(self.stops.size)
        _, first, widths = np.unique(np.sort(keys), return_index=True, return_counts=True)
        for alike in grouped(np.arange(first.size), widths):
            rows = found[first[alike, None] + np.arange(widths[alike[0]])]
            np.add.at(total, self.owners[rows[:, 0]], measure.value(z[rows], self.p[rows]))
        return total

    def split(self, measure: Measure, values: Floats) -> tuple[Floats, Floats]:
        """The risk of next year's values, and the sum of the risks of their later changes."""
        changes = values - values[self.tree.parents]
        return self.risks(measure, values, self.next), self.risks(measure, changes, self.years > 1)

    def labelled(self, figures: Floats, name: str) -> float | pd.Series:
        if self.single:
            return float(figures[0]) + 0.0
        return pd.Series(figures + 0.0, self.tree.names[self.stops], name=name)


def _tree(
    source: ScenarioTree | Table, capital: Vector | None, probabilities: Vector | None
) -> ScenarioTree:
    if isinstance(source, ScenarioTree):
        if probabilities is not None:
            raise InputError("a tree holds its probabilities; they are given only with paths")
        return source
    if capital is not None:
        raise InputError("a table of paths holds the capital; it is given only with a tree")
    try:
        return tree_from_paths(source, probabilities, includes_root=True)
    except InputError as error:
        layout = "a table of capital has a row for each path, and begins with today's capital"
        raise InputError(f"{error} ({layout})") from None


def _values(tree: ScenarioTree, capital: Vector | None) -> Floats:
    """Capital is a level, so a node that is left out cannot count as 0, as a payment would."""
    if capital is not None:
        return vector(capital, "capital", tree.names)
    payments_of(tree, None, "capital")  # says why, if the tree's values cannot serve
    column = np.asarray(tree.values)[:, 0].copy()
    vector(np.where(tree.parents < 0, 0, column), "capital", tree.names)
    return column  # only the summary needs the root's
