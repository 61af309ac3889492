"""`polyrisk verify`."""

from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from polyrisk.cli import options, output
from polyrisk.cli.delivery import OutputFlags
from polyrisk.cli.flags import refuse
from polyrisk.cli.measures import MeasureFlags
from polyrisk.cli.payments import PaymentFlags
from polyrisk.cli.sources import load_data, load_weights, read_source
from polyrisk.cli.tree_verify import tree_verify
from polyrisk.cli.trees import NO_TREE, TreeFlags
from polyrisk.lp import verify as representation
from polyrisk.lp.axioms import check_axioms
from polyrisk.lp.measure import Polyhedral
from polyrisk.portfolio.evaluation import evaluate
from polyrisk.report.documents import Fields, axiom_fields, by_label, document, verification_fields
from polyrisk.report.layout import page
from polyrisk.report.verification import axioms_page, verification_page

Cvxpy = Annotated[bool, typer.Option("--cvxpy", help="Also solve with cvxpy and Clarabel.")]
Axioms = Annotated[
    bool, typer.Option("--axioms", help="Also search for counterexamples to coherence.")
]


def verify(
    *,
    weights: options.Weights = None,
    files: options.ScenarioFlags,
    choice: MeasureFlags,
    paid: PaymentFlags,
    shape: TreeFlags,
    cvxpy: Cvxpy = False,
    axioms: Axioms = False,
    json: options.Json = False,
) -> None:
    """Compare a measure's formula, primal LP and dual LP on one portfolio, or on a tree."""
    measure, settings = choice.choose()
    OutputFlags().check(*files.paths, *([Path(weights)] if weights else []), tree=shape.save_tree)
    source = read_source(files)
    if shape.wanted(source):
        refuse("it is for one period, not for a tree", axioms=axioms)
        tree, origin = shape.load(source, files)
        agree = tree_verify(tree, measure, weights, paid, settings | origin, cvxpy=cvxpy, json=json)
        raise typer.Exit(0 if agree else 1)
    refuse(NO_TREE, **vars(paid))
    data = load_data(source, files)
    assets = data.returns.columns
    if weights is None:
        output.note("No --weights given, so the assets have equal weights.")
    held = pd.Series(1 / len(assets), assets) if weights is None else load_weights(weights, assets)

    ok, sections = True, []
    fields: Fields = {"weights": by_label(held)}
    with output.working("Verifying"):
        if isinstance(measure, Polyhedral) or cvxpy or not axioms:
            result = evaluate(data.returns, measure, held, probabilities=data.probabilities)
            z, p = result.outcomes, result.probabilities
            check = representation.verify(measure, z, probabilities=p, cvxpy=cvxpy)
            ok = check.ok
            sections.append(verification_page(check, z, p))
            fields |= verification_fields(check, z)
        else:
            output.note(f"{measure!r} has no linear program, so only the axioms are checked.")
        if axioms:
            search = check_axioms(measure)
            ok = ok and search.ok
            sections.append(axioms_page(search))
            fields["axioms"] = axiom_fields(search)
    if json:
        output.result(document("verify", settings | data.settings, {"ok": ok} | fields))
    else:
        output.result(page(*sections))
    raise typer.Exit(0 if ok else 1)
