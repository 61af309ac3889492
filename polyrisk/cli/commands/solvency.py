"""`polyrisk solvency`."""

from typing import Annotated, Any

from polyrisk.cli import output
from polyrisk.cli.flags.delivery import TableFlags, Views
from polyrisk.cli.flags.measures import Confidence
from polyrisk.cli.flags.options import MEASURE, TextFlags, flag
from polyrisk.cli.flags.payments import Column, PaymentFlags, Stage
from polyrisk.data.files.reading import Reading
from polyrisk.data.trees.capital import read_capital
from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.dynamic.measures.solvency import SwissSolvency
from polyrisk.errors import InputError
from polyrisk.inputs import naming
from polyrisk.report.solvency import SolvencyTest, solvency_fields, solvency_page, solvency_table

_VIEWS = Views[SolvencyTest]("risk", solvency_page, solvency_fields, solvency_table)

SolvencyTail = Annotated[
    float | None, flag("--tail", "P", MEASURE, "The tail's probability. Default: 0.01.")
]
Spread = Annotated[
    float | None, flag("--spread", "S", MEASURE, "The cost of capital. Default: 0.06.")
]


def solvency(
    *,
    files: TextFlags,
    tail: SolvencyTail = None,
    confidence: Confidence = None,
    spread: Spread = None,
    column: Column = None,
    at: Stage = None,
    out: TableFlags,
) -> None:
    """Run the Swiss Solvency Test on a tree of discounted capital, or on simulated paths."""
    out.check(*files.paths)
    keywords = {} if spread is None else {"spread": spread}
    measure = SwissSolvency(tail=tail, confidence=confidence, **keywords)
    tree, origin = _capital(files)
    with output.working("Measuring"):
        summary = measure.summary(PaymentFlags(column).narrowed(tree), at=at)
    used = {"column": column, "rate": None, "dynamic": None, "at": at}
    settings = {"risk": "solvency"} | vars(measure) | used | origin
    out.deliver(SolvencyTest(tree, measure, summary, at), _VIEWS, settings)


def _capital(files: TextFlags) -> tuple[ScenarioTree, dict[str, Any]]:
    """The reader of returns is no use here: it would take capital for prices."""
    spelling = {name: value for name, value in vars(files).items() if name != "inputs"}
    if len(files.inputs or ()) != 1:
        raise InputError("the solvency test needs one FILE: a tree, or a table of capital paths")
    name, notes = str(files.file), list[str]()
    with naming(name):
        tree = read_capital(name, notes, Reading(**spelling))
    for note in notes:
        output.note(note)
    return tree, {"file": name, "notes": notes, "nodes": len(tree)} | spelling
