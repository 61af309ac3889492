"""The portfolios that are picked from a frontier: the chosen one, and that of the best ratio."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from polyrisk.audits.evidence import read_solution, read_witnesses
from polyrisk.audits.findings import Finding, differences
from polyrisk.audits.portfolios import dual_faults, primal_faults
from polyrisk.audits.proofs import Replay, replay, unsound
from polyrisk.audits.statement import Statement
from polyrisk.audits.stored import Mismatch, Stored
from polyrisk.documents.fields import portfolio_fields
from polyrisk.documents.formats import figure, label_texts
from polyrisk.lp.checks.certificate import prove
from polyrisk.lp.precision import TOLERANCE
from polyrisk.portfolio.problem import Problem
from polyrisk.portfolio.ratio import excess_of
from polyrisk.portfolio.results import Portfolio, portfolio

PICKS = ("chosen", "best_ratio")


def error_at(frontier: Stored, mean: float) -> float:
    """The error that the frontier states at an expected return."""
    error, ray = frontier["error"].number(), frontier["ray"]
    if not (ray and ray.get("error")):
        return error
    last = frontier["corners"].items()[-1]["expected_return"].number()
    return error + ray["error"].number() * max(mean - last, 0)


def replayed_pick(frontier: Stored, name: str, statement: Statement, problem: Problem) -> Replay:
    """Its evidence is that of the least risk at its own expected return."""
    stated = frontier[name]
    x, evidence = stated["weights"].vector(label_texts(problem.rules.assets)), stated["evidence"]
    v = problem.rules.tighten(x / problem.rules.size)
    mean = float(problem.means @ v) * problem.rules.size
    replayed = replay(statement, problem.at_least(mean), x, evidence or None)
    found = replayed.portfolio
    if evidence and evidence.get("worst_case"):
        found = _with_worst_case(replayed, evidence["worst_case"], error_at(frontier, mean))
    if name == "best_ratio":
        excess = excess_of(problem, statement.risk_free or 0) @ v
        found = replace(found, ratio=float(np.divide(excess, replayed.proof.values[0])))
    return replace(replayed, portfolio=found)


def _with_worst_case(replayed: Replay, stored: Stored, error: float) -> Portfolio:
    """Between the corners, the witnesses of the bound are not the portfolio's own worst case."""
    problem, proof, bound = replayed.problem, replayed.proof, replayed.portfolio
    risk, z, p = proof.risks[0], proof.outcomes, problem.scenarios.p
    worst = read_witnesses(stored, risk, z, p)
    solution = replace(proof.solution, witnesses=(worst, *proof.solution.witnesses[1:]), peaks=())
    own, (q, level) = prove(problem.program(risk), solution), risk.minorant(worst, p)
    outside, short = own.certificate.residuals["envelope"], risk.value(z, p) - level + q @ z
    if not (outside <= own.certificate.precision and short <= own.certificate.tolerance):
        raise Mismatch(f"{stored.path} is not a worst case of these weights")
    certificate = replace(
        bound.certificate,
        tolerance=error + problem.unit * proof.certificate.precision,
        residuals={"rules": proof.certificate.residuals["rules"]},
    )
    found = portfolio(problem, bound.measure, own, "risk", problem.unit)
    return replace(found, rules=bound.rules, certificate=certificate)


def audit_pick(frontier: Stored, name: str, statement: Statement, problem: Problem) -> Finding:
    """That it is efficient, to within the frontier's stated error."""
    topic, stated = name.replace("_", " "), frontier[name]
    replayed = replayed_pick(frontier, name, statement, problem)
    found, fields = replayed.portfolio.certificate, portfolio_fields(replayed.portfolio)
    faults = [*replayed.broken_rules(), *primal_faults(stated, replayed, fields)]
    if not (evidence := stated["evidence"]):
        reason = "its risk and return are right, but it has no evidence"
        return Finding.of(topic, faults, "") if faults else Finding(topic, "not checked", reason)
    faults += replayed.unsound()
    error = error_at(Stored(frontier.value), replayed.portfolio.expected_return)
    allowed = error + 2 * problem.unit * replayed.proof.certificate.tolerance
    if not faults and not replace(found, tolerance=allowed).ok:
        faults = [f"its risk is {found.gap:.2g} above the bound, more than the frontier's error"]
    if evidence.get("worst_case"):
        slack = TOLERANCE * problem.unit
        faults += dual_faults(stated, replayed, fields)
        faults += differences(stated, {key: fields[key] for key in ("rules", "certificate")}, slack)
    claim = (
        f"its risk is {figure(found.upper)}, and no portfolio within the rules has its expected "
        f"return and a risk below {figure(found.lower)}"
    )
    return Finding.of(topic, faults, claim)


def ratio_faults(
    frontier: Stored, evidence: Stored, statement: Statement, problem: Problem
) -> Iterator[str]:
    """For the best ratio r, `risk - excess / r` is nowhere below 0, less the frontier's error."""
    best, rules = frontier["best_ratio"], problem.rules
    if (ratio := best["ratio"].number()) <= 0:
        raise Mismatch("best_ratio.ratio must be above 0")
    v = rules.tighten(best["weights"].vector(label_texts(rules.assets)) / rules.size)
    cost = -excess_of(problem, statement.risk_free or 0) / ratio
    program = problem.program(problem.risk(statement.reported), cost)
    solution = read_solution(evidence, problem, "risk", program, v)
    proof = prove(program, solution)
    yield from unsound(proof, solution)
    lower, slack = (
        problem.unit * x for x in (proof.certificate.lower, proof.certificate.tolerance)
    )
    yield from differences(evidence["level"], lower, slack)
    if not -lower <= frontier["error"].number() + 2 * slack:
        yield f"a portfolio may have {-lower:.2g} less risk than that ratio allows"
