"""`polyrisk tree-risk`."""

from dataclasses import replace

from polyrisk.cli import output
from polyrisk.cli.flags.delivery import OutputFlags, Views
from polyrisk.cli.flags.measures import MeasureFlags
from polyrisk.cli.flags.options import FileFlags, Weights, paths_in
from polyrisk.cli.flags.payments import FAMILIES, Dynamic, DynamicKind, PaymentFlags, Stage
from polyrisk.cli.flags.sources import read_source
from polyrisk.cli.flags.trees import TreeFlags, note_narrow_tail
from polyrisk.dynamic.recursion.stopping import stopping_time
from polyrisk.inputs import number
from polyrisk.report.tree_files import valuation_fields, valuation_table
from polyrisk.report.valuation import Valuation, valuation_page

_VIEWS = Views[Valuation]("risk", valuation_page, valuation_fields, valuation_table)


def tree_risk(
    *,
    weights: Weights = None,
    files: FileFlags,
    choice: MeasureFlags,
    paid: PaymentFlags,
    dynamic: DynamicKind = None,
    at: Stage = None,
    shape: TreeFlags,
    out: OutputFlags,
) -> None:
    """Measure the risk of payments, or of a constant mix, at every node of a tree."""
    measure, settings = choice.choose()
    out.check(*files.paths, *paths_in(weights), tree=shape.save_tree)
    tree, origin = shape.load(read_source(files), files)
    kind, rate = dynamic or Dynamic.nested, number(paid.rate or 0, "--rate")
    nodes = None if at is None else stopping_time(tree, at)
    with output.working("Measuring"):
        result = paid.value(tree, FAMILIES[kind](measure, rate=rate), weights)
    if kind is Dynamic.nested:
        note_narrow_tail(tree, measure)
    used = vars(paid) | {"dynamic": kind, "at": at, "rate": rate, "weights": weights}
    out.deliver(replace(result, at=nodes), _VIEWS, settings | origin | used)
