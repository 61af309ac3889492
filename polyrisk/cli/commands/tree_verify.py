"""`polyrisk tree-verify`."""

import typer

from polyrisk.cli import output
from polyrisk.cli.flags.delivery import TableFlags
from polyrisk.cli.flags.measures import MeasureFlags
from polyrisk.cli.flags.options import Cvxpy, FileFlags, Json, Weights, paths_in
from polyrisk.cli.flags.payments import PaymentFlags
from polyrisk.cli.flags.sources import read_source
from polyrisk.cli.flags.trees import TreeFlags, note_narrow_tail
from polyrisk.documents.fields import document
from polyrisk.dynamic.checks.verify import verify
from polyrisk.dynamic.measures.nested import Nested
from polyrisk.inputs import number
from polyrisk.report.tree_files import tree_verification_fields
from polyrisk.report.valuation import tree_verification_page


def tree_verify(
    *,
    weights: Weights = None,
    files: FileFlags,
    choice: MeasureFlags,
    paid: PaymentFlags,
    shape: TreeFlags,
    cvxpy: Cvxpy = False,
    json: Json = False,
) -> None:
    """Check a nested risk on a tree against the multistage LP and its dual."""
    measure, settings = choice.choose()
    TableFlags().check(*files.paths, *paths_in(weights), tree=shape.save_tree)
    tree, origin = shape.load(read_source(files), files)
    settings |= origin
    columns = 0 if tree.values is None else tree.values.shape[1]
    if weights is None and paid.column is None and columns > 1:
        output.note("No --weights or --column given, so the columns are assets of equal weight.")
        weights = f"*={1 / columns!r}"
    nested = Nested(measure, rate=number(paid.rate or 0, "--rate"))
    result = paid.value(tree, nested, weights)
    note_narrow_tail(tree, measure)
    with output.working("Verifying"):
        check = verify(nested, result.nodes["payment"].to_numpy(), tree=tree, cvxpy=cvxpy)
    if json:
        used = vars(paid) | {"rate": nested.rate, "weights": weights}
        output.result(document("verify", settings | used, tree_verification_fields(check, result)))
    else:
        output.result(tree_verification_page(check, result))
    raise typer.Exit(0 if check.ok else 1)
