"""Stored weights and evidence, put through the same check as a solver's answer."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from polyrisk.audits.evidence import read_solution
from polyrisk.audits.statement import RETURN, Statement
from polyrisk.audits.stored import Mismatch, Stored
from polyrisk.documents.formats import figure
from polyrisk.inputs import Floats
from polyrisk.lp.checks.certificate import Proof, prove
from polyrisk.lp.precision import TOLERANCE
from polyrisk.lp.program import Program, Solution
from polyrisk.portfolio.budgets import BUDGET, budget_program
from polyrisk.portfolio.problem import Problem
from polyrisk.portfolio.ratio import excess_of
from polyrisk.portfolio.results import Portfolio, portfolio

_FAULTS = {
    "envelope": "a witness lies outside its measure's envelope, so it bounds nothing",
    "multipliers": "the multipliers do not balance, so they bound nothing",
    "shares": "the contributions under the witness are not the stated shares of the risk",
}


@dataclass(frozen=True, eq=False)
class Replay:
    """The `portfolio` that the weights and the evidence really amount to."""

    problem: Problem
    weights: Floats
    proof: Proof
    portfolio: Portfolio
    claimed: Solution

    def broken_rules(self) -> Iterator[str]:
        return broken_rules(self.problem, self.weights, self.proof)

    def unsound(self) -> Iterator[str]:
        return unsound(self.proof, self.claimed)

    def unproved(self) -> list[str]:
        """Why the weights are not proved to be optimal."""
        found, bounds = self.proof.certificate, self.portfolio.certificate
        if faults := list(self.unsound()):
            return faults
        if not abs(found.gap) <= found.tolerance:
            ends = f"{figure(bounds.lower)} and {figure(bounds.upper)}"
            return [f"the bounds, {ends}, do not meet ({self.gap})"]
        return ["weights that break the rules cannot be optimal"] * (not found.ok)

    @property
    def gap(self) -> str:
        bounds = self.portfolio.certificate
        return f"gap {abs(bounds.gap):.1e}, allowed {bounds.tolerance:.1e}"


def broken_rules(problem: Problem, x: Floats, proof: Proof) -> Iterator[str]:
    rules, found = problem.rules, proof.certificate
    allowed, before = found.precision * rules.size, 0
    if not found.residuals["rules"] <= found.precision:
        for j in np.flatnonzero((x < rules.lower - allowed) | (x > rules.upper + allowed)):
            before += 1
            name = str(rules.assets[int(j)])
            yield f"the weight of {name!r}, {x[j]:.10g}, is outside its bounds"
        values = proof.activities[: len(rules.rows)] * rules.units
        for rule, value, unit in zip(rules.rows, values, rules.units, strict=True):
            if not max(rule.lower - value, value - rule.upper) <= found.precision * unit:
                before += 1
                yield f"the weights break {str(rule)!r}: the value is {value:.10g}"
        yield from ["the weights break the rules"] * (not before)
    held, selection = np.abs(x[x != 0]), rules.selection
    if held.size > (selection.max_assets or x.size):
        yield f"{held.size} assets are held, but at most {selection.max_assets:g} may be"
    if held.min(initial=np.inf) < (selection.min_position or 0) - allowed:
        yield f"a holding of {held.min():.10g} is below the least position"


def unsound(proof: Proof, claimed: Solution) -> Iterator[str]:
    """Why the evidence gives no bound."""
    found = proof.certificate
    faults = [
        text for k, text in _FAULTS.items() if not found.residuals.get(k, 0) <= found.precision
    ]
    dropped = np.abs(claimed.multipliers - proof.solution.multipliers).max(initial=0)
    if not dropped <= found.tolerance:
        faults.append("a multiplier prices a side that its rule does not have")
    yield from faults
    # Huge multipliers would turn a fault that passes for rounding into a false bound.
    rounding = max(found.residuals["envelope"], 1e-16)
    size = np.abs(proof.solution.multipliers).max(initial=0)
    if not faults and not size * rounding <= 100 * found.precision:
        yield "the multipliers are so large that rounding could decide the bound"


def proof_of(program: Program, v: Floats) -> Proof:
    """The figures of a point, with a bound that is of no use."""
    return prove(
        program, Solution(v, np.zeros(program.region.row_lower.size), program.witnesses(v))
    )


def for_these_names(program: Program, v: Floats) -> Program:
    """With few holdings, the program in which only the assets that v holds may be held. Under a
    least position, each also keeps its side."""
    if (rules := program.cardinality) is None:
        return program.relaxed()
    x = v[: len(rules.names)]
    low = np.where(x == 0, 0, np.where((x > 0) & (rules.least > 0), rules.least, -np.inf))
    high = np.where(x == 0, 0, np.where((x < 0) & (rules.least > 0), -rules.least, np.inf))
    lower, upper = program.region.lower[: x.size], program.region.upper[: x.size]
    return program.relaxed().within(np.maximum(lower, low), np.minimum(upper, high))


def replay(statement: Statement, problem: Problem, x: Floats, evidence: Stored | None) -> Replay:
    """Without evidence, the figures are right but the bound is of no use."""
    rules, risk, goal = problem.rules, statement.reported, statement.objective
    v, ratio = rules.tighten(x / rules.size), None
    if goal == RETURN:
        program = problem.program(cost=-problem.means / problem.mean_scale)
        unit = -problem.mean_scale * rules.size
    elif goal == BUDGET:
        program, unit = budget_program(problem, risk, statement.budgets), problem.unit
    else:
        program, unit = problem.program(problem.risk(risk)), problem.unit
    if goal == "ratio":
        # No portfolio has a better ratio if none has `risk - excess / ratio` below 0.
        excess = excess_of(problem, statement.risk_free or 0)
        own, gain = program.objective(v), float(excess @ v)
        if not (own > 0 and gain > TOLERANCE):
            raise Mismatch(
                "these weights have no ratio: their risk or excess return is not above 0"
            )
        ratio = gain / own
        program, unit = replace(program, cost=-excess / ratio), -ratio / own
    if evidence is None:
        solution = Solution(v, np.zeros(program.region.row_lower.size), program.witnesses(v))
    else:
        solution = read_solution(evidence, problem, goal, program, v)
    proof = prove(for_these_names(program, v), solution)
    found = portfolio(
        problem, risk, proof, "risk" if goal == "frontier" else goal, unit, statement.shown
    )
    if ratio is not None:
        bounds = replace(
            found.certificate, lower=ratio, upper=ratio + max(found.certificate.gap, 0)
        )
        found = replace(found, ratio=ratio, certificate=bounds)
    return Replay(problem, x, proof, found, solution)


def tied_at_var(found: Portfolio, slack: float) -> int:
    """Scenarios that tie at the VaR fill the tail in an order that rounding decides."""
    if found.var is None:
        return 0
    tied: pd.Series = found.probabilities[(found.outcomes + found.var).abs() <= slack]
    return len(tied) if tied.nunique() > 1 else 0
