"""`polyrisk verify`."""

from typing import Annotated

import typer

from polyrisk.cli import output
from polyrisk.cli.flags.groups import refuse
from polyrisk.cli.flags.holdings import weights_or_equal
from polyrisk.cli.flags.options import Cvxpy, Json, ScenarioFlags, Weights, flag
from polyrisk.cli.flags.shortfall import ModelFlags
from polyrisk.cli.flags.sources import load_data, read_source
from polyrisk.cli.flags.views import ViewFlags
from polyrisk.documents.fields import Fields, axiom_fields, by_label, document, verification_fields
from polyrisk.lp.checks import verify as representation
from polyrisk.lp.checks.axioms import check_axioms
from polyrisk.lp.measures.base import Polyhedral
from polyrisk.lp.measures.shortfall import Convex
from polyrisk.portfolio.review import evaluate
from polyrisk.report.layout import page
from polyrisk.report.verification import axioms_page, verification_page

Axioms = Annotated[
    bool, flag("--axioms", None, "Checks", "Also search for counterexamples to coherence.")
]


def verify(
    *,
    weights: Weights = None,
    files: ScenarioFlags,
    beliefs: ViewFlags,
    choice: ModelFlags,
    cvxpy: Cvxpy = False,
    axioms: Axioms = False,
    json: Json = False,
) -> None:
    """Check that a measure's formula, its linear program and their dual agree."""
    measure, settings = choice.choose()
    if choice.model:
        refuse("the axioms are tried on scenarios of their own", axioms=axioms)
    data = beliefs.applied(load_data(read_source(files), files))
    measure = choice.with_models(measure, data.scenarios.rows.names)
    held = weights_or_equal(weights, data.returns)

    ok, sections = True, []
    fields: Fields = {"weights": by_label(held)}
    with output.working("Verifying"):
        if isinstance(measure, Polyhedral | Convex) or cvxpy or not axioms:
            result = evaluate(data.scenarios, measure, held)
            z, p = result.outcomes, result.probabilities
            check = representation.verify(measure, z, probabilities=p, cvxpy=cvxpy)
            ok = check.ok
            sections.append(verification_page(check, result))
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
