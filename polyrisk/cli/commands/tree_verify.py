"""`polyrisk verify` on a tree."""

from typing import Any

from polyrisk.cli import output
from polyrisk.cli.flags.payments import PaymentFlags
from polyrisk.cli.flags.trees import note_narrow_tail
from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.dynamic.checks.verify import verify
from polyrisk.dynamic.measures.nested import Nested
from polyrisk.inputs import number
from polyrisk.lp.measures.base import Measure
from polyrisk.report.documents import document
from polyrisk.report.tree_files import tree_verification_fields
from polyrisk.report.valuation import tree_verification_page


def tree_verify(
    tree: ScenarioTree,
    measure: Measure,
    weights: str | None,
    flags: PaymentFlags,
    settings: dict[str, Any],
    *,
    cvxpy: bool,
    json: bool,
) -> bool:
    """Report the routes to the nested risk, and return whether they agree."""
    columns = 0 if tree.values is None else tree.values.shape[1]
    if weights is None and flags.column is None and columns > 1:
        output.note("No --weights or --column given, so the columns are assets of equal weight.")
        weights = f"*={1 / columns!r}"
    nested = Nested(measure, rate=number(flags.rate or 0, "--rate"))
    result = flags.value(tree, nested, weights)
    note_narrow_tail(tree, measure)
    with output.working("Verifying"):
        check = verify(nested, result.nodes["payment"].to_numpy(), tree=tree, cvxpy=cvxpy)
    if json:
        used = vars(flags) | {"rate": nested.rate, "weights": weights}
        output.result(document("verify", settings | used, tree_verification_fields(check, result)))
    else:
        output.result(tree_verification_page(check, result))
    return check.ok
