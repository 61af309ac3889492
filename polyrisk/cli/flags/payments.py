"""What is paid on a tree: one of its columns, or the final wealth of a constant mix."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated

import numpy as np
import pandas as pd

from polyrisk.cli.flags.holdings import load_weights
from polyrisk.cli.flags.options import flag
from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.dynamic.measures.nested import Conditional, DynamicMeasure, Nested, Recalculated
from polyrisk.dynamic.recursion.payments import payments_of
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, listing, suggestion, vector
from polyrisk.portfolio.plans.rebalancing import Rebalancing
from polyrisk.report.valuation import Valuation

PANEL = "Risk on a tree"


class Dynamic(StrEnum):
    nested = "nested"
    recalculated = "recalculated"
    conditional = "conditional"


FAMILIES: dict[Dynamic, type[DynamicMeasure]] = {
    Dynamic.nested: Nested,
    Dynamic.recalculated: Recalculated,
    Dynamic.conditional: Conditional,
}


DynamicKind = Annotated[
    Dynamic | None,
    flag("--dynamic", "KIND", PANEL, "nested, recalculated or conditional. Default: nested."),
]


Column = Annotated[
    str | None, flag("--column", "NAME", PANEL, "The column of payments, if there are several.")
]
Stage = Annotated[
    int | None, flag("--at", "STAGE", PANEL, "Report this stage's nodes. The root's is 0.")
]


@dataclass(frozen=True)
class PaymentFlags:
    column: Column = None
    rate: Annotated[
        float | None, flag("--rate", "R", PANEL, "The interest for one stage. Default: 0.")
    ] = None

    def value(self, tree: ScenarioTree, measure: DynamicMeasure, weights: str | None) -> Valuation:
        subject, paid = self.payments(tree, weights)
        nodes = pd.DataFrame({"payment": paid, "risk": measure(tree, paid)}, tree.names)
        return Valuation(tree, measure, subject, nodes)

    def payments(self, tree: ScenarioTree, weights: str | None) -> tuple[str, Floats]:
        """What is paid, in words and at each node."""
        if weights is None:
            subject = f"the payments in {self._name(tree)!r}"
            return subject, payments_of(self.narrowed(tree), None)
        if self.column is not None:
            raise InputError("--column and --weights each say what is paid; give one")
        return "the final wealth of a constant mix", _constant_mix(tree, weights)

    def narrowed(self, tree: ScenarioTree) -> ScenarioTree:
        """The tree with only the chosen column."""
        name = self._name(tree)
        return tree.with_values(pd.DataFrame(tree.values)[[name]])

    def _name(self, tree: ScenarioTree) -> str:
        if (values := tree.values) is None:
            raise InputError("the tree has no values; add a column of payments")
        names = values.columns
        if self.column is None and len(names) > 1:
            raise InputError(
                f"the tree has the columns {listing(names)}. Choose the payments with --column, "
                "or give --weights if they are returns"
            )
        name = names[0] if self.column is None else self.column
        if name not in names:
            raise InputError(f"--column: the tree has no column {name!r}{suggestion(name, names)}")
        return name


def _constant_mix(tree: ScenarioTree, weights: str) -> Floats:
    """Wealth of 1, brought back to the weights at every node without cost, paid at the leaves."""
    market = Rebalancing.of(tree)
    mix = vector(
        load_weights(weights, "--weights", market.assets, None), "--weights", market.assets
    )
    if abs(mix.sum() - 1) > 1e-6:
        raise InputError(f"--weights add up to {mix.sum():,.10g}; on a tree they must add up to 1")
    return np.asarray(tree.along_paths(1 + (market.growth - 1) @ mix, np.multiply) * tree.is_leaf)
