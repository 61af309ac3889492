"""`polyrisk income`."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from polyrisk.cli import output
from polyrisk.cli.flags.delivery import TableFlags, Views
from polyrisk.cli.flags.groups import refuse
from polyrisk.cli.flags.measures import Confidence, Tail
from polyrisk.cli.flags.options import MEASURE, FileFlags, flag
from polyrisk.cli.flags.payments import Column, PaymentFlags, Stage
from polyrisk.cli.flags.sources import amounts, read_source
from polyrisk.cli.flags.trees import TreeFlags
from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.dynamic.measures.income import IncomeRisk
from polyrisk.dynamic.recursion.stopping import stopping_time
from polyrisk.errors import InputError
from polyrisk.inputs import number, tail_level
from polyrisk.report.income import Income, income_fields, income_page, income_table

_VIEWS = Views[Income]("risk", income_page, income_fields, income_table)


@dataclass(frozen=True)
class IncomeFlags:
    tail: Tail = None
    confidence: Confidence = None
    rate: Annotated[float | None, flag("--rate", "R", MEASURE, "The interest for one stage.")] = (
        None
    )
    discounts: Annotated[
        str | None,
        flag("--discounts", "C,C,C", MEASURE, "The factors of stages 0 to T + 1; or give --rate."),
    ] = None
    shortfall_costs: Annotated[
        str | None,
        flag("--shortfall-costs", "Q,Q", MEASURE, "Instead of a tail: one cost, or one by stage."),
    ] = None
    kopycka: Annotated[
        bool, flag("--kopycka", None, MEASURE, "Also count the surplus of a node's own income.")
    ] = False

    def measure(self, depth: int) -> IncomeRisk:
        if (self.discounts is None) == (self.rate is None):
            raise InputError(
                f"income risk needs either --discounts, with {depth + 2} factors for this tree, "
                "or a --rate such as 0.03"
            )
        if self.discounts is None:
            discounts = list((1 + number(self.rate, "--rate", 0)) ** -np.arange(depth + 2.0))
        else:
            discounts = amounts(self.discounts, "--discounts")
        keywords: dict[str, Any] = {"tail": tail_level(self.tail, self.confidence)}
        if self.shortfall_costs is not None:
            refuse("--shortfall-costs set the level", tail=self.tail, confidence=self.confidence)
            costs = amounts(self.shortfall_costs, "--shortfall-costs")
            keywords = {"shortfall_costs": costs[0] if len(costs) == 1 else costs}
        return IncomeRisk(discounts=discounts, kopycka=self.kopycka, **keywords)


def income(
    *,
    files: FileFlags,
    flags: IncomeFlags,
    column: Column = None,
    at: Stage = None,
    out: TableFlags,
) -> None:
    """Measure the risk of an income stream on a tree, and find the best consumption."""
    out.check(*files.paths)
    source = read_source(files)
    if not isinstance(source.content, ScenarioTree):
        raise InputError("income risk needs a tree as FILE: node, parent, probability, income")
    tree, origin = TreeFlags().load(source, files)
    measure = flags.measure(tree.depth)
    subject, incomes = PaymentFlags(column).payments(tree, None)
    shown = None if at is None else stopping_time(tree, at)
    with output.working("Measuring"):
        best = measure.solve(tree, incomes)
    nodes = best.nodes.assign(income=incomes)[["income", *best.nodes]]
    used = {"column": column, "rate": flags.rate, "dynamic": None, "at": at}
    settings = {"risk": "income"} | vars(measure) | used | origin
    out.deliver(Income(tree, measure, subject, nodes, best.certificate, shown), _VIEWS, settings)
