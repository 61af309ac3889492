"""`polyrisk verify`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from polyrisk.cli import output
from polyrisk.cli.commands.audit import ResultFile, audit_result
from polyrisk.cli.commands.consistency import ConsistencyFlags
from polyrisk.cli.commands.tree_verify import tree_verify
from polyrisk.cli.flags import options
from polyrisk.cli.flags.delivery import OutputFlags
from polyrisk.cli.flags.groups import refuse
from polyrisk.cli.flags.payments import PaymentFlags
from polyrisk.cli.flags.shortfall import ShortfallFlags
from polyrisk.cli.flags.sources import Data, load_data, read_source, weights_or_equal
from polyrisk.cli.flags.trees import NO_TREE, ONE_PERIOD, TreeFlags
from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.lp.checks import verify as representation
from polyrisk.lp.checks.axioms import check_axioms
from polyrisk.lp.measures.base import Measure, Polyhedral
from polyrisk.lp.measures.shortfall import Convex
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
    choice: ShortfallFlags,
    paid: PaymentFlags,
    over_time: ConsistencyFlags,
    shape: TreeFlags,
    result: ResultFile = None,
    cvxpy: Cvxpy = False,
    axioms: Axioms = False,
    json: options.Json = False,
) -> None:
    """Check a measure's dual representation or its time consistency, or audit a --result."""
    if result is not None:
        unused = vars(choice) | vars(paid) | vars(over_time) | vars(shape)
        unused |= {"weights": weights, "cvxpy": cvxpy, "axioms": axioms}
        refuse("a --result states its own problem", **unused)
        raise typer.Exit(audit_result(result, files, json=json))
    measure, settings = choice.choose()
    inputs = *files.paths, *choice.paths, *([Path(weights)] if weights else [])
    OutputFlags().check(*inputs, tree=shape.save_tree)
    source, seed = read_source(files), shape.seed
    if over_time.consistency and isinstance(source.content, ScenarioTree):
        shape = replace(shape, seed=None)  # it seeds the search alone
    if shape.wanted(source):
        refuse(ONE_PERIOD, axioms=axioms)
        measure = choice.with_models(measure, None)
        tree, origin = shape.load(source, files)
        settings |= origin
        if over_time.consistency:
            refuse("it is not for --consistency", cvxpy=cvxpy)
            ok = over_time.report(tree, measure, weights, paid, settings, seed=seed, json=json)
        else:
            ok = tree_verify(tree, measure, weights, paid, settings, cvxpy=cvxpy, json=json)
    else:
        refuse(NO_TREE, **vars(paid), **vars(over_time))
        if choice.model:
            refuse("the axioms are tried on scenarios of their own", axioms=axioms)
        data = load_data(source, files)
        measure = choice.with_models(measure, data.returns.index)
        ok = _one_period(data, measure, weights, settings, cvxpy=cvxpy, axioms=axioms, json=json)
    raise typer.Exit(0 if ok else 1)


def _one_period(
    data: Data,
    measure: Measure,
    weights: str | None,
    settings: dict[str, Any],
    *,
    cvxpy: bool,
    axioms: bool,
    json: bool,
) -> bool:
    held = weights_or_equal(weights, data.returns.columns)

    ok, sections = True, []
    fields: Fields = {"weights": by_label(held)}
    with output.working("Verifying"):
        if isinstance(measure, Polyhedral | Convex) or cvxpy or not axioms:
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
    return ok
