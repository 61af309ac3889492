"""`polyrisk verify`."""

from typing import Annotated

import typer

from polyrisk.cli import output
from polyrisk.cli.flags.amendments import benchmark_of
from polyrisk.cli.flags.groups import refuse
from polyrisk.cli.flags.holdings import weights_or_equal
from polyrisk.cli.flags.options import MEASURE, Cvxpy, Json, ScenarioFlags, Weights, flag
from polyrisk.cli.flags.rules import RuleFlags
from polyrisk.cli.flags.shortfall import ModelFlags
from polyrisk.cli.flags.sources import load_data, read_source
from polyrisk.cli.flags.views import ViewFlags
from polyrisk.data.scenarios import Scenarios
from polyrisk.data.units import rate
from polyrisk.documents.fields import Fields, axiom_fields, by_label, document, verification_fields
from polyrisk.lp.checks import verify as representation
from polyrisk.lp.checks.axioms import check_axioms
from polyrisk.lp.measures.base import Measure
from polyrisk.lp.measures.var import VaR
from polyrisk.portfolio.problem import Problem
from polyrisk.portfolio.review import evaluate
from polyrisk.portfolio.rules.constraints import Constraints
from polyrisk.report.layout import page
from polyrisk.report.verification import axioms_page, verification_page

Axioms = Annotated[
    bool, flag("--axioms", None, "Checks", "Also search for counterexamples to coherence.")
]
Benchmark = Annotated[
    str | None,
    flag("--benchmark", "NAME", MEASURE, "For dominance: a column of FILE, or a file."),
]


def verify(
    *,
    weights: Weights = None,
    files: ScenarioFlags,
    beliefs: ViewFlags,
    choice: ModelFlags,
    benchmark: Benchmark = None,
    cvxpy: Cvxpy = False,
    axioms: Axioms = False,
    json: Json = False,
) -> None:
    """Check that a measure's formula, its linear program and their dual agree."""
    measure, settings = choice.choose()
    if choice.model:
        refuse("the axioms are tried on scenarios of their own", axioms=axioms)
    if not measure.comparative:
        refuse("it is for --risk dominance", benchmark=benchmark)
    source = RuleFlags(benchmark=benchmark).assets_of(read_source(files))
    data = beliefs.applied(load_data(source, files))
    rules = Constraints(**benchmark_of(benchmark)) if benchmark else None
    measure = choice.with_models(measure, data.scenarios.rows.names)
    held = weights_or_equal(weights, data.returns)
    posed = _posed(measure, data.scenarios, rules)

    ok, sections = True, []
    fields: Fields = {"weights": by_label(held)}
    with output.working("Verifying"):
        if not isinstance(measure, VaR) or cvxpy or not axioms:
            result = evaluate(data.scenarios, measure, held, constraints=rules)
            z, p = result.outcomes, result.probabilities
            check = representation.verify(posed, z, probabilities=p, cvxpy=cvxpy)
            ok = check.ok
            sections.append(verification_page(check, result))
            fields |= verification_fields(check, z)
        else:
            output.note(f"{measure!r} has no linear program, so only the axioms are checked.")
        if axioms:
            search = check_axioms(posed)
            ok = ok and search.ok
            sections.append(axioms_page(search))
            fields["axioms"] = axiom_fields(search)
    if json:
        output.result(document("verify", settings | data.settings, {"ok": ok} | fields))
    else:
        output.result(page(*sections))
    raise typer.Exit(0 if ok else 1)


def _posed(measure: Measure, table: Scenarios, rules: Constraints | None) -> Measure:
    """The part of the measure that depends on the outcomes alone."""
    benchmark = None if rules is None else Problem.of(table, None, None, rules).benchmark
    if measure.peak:
        output.note(
            f"{measure!r} adds {measure.peak:g} times the largest weight to the risk checked here."
        )
    found = measure.per_period(lambda text, what: rate(text, what, table.per_year))
    return found.posed(benchmark, table.p)
