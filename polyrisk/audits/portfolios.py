"""The audit of a portfolio, and of a frontier."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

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
from polyrisk.portfolio.ratio import excess_of

_PRIMAL = ("measure", "objective", "risk", "expected_return", "ratio", "var", "tail", "trades")
_CLAIMS = {
    "risk": "a risk below {lower}",
    RETURN: "an expected return above {upper}",
    BUDGET: "this geometric mean of its weights and a risk below {lower}",
    "ratio": "an excess return above {upper} times its risk",
}
_OBEYED = "the weights obey every rule"


def audit_portfolio(result: Stored, statement: Statement, problem: Problem) -> Iterator[Finding]:
    x = result["weights"].vector(list(problem.rules.assets))
    replayed = replay(statement, problem, x, result["evidence"])
    fields, searched = portfolio_fields(replayed.portfolio), problem.rules.selection.rules
    yield Finding.of("rules", list(replayed.broken_rules()), _OBEYED)
    if result.get("orders"):
        yield audit_orders(result["orders"], replayed.portfolio, problem)
    faults = [*_primal_faults(result, replayed, fields), *_dual_faults(result, replayed, fields)]
    if searched:
        yield Finding.of("figures", faults, "the risk, return and worst case follow from the data")
        reason = (
            f"under {' and '.join(searched.values())}, the certificate rests on the solver's "
            "search over choices of assets, which leaves no evidence. So neither it nor the "
            "table of rules and prices is checked; solve again to confirm them"
        )
        yield Finding("optimality", "not checked", reason)
        return
    faults += differences(result, {"rules": fields["rules"]}, TOLERANCE * problem.unit)
    faults += _certificate_faults(result["certificate"], replayed, fields["certificate"])
    claim = "every stated figure follows from the data"
    if statement.objective == "ratio":
        claim += "; the certificate's tolerance is not used, since the audit sets its own"
    yield Finding.of("figures", faults, claim)
    yield from audit_calls(result["evidence"], statement, problem, replayed.proof)
    yield _optimality(replayed)


def _primal_faults(result: Stored, replayed: Replay, fields: Fields) -> Iterator[str]:
    slack = TOLERANCE * replayed.problem.unit
    yield from differences(result, {name: fields[name] for name in _PRIMAL}, slack)
    yield from _if_stated(result, {name: fields[name] for name in FURTHER}, slack)
    dated = result.get("per_year").value is not None  # or else it claims nothing about years
    yield from _if_stated(result, {k: fields[k] if dated else None for k in BY_YEAR}, slack)
    inside, doubt = fields["tail_scenarios"], tied_at_var(replayed.portfolio, slack)
    yield from differences(result["tail_scenarios"], inside and float(inside), doubt)


def _if_stated(result: Stored, figures: Fields, slack: float) -> Iterator[str]:
    """Figures that the first release did not store."""
    return differences(result, {k: v for k, v in figures.items() if k in result.value}, slack)


def _dual_faults(result: Stored, replayed: Replay, fields: Fields) -> Iterator[str]:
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
    else:  # the stated upper end also divides the gap by the least risk, which is not stored
        slack *= 1000
    yield from differences(stated, {name: fields[name] for name in bounds}, slack)


def _optimality(replayed: Replay) -> Finding:
    found, bounds = replayed.proof.certificate, replayed.portfolio.certificate
    ends = {"lower": figure(bounds.lower), "upper": figure(bounds.upper)}
    gap = f"gap {abs(bounds.gap):.1e}, allowed {bounds.tolerance:.1e}"
    faults = list(replayed.unsound())
    if not faults and not abs(found.gap) <= found.tolerance:
        faults = [f"the bounds, {ends['lower']} and {ends['upper']}, do not meet ({gap})"]
    if not faults and not found.ok:
        faults = ["weights that break the rules cannot be optimal"]
    claim = _CLAIMS[replayed.portfolio.objective].format(**ends)
    return Finding.of("optimality", faults, f"no portfolio within the rules has {claim} ({gap})")


def audit_frontier(result: Stored, statement: Statement, problem: Problem) -> Iterator[Finding]:
    assets, slack = list(problem.rules.assets), TOLERANCE * problem.unit
    points = result["corners"].items() + (result["points"].items() if result["points"] else [])
    faults = list(differences(result["measure"], repr(statement.risk), 0))
    year = result.get("per_year").value and problem.scenarios.per_year
    faults += _if_stated(result, {"per_year": year}, 0)
    for point in points:
        replayed = replay(statement, problem, point["weights"].vector(assets), None)
        figures = {name: getattr(replayed.portfolio, name) for name in ("risk", "expected_return")}
        faults += [f"at {point.path}, {fault}" for fault in replayed.broken_rules()]
        faults += differences(point, figures, slack)
        faults += _if_stated(
            point, {"yearly_return": year and replayed.portfolio.yearly_return}, slack
        )
    claim = f"all {len(points):,} obey the rules, and have the stated risk and expected return"
    yield Finding.of("corners and points", faults, claim)
    for name in ("chosen", "best_ratio"):
        if result[name]:
            yield _picked(result[name], statement, problem, _error_at(result, result[name]))
    reason = (
        "the curve's error bound, any ray, and that no ratio is better, for which no evidence is "
        "stored; also the corners' other columns, and the picked portfolios' certificates, worst "
        "cases, contributions and tables of rules. The result of solve can be audited in full"
    )
    yield Finding("the rest", "not checked", reason)


def _error_at(frontier: Stored, picked: Stored) -> float:
    """The error that the frontier states at a portfolio's expected return."""
    error, ray = frontier["error"].number(), frontier["ray"]
    if not (ray and ray.get("error")):
        return error
    last = frontier["corners"].items()[-1]["expected_return"].number()
    return error + ray["error"].number() * max(picked["expected_return"].number() - last, 0)


def _picked(stated: Stored, statement: Statement, problem: Problem, error: float) -> Finding:
    """That it is efficient, to within the frontier's stated error."""
    topic, x = stated.path.replace("_", " "), stated["weights"].vector(list(problem.rules.assets))
    v, evidence = problem.rules.tighten(x / problem.rules.size), stated["evidence"]
    mean = float(problem.means @ v) * problem.rules.size
    replayed = replay(statement, problem.at_least(mean), x, evidence or None)
    found, fields = replayed.portfolio.certificate, portfolio_fields(replayed.portfolio)
    if stated.path == "best_ratio":
        excess = excess_of(problem, statement.risk_free or 0) @ v
        fields["ratio"] = float(np.divide(excess, replayed.proof.values[0]))
    faults = [*replayed.broken_rules(), *_primal_faults(stated, replayed, fields)]
    if not evidence and not faults:
        return Finding(topic, "not checked", "its figures are right, but it has no evidence")
    faults += replayed.unsound()
    if not faults and not replace(found, tolerance=error + 2 * found.tolerance).ok:
        faults = [f"its risk is {found.gap:.2g} above the bound, more than the frontier's error"]
    claim = (
        f"its risk is {figure(found.upper)}, and no portfolio within the rules has its expected "
        f"return and a risk below {figure(found.lower)}"
    )
    return Finding.of(topic, faults, claim)
