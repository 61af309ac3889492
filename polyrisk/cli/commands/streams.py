"""`polyrisk risk` for the measures of a whole stream: income risk and the Swiss Solvency Test."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from polyrisk.cli import output
from polyrisk.cli.commands.tree_risk import TreeRiskFlags
from polyrisk.cli.flags.delivery import OutputFlags, Views
from polyrisk.cli.flags.groups import refuse
from polyrisk.cli.flags.measures import MeasureFlags
from polyrisk.cli.flags.options import DataFlags, flag
from polyrisk.cli.flags.sources import amounts, read_source
from polyrisk.cli.flags.trees import TreeFlags
from polyrisk.data.files.reading import Reading
from polyrisk.data.trees.capital import read_capital
from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.dynamic.measures.income import IncomeRisk
from polyrisk.dynamic.measures.solvency import SwissSolvency
from polyrisk.dynamic.recursion.stopping import stopping_time
from polyrisk.errors import InputError
from polyrisk.inputs import naming, number, tail_level
from polyrisk.report.income import Income, income_fields, income_page, income_table
from polyrisk.report.solvency import SolvencyTest, solvency_fields, solvency_page, solvency_table

_INCOME = Views[Income]("risk", income_page, income_fields, income_table)
_SOLVENCY = Views[SolvencyTest]("risk", solvency_page, solvency_fields, solvency_table)
_PANEL = "Income and solvency"


@dataclass(frozen=True)
class IncomeFlags:
    discounts: Annotated[
        str | None,
        flag("--discounts", "C,C,C", _PANEL, "The factors of stages 0 to T + 1; or give --rate."),
    ] = None
    shortfall_costs: Annotated[
        str | None,
        flag("--shortfall-costs", "Q,Q", _PANEL, "Instead of a tail: one cost, or one by stage."),
    ] = None
    kopycka: Annotated[
        bool, flag("--kopycka", None, _PANEL, "Also count the surplus of a node's own income.")
    ] = False

    def measure(self, level: MeasureFlags, rate: float | None, depth: int) -> IncomeRisk:
        if (self.discounts is None) == (rate is None):
            raise InputError(
                f"--risk income needs either --discounts, with {depth + 2} factors for this tree, "
                "or a --rate such as 0.03"
            )
        if self.discounts is None:
            discounts = list((1 + number(rate, "--rate", 0)) ** -np.arange(depth + 2.0))
        else:
            discounts = amounts(self.discounts, "--discounts")
        keywords: dict[str, Any] = {"tail": tail_level(level.tail, level.confidence)}
        if self.shortfall_costs is not None:
            refuse("--shortfall-costs set the level", tail=level.tail, confidence=level.confidence)
            costs = amounts(self.shortfall_costs, "--shortfall-costs")
            keywords = {"shortfall_costs": costs[0] if len(costs) == 1 else costs}
        return IncomeRisk(discounts=discounts, kopycka=self.kopycka, **keywords)


Spread = Annotated[
    float | None,
    flag("--spread", "S", _PANEL, "The solvency test's cost of capital. Default: 0.06."),
]


def income_risk(
    files: DataFlags, level: MeasureFlags, flags: IncomeFlags, paid: TreeRiskFlags, out: OutputFlags
) -> None:
    source = read_source(files)
    if not isinstance(source.content, ScenarioTree):
        raise InputError("--risk income needs a tree as FILE: node, parent, probability, income")
    tree, origin = TreeFlags().load(source, files)
    measure = flags.measure(level, paid.rate, tree.depth)
    subject, incomes = paid.payments(tree, None)
    at = None if paid.at is None else stopping_time(tree, paid.at)
    with output.working("Measuring"):
        best = measure.solve(tree, incomes)
    nodes = best.nodes.assign(income=incomes)[["income", *best.nodes]]
    settings = {"risk": "income"} | vars(measure) | vars(paid) | origin
    out.deliver(Income(tree, measure, subject, nodes, best.certificate, at), _INCOME, settings)


def solvency_risk(
    files: DataFlags,
    level: MeasureFlags,
    spread: float | None,
    paid: TreeRiskFlags,
    out: OutputFlags,
) -> None:
    refuse("give the capital already discounted", rate=paid.rate)
    keywords = {} if spread is None else {"spread": spread}
    measure = SwissSolvency(tail=level.tail, confidence=level.confidence, **keywords)
    tree, origin = _capital(files)
    with output.working("Measuring"):
        summary = measure.summary(paid.narrowed(tree), at=paid.at)
    settings = {"risk": "solvency"} | vars(measure) | vars(paid) | origin
    out.deliver(SolvencyTest(tree, measure, summary, paid.at), _SOLVENCY, settings)


def _capital(files: DataFlags) -> tuple[ScenarioTree, dict[str, Any]]:
    """The reader of returns is no use here: it would take capital for prices."""
    reading = files.reading
    spelling = {name: reading.pop(name) for name in ("separator", "decimal", "encoding", "sheet")}
    reading |= {"probabilities": files.probabilities, "expected_returns": files.expected_returns}
    refuse("capital is read as it stands, with the probabilities in its file", **reading)
    if len(files.inputs or ()) != 1:
        raise InputError("--risk solvency needs one FILE: a tree, or a table of capital paths")
    name, notes = str(files.file), list[str]()
    with naming(name):
        tree = read_capital(name, notes, Reading(**spelling))
    for note in notes:
        output.note(note)
    return tree, {"file": name, "notes": notes, "nodes": len(tree)} | spelling
