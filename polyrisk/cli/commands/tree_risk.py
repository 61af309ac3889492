"""`polyrisk risk` on a tree."""

from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Annotated, Any

from polyrisk.cli import output
from polyrisk.cli.flags.delivery import OutputFlags, Views
from polyrisk.cli.flags.options import flag
from polyrisk.cli.flags.payments import PANEL, PaymentFlags
from polyrisk.cli.flags.trees import note_narrow_tail
from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.dynamic.measures.nested import Conditional, DynamicMeasure, Nested, Recalculated
from polyrisk.dynamic.recursion.stopping import stopping_time
from polyrisk.inputs import number
from polyrisk.lp.measures.base import Measure
from polyrisk.report.tree_files import valuation_fields, valuation_table
from polyrisk.report.valuation import Valuation, valuation_page

_VIEWS = Views[Valuation]("risk", valuation_page, valuation_fields, valuation_table)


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


@dataclass(frozen=True)
class TreeRiskFlags(PaymentFlags):
    dynamic: DynamicKind = None
    at: Annotated[
        int | None, flag("--at", "STAGE", PANEL, "Report this stage's nodes. The root's is 0.")
    ] = None


def tree_risk(
    tree: ScenarioTree,
    measure: Measure,
    weights: str | None,
    flags: TreeRiskFlags,
    out: OutputFlags,
    settings: dict[str, Any],
) -> None:
    kind, rate = flags.dynamic or Dynamic.nested, number(flags.rate or 0, "--rate")
    at = None if flags.at is None else stopping_time(tree, flags.at)
    with output.working("Measuring"):
        result = flags.value(tree, FAMILIES[kind](measure, rate=rate), weights)
    if kind is Dynamic.nested:
        note_narrow_tail(tree, measure)
    used = vars(flags) | {"dynamic": kind, "rate": rate, "weights": weights}
    out.deliver(replace(result, at=at), _VIEWS, settings | used)
