"""A frontier's JSON, with the evidence that an audit of its picked portfolios needs."""

from dataclasses import replace

from polyrisk.audits.evidence import evidence_fields
from polyrisk.audits.statement import Statement
from polyrisk.data.scenarios import Scenarios
from polyrisk.documents.fields import Fields
from polyrisk.documents.frontier import FrontierSummary, frontier_fields
from polyrisk.errors import InfeasibleError, SolverError
from polyrisk.portfolio.objectives import minimize_risk
from polyrisk.portfolio.results import Portfolio


def frontier_record(summary: FrontierSummary, statement: Statement, returns: Scenarios) -> Fields:
    fields = frontier_fields(summary) | {"problem": statement.fields(returns)}
    for name, picked in (("best_ratio", summary.best), ("chosen", summary.chosen)):
        if picked is not None:
            joined = summary.frontier.joined  # a search over holdings leaves no evidence
            fields[name]["evidence"] = _evidence_at(picked, statement, returns) if joined else None
    return fields


def _evidence_at(picked: Portfolio, statement: Statement, returns: Scenarios) -> Fields | None:
    """A frontier keeps no witnesses, so one more solve finds those at this expected return."""
    try:
        least = minimize_risk(
            returns,
            statement.reported,
            min_return=picked.expected_return,
            probabilities=statement.probabilities,
            expected_returns=statement.expected_returns,
            constraints=statement.constraints,
        )
    except (InfeasibleError, SolverError):  # the audit then says that it was not checked
        return None
    return evidence_fields(
        least, replace(statement, min_return=picked.expected_return).problem(returns)
    )
