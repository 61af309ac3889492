"""A verification and a search for counterexamples, in the terminal."""

from dataclasses import replace

import numpy as np
from rich.console import Group
from rich.table import Table

from polyrisk.documents.formats import figure
from polyrisk.inputs import Floats, counted
from polyrisk.lp.checks.axioms import AxiomCheck
from polyrisk.lp.checks.verify import Verification
from polyrisk.lp.measures.base import Polyhedral
from polyrisk.lp.measures.shortfall import Convex
from polyrisk.lp.measures.terms import Term
from polyrisk.portfolio.evaluation import Evaluation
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
_TERM_ROUTES = {"primal": "Bound from above", "dual": "Bound from worst cases"}


def _renamed(check: Verification) -> dict[str, str]:
    """Only a measure with a polytope is checked by linear programs."""
    risk = check.measure
    if isinstance(risk, Convex):
        return {}
    linear = isinstance(risk, Polyhedral) and all(isinstance(t, Term) for t in risk.terms_in(1))
    return {} if linear else _TERM_ROUTES


def verification_page(check: Verification, result: Evaluation) -> Group:
    title = f"{check.measure!r} on {counted(len(result.outcomes), 'scenario')}"
    caps = None if check.caps is None else np.asarray(check.caps)
    return page(
        section(title, routes_table(check, {}, _renamed(check))),
        worst_scenarios(replace(result, worst_case=check.worst_case), caps),
        *([] if caps is None else [_caps(check, caps, result)]),
        representation_section(check),
    )


def _caps(check: Verification, caps: Floats, result: Evaluation) -> Group:
    """Why the worst case is what it is."""
    possible = result.probabilities.to_numpy() > 0
    full = int((possible & np.isclose(check.worst_case, caps, 1e-9, 0)).sum())
    rows = [("Threshold", figure(edge), result.basis.rate(edge)) for edge in check.thresholds]
    multiples = caps[possible] / result.probabilities.to_numpy()[possible]
    ends = " to ".join(dict.fromkeys(f"{x:,.6g}" for x in (multiples.min(), multiples.max())))
    which = "the threshold" if len(rows) == 1 else "the lowest threshold"
    return section(
        "Caps and threshold",
        table(None, rows),
        line(f"A scenario's cap is {ends} times its probability."),
        line(f"Outcomes below {which} fill their caps: {counted(full, 'scenario')} in all."),
    )


def routes_table(
    check: Verification, renamed: dict[str, str], own: dict[str, str] | None = None
) -> Table:
    titles = _ROUTES | renamed | ({} if check.penalty is None else _CONVEX_ROUTES) | (own or {})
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
