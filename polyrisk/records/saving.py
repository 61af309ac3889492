"""Store a result that was found in Python."""

import json
import os
from pathlib import Path
from typing import Any

from polyrisk.audits.check import audit
from polyrisk.audits.evidence import result_text
from polyrisk.audits.statement import Statement
from polyrisk.data.oddities import already_judged
from polyrisk.data.scenarios import Returns
from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.data.writing import write_whole
from polyrisk.documents.fields import document
from polyrisk.documents.frontier import FrontierSummary
from polyrisk.documents.plan import PlanSummary
from polyrisk.documents.plan_frontier import PlanFrontierSummary
from polyrisk.dynamic.recursion.steps import schedule
from polyrisk.errors import InputError
from polyrisk.portfolio.frontier.curve import Frontier
from polyrisk.portfolio.plans.frontier import PlanFrontier
from polyrisk.portfolio.plans.plan import Plan
from polyrisk.portfolio.results import Portfolio
from polyrisk.records.frontiers import frontier_record
from polyrisk.records.plans import plan_frontier_record, plan_record


def save_result(
    result: Portfolio | Frontier | Plan | PlanFrontier,
    path: str | os.PathLike[str],
    returns: Returns | ScenarioTree | None = None,
) -> None:
    """Write the JSON that the command would, for `audit`. `returns` is the table that was solved:
    the file holds its fingerprint. A result on a tree needs none. The evidence of a frontier or a
    plan takes about as long to find as the result did. A function of yours is stored by name."""
    with already_judged():
        if isinstance(result, Plan | PlanFrontier):
            data: Any = result.tree if returns is None else returns
            text, own = _on_a_tree(result), list[object](schedule(result.tree, result.measure)[0])
        else:
            text, data = _in_one_period(result, returns), returns
            own = [result.measure, *(result.request.constraints.limits if result.request else ())]
        findings = audit(json.loads(text), data, own).findings
    if faults := [x.reason for x in findings if x.verdict == "failed" and x.topic != "optimality"]:
        raise InputError(f"the result does not follow from these returns: {faults[0]}")
    write_whole(Path(path).expanduser(), f"{text}\n".encode())


def _on_a_tree(result: Plan | PlanFrontier) -> str:
    if isinstance(result, PlanFrontier):
        return document("frontier", {}, plan_frontier_record(PlanFrontierSummary(result)))
    if (problem := getattr(result, "problem", None)) is None:
        raise InputError("this Plan does not say what problem it solves; plan again")
    return document("plan", {}, plan_record(PlanSummary(result, problem.target, problem.penalty)))


def _in_one_period(result: Portfolio | Frontier, returns: Returns | ScenarioTree | None) -> str:
    if not isinstance(result, Portfolio | Frontier):
        raise InputError(
            f"this {type(result).__name__} does not say what problem it solves; give an optimal "
            "Portfolio, a Frontier, a Plan or a PlanFrontier"
        )
    if returns is None or isinstance(returns, ScenarioTree):
        raise InputError(f"give the table of returns that this {type(result).__name__} is for")
    if isinstance(result, Portfolio):
        return result_text(result, returns)
    if (asked := result.request) is None:
        raise InputError("this Frontier does not say what problem it solves; trace it again")
    beliefs = asked.probabilities, asked.expected_returns
    statement = Statement("frontier", result.measure, asked.constraints, None, 0.0, *beliefs)
    summary = FrontierSummary.of(result, None, None, 0.0)
    return document("frontier", {}, frontier_record(summary, statement, returns))
