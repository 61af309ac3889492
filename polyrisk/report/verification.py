"""A verification and a search for counterexamples, in the terminal."""

import pandas as pd
from rich.console import Group
from rich.table import Table

from polyrisk.documents.formats import figure
from polyrisk.inputs import counted
from polyrisk.lp.checks.axioms import AxiomCheck
from polyrisk.lp.checks.verify import Verification
from polyrisk.report.layout import line, page, section, table, verdict
from polyrisk.report.portfolio import worst_scenarios

_ROUTES = {
    "formula": "Direct formula",
    "primal": "Primal LP (HiGHS)",
    "dual": "Dual LP (HiGHS)",
    "attained": "Loss in the worst case",
    "cvxpy": "cvxpy (Clarabel)",
}
_CONVEX_ROUTES = {
    "primal": "Least acceptable cash",
    "dual": "Bound from the conjugate",
    "attained": "Worst-case loss less penalty",
}


def verification_page(check: Verification, outcomes: pd.Series, probabilities: pd.Series) -> Group:
    title = f"{check.measure!r} on {counted(len(outcomes), 'scenario')}"
    return page(
        section(title, routes_table(check, {})),
        worst_scenarios(outcomes, probabilities, check.worst_case),
        representation_section(check),
    )


def routes_table(check: Verification, renamed: dict[str, str]) -> Table:
    titles = _ROUTES | renamed | ({} if check.penalty is None else _CONVEX_ROUTES)
    rows = [
        (titles[name], figure(risk), f"{abs(difference):.1e}", f"{allowed:.1e}", _status(ok))
        for name, risk, difference, allowed, ok in check.routes.itertuples()
    ]
    rows[0] = (*rows[0][:2], "", "", "")  # the formula is what the others are compared with
    return table(["Route", "Risk", "Difference", "Allowed", "Check"], rows)


def representation_section(check: Verification) -> Group:
    agree = bool(check.routes["ok"].all())
    worst = f"lies {'in' if check.in_envelope else 'outside'} the envelope"
    conditions = "the envelope's conditions"
    if check.penalty is not None:
        loss, conditions = figure(check.attained + check.penalty), "the worst-case probabilities"
        worst = f"has an expected loss of {loss} and a penalty of {figure(check.penalty)}"
    detail = f"The routes {'agree' if agree else 'disagree'}. The worst case {worst}."
    return section(
        "Dual representation",
        verdict(check.ok, "Verified." if check.ok else "Not verified.", detail),
        line(f"Largest error in {conditions}: {check.violation:.1e}.", "dim"),
    )


def _status(ok: bool) -> str:
    return "ok" if ok else "FAILED"


def axioms_page(check: AxiomCheck) -> Group:
    findings = [
        verdict(False, f"{axiom.capitalize()} fails.", f"{found}.")
        if found
        else verdict(True, f"{axiom.capitalize()}:", "no counterexample found.")
        for axiom, found in check.counterexamples.items()
    ]
    method = f"Up to {check.trials:,} trials each, on equally likely outcomes."
    return section("Axioms", *findings, line(f"{method} A search is no proof.", "dim"))
