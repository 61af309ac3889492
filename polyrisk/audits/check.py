"""Audit a stored result against the data, with no solver."""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from polyrisk.audits.coverage import unchecked
from polyrisk.audits.evidence import result_text
from polyrisk.audits.findings import Audit, Finding
from polyrisk.audits.frontiers import audit_frontier
from polyrisk.audits.functions import audit_with_functions, lacking
from polyrisk.audits.measures import Handed, handed_over
from polyrisk.audits.plan_frontiers import audit_plan_frontier
from polyrisk.audits.plan_statement import PlanStatement, tree_fields
from polyrisk.audits.plans import audit_plan
from polyrisk.audits.policies import audit_policy
from polyrisk.audits.policy_statement import Data
from polyrisk.audits.portfolios import audit_portfolio
from polyrisk.audits.statement import Statement, settings_faults
from polyrisk.audits.steps import read_steps, step_lines
from polyrisk.audits.stored import Mismatch, Result, Stored, is_policy, load
from polyrisk.audits.tables import solved_table
from polyrisk.data.lattices.lattice import Lattice
from polyrisk.data.scenarios import Returns, Scenarios
from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.dynamic.multistage.lattices.strategy import LatticeStrategy
from polyrisk.errors import InputError
from polyrisk.inputs import Vector, counted, naming, require_unique
from polyrisk.portfolio.plans.policy import Policy
from polyrisk.portfolio.results import Portfolio


def audit(
    result: Result | Portfolio | Policy | LatticeStrategy,
    data: Returns | ScenarioTree | Lattice,
    function: object = None,
    *,
    probabilities: Vector | None = None,
) -> Audit:
    """Check a stored result, policy or strategy against its returns, tree or lattice.

    `result` is the file's path, its parsed content, a `Portfolio`, a `Policy` or a
    `LatticeStrategy`. Nothing is solved. The result holds its own probabilities; any that are given
    here must be the same. A malformed result is an InputError. If the result rests on a function of
    yours, give that `function`, its measure, or a list of these; or else it is incomplete.
    """
    handed = handed_over(function)
    if isinstance(result, Policy | LatticeStrategy):
        result = result.document()
    if isinstance(result, Portfolio):
        if isinstance(data, ScenarioTree | Lattice):
            raise InputError("a portfolio is audited against its table of returns, not a tree")
        result = json.loads(result_text(result, data))
    if isinstance(data, ScenarioTree | Lattice) and probabilities is not None:
        raise InputError("a tree holds its probabilities; they are given only with returns")
    table = data if isinstance(data, ScenarioTree | Lattice) else Scenarios.of(data, probabilities)
    weighted = probabilities is not None or (
        isinstance(data, Scenarios) and (data.origin or data).weighted
    )
    parts: list[str | Finding] = []
    with naming(name_of(result)), np.errstate(all="ignore"):
        stored = load(result)
        try:
            for part in _parts(stored, table, weighted, handed):
                parts.append(part)
        except Mismatch as mismatch:
            parts.append(Finding("evidence", "failed", str(mismatch)))
        if not any(isinstance(part, Finding) and part.verdict == "failed" for part in parts):
            parts += unchecked(stored)
    lines = tuple(part for part in parts if isinstance(part, str))
    return Audit(lines, tuple(part for part in parts if isinstance(part, Finding)))


def name_of(result: Result) -> str:
    return "result" if isinstance(result, Mapping) else f"{result!s:.200}"


def _parts(
    result: Stored,
    data: Scenarios | ScenarioTree | Lattice,
    has_probabilities: bool,
    handed: Handed,
) -> Iterable[str | Finding]:
    """The problem's lines, and the findings."""
    if is_policy(result):
        return audit_policy(result, Data(data, has_probabilities), handed)
    if isinstance(data, Lattice):
        return [Finding("data", "failed", "the result is not for a lattice")]
    assets = [name.text() for name in result["problem"]["assets"].items()]
    require_unique(pd.Index(assets), "problem.assets")
    if not assets:
        raise InputError("problem.assets is empty")
    if result["command"].text() == "plan" or result["problem"].get("nodes"):
        return _plan(result, assets, data, handed)
    return _one_period(result, assets, data, has_probabilities, handed)


def _one_period(
    result: Stored,
    assets: list[str],
    data: Scenarios | ScenarioTree,
    has_probabilities: bool,
    handed: Handed,
) -> Iterator[str | Finding]:
    statement = Statement.read(result["problem"], assets, handed)
    yield from statement.lines(pd.Index(assets))
    yield from step_lines(read_steps(result["problem"]))
    if isinstance(data, ScenarioTree):
        yield Finding("data", "failed", "the result is for a table of returns, not a tree")
        return
    table, faults = solved_table(result["problem"], assets, statement, data, has_probabilities)
    size = f"{counted(len((data.origin or data).p), 'scenario')} of {counted(len(assets), 'asset')}"
    yield Finding.of("data", faults, f"these are the {size} that were solved")
    if not faults:
        yield _settings(result)
        statement = replace(statement, probabilities=None)
        if statement.absent or statement.convex:
            yield from audit_with_functions(result, statement, table, handed)
            return
        check = audit_frontier if statement.objective == "frontier" else audit_portfolio
        yield from check(result, statement, statement.problem(table))


def _plan(
    result: Stored, assets: list[str], data: Scenarios | ScenarioTree, handed: Handed
) -> Iterator[str | Finding]:
    problem = result["problem"]
    statement = PlanStatement.read(problem, assets, handed)
    is_plan = result["command"].text() == "plan"
    goal = "Plan of least" if is_plan else "Frontiers of"
    tree = data if isinstance(data, ScenarioTree) else None
    if tree is None or any(problem[key].value != x for key, x in tree_fields(tree).items()):
        yield from statement.lines(goal, None)
        yield Finding("data", "failed", "this is not the tree that was planned on")
        return
    yield from statement.lines(goal, tree)
    yield Finding("data", "passed", f"this is the tree of {len(tree):,} nodes that was planned on")
    yield _settings(result)
    if statement.absent:
        yield Finding("optimality", "not checked", lacking(statement.absent))
    else:
        yield from (audit_plan if is_plan else audit_plan_frontier)(result, statement, tree)


def _settings(result: Stored) -> Finding:
    claim = "the measure, bounds, budget and limits on record are those of the problem"
    claim += "; the other settings are a record only"
    return Finding.of("settings", list(settings_faults(result)), claim)
