"""The audit of a portfolio."""

from collections.abc import Iterator

from polyrisk.audits.calls import audit_calls
from polyrisk.audits.findings import Finding, differences
from polyrisk.audits.orders import audit_orders
from polyrisk.audits.proofs import Replay, replay, tied_at_var
from polyrisk.audits.statement import RETURN, Statement
from polyrisk.audits.stored import Stored
from polyrisk.documents.fields import BY_YEAR, FURTHER, Fields, portfolio_fields
from polyrisk.documents.formats import figure
from polyrisk.inputs import counted
from polyrisk.lp.precision import TOLERANCE
from polyrisk.portfolio.budgets import BUDGET
from polyrisk.portfolio.problem import Problem

_PRIMAL = ("measure", "objective", "risk", "expected_return", "ratio", "var", "tail", "trades")
_CLAIMS = {
    "risk": "a risk below {lower}",
    RETURN: "an expected return above {upper}",
    BUDGET: "this geometric mean of its weights and a risk below {lower}",
    "ratio": "an excess return above {upper} times its risk",
}
_OBEYED = "the weights obey every rule"
SEARCHED = (
    "the choice of assets rests on the solver's search, which leaves no evidence; solve again to "
    "confirm that no other choice is better"
)


def audit_portfolio(result: Stored, statement: Statement, problem: Problem) -> Iterator[Finding]:
    x = result["weights"].vector(list(problem.rules.assets))
    replayed = replay(statement, problem, x, result["evidence"])
    fields, searched = portfolio_fields(replayed.portfolio), problem.rules.selection.rules
    yield Finding.of("rules", list(replayed.broken_rules()), _OBEYED)
    if result.get("orders"):
        yield audit_orders(result["orders"], replayed.portfolio, problem)
    faults = [*primal_faults(result, replayed, fields), *dual_faults(result, replayed, fields)]
    faults += differences(result, {"rules": fields["rules"]}, TOLERANCE * problem.unit)
    if searched:
        yield Finding.of("figures", faults, "the risk, return and worst case follow from the data")
        yield from audit_calls(result["evidence"], statement, problem, replayed.proof)
        yield _for_its_names(result, replayed)
        yield Finding("optimality", "not checked", SEARCHED)
        return
    faults += _certificate_faults(result["certificate"], replayed, fields["certificate"])
    yield Finding.of("figures", faults, "the portfolio's figures follow from the data")
    yield from audit_calls(result["evidence"], statement, problem, replayed.proof)
    yield _optimality(replayed, "optimality", "portfolio within the rules")


def _for_its_names(result: Stored, replayed: Replay) -> Finding:
    found = _optimality(replayed, "weights", "portfolio of the same assets within the rules")
    if (
        found.verdict == "failed"
        and replayed.portfolio.ratio
        and not result["certificate"]["ok"].value
    ):
        return Finding("weights", "not checked", "the search for the best ratio ran out of time")
    return found


def primal_faults(result: Stored, replayed: Replay, fields: Fields) -> Iterator[str]:
    slack = TOLERANCE * replayed.problem.unit
    yield from differences(result, {name: fields[name] for name in _PRIMAL}, slack)
    yield from if_stated(result, {name: fields[name] for name in FURTHER}, slack)
    dated = result.get("per_year").value is not None  # or else it claims nothing about years
    yield from if_stated(result, {k: fields[k] if dated else None for k in BY_YEAR}, slack)
    inside, doubt = fields["tail_scenarios"], tied_at_var(replayed.portfolio, slack)
    yield from differences(result["tail_scenarios"], inside and float(inside), doubt)


def if_stated(result: Stored, figures: Fields, slack: float) -> Iterator[str]:
    """Figures that the first release did not store."""
    return differences(result, {k: v for k, v in figures.items() if k in result.value}, slack)


def dual_faults(result: Stored, replayed: Replay, fields: Fields) -> Iterator[str]:
    slack, stated = TOLERANCE * replayed.problem.unit, result["worst_case"]
    yield from differences(result, {"contributions": fields["contributions"]}, slack)
    # Rounding decides the order of tied outcomes, so the rows are compared by name.
    rows = sorted(stated.items(), key=lambda r: (r["scenario"].text(), r["probability"].number()))
    found = sorted(fields["worst_case"], key=lambda row: (row["scenario"], row["probability"]))
    if len(rows) != len(found):
        yield f"worst_case has {counted(len(rows), 'scenario')}, but should have {len(found)}"
        return
    for row, wanted in zip(rows, found, strict=True):
        yield from differences(row, wanted, slack)


def _certificate_faults(stated: Stored, replayed: Replay, fields: Fields) -> Iterator[str]:
    found = replayed.portfolio.certificate
    yield from differences(stated, {"residuals": fields["residuals"]}, found.precision)
    yield from differences(stated, {k: fields[k] for k in ("ok", "multipliers")}, TOLERANCE)
    slack, bounds = found.tolerance, ["lower", "upper", "gap"]
    if replayed.portfolio.ratio is None:
        yield from differences(stated["tolerance"], found.tolerance, 0)
    else:  # the stated ones also divide by the least risk, which is not stored
        slack *= 1000
        if not 0 <= stated["tolerance"].number() <= max(slack, 1e-3 * replayed.portfolio.ratio):
            yield f"certificate.tolerance is stated as {stated['tolerance'].value:g}"
    yield from differences(stated, {name: fields[name] for name in bounds}, slack)


def _optimality(replayed: Replay, topic: str, among: str) -> Finding:
    bounds = replayed.portfolio.certificate
    ends = {"lower": figure(bounds.lower), "upper": figure(bounds.upper)}
    claim = _CLAIMS[replayed.portfolio.objective].format(**ends)
    return Finding.of(topic, replayed.unproved(), f"no {among} has {claim} ({replayed.gap})")
