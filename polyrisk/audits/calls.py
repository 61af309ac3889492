"""The witness of a user's `Coherent`, which no formula can check, found again from its function.

The witness is a mixture of the function's answers. The evidence holds the outcomes themselves,
since at a tie the last digit of an outcome can change the answer.
"""

from collections.abc import Iterator

import numpy as np

from polyrisk.audits.findings import Finding
from polyrisk.audits.statement import RETURN, Statement
from polyrisk.audits.stored import Stored
from polyrisk.documents.fields import Fields
from polyrisk.inputs import counted
from polyrisk.lp.checks.certificate import Proof
from polyrisk.lp.measures.registry import trusted
from polyrisk.lp.measures.terms import Term
from polyrisk.lp.precision import TOLERANCE
from polyrisk.lp.program import ProgramRisk, Solution
from polyrisk.portfolio.problem import Problem
from polyrisk.portfolio.rules.constraints import measure_of

_TRUST = "The proof trusts that the function is the worst case of a coherent measure"


def _places(statement: Statement, risks: tuple[ProgramRisk, ...]) -> Iterator[tuple[int, int]]:
    """The risk and the term of each witness that may have come from a user's function."""
    stated = [statement.reported] * (statement.objective != RETURN)
    for i, risk in enumerate([*stated, *statement.constraints.limits]):
        if trusted(measure_of(risk)):
            yield from ((i, j) for j, x in enumerate(risks[i].terms) if not isinstance(x, Term))


def call_fields(statement: Statement, problem: Problem, solution: Solution) -> Fields:
    objective = None if statement.objective == RETURN else problem.risk(statement.reported)
    risks, found = problem.program(objective).risks, []
    for i, j in _places(statement, risks) if solution.probes else ():
        shares, points = zip(*solution.probes[i][j], strict=True)
        outcomes = [risks[i].seen(problem.outcomes(v)).tolist() for v in points]
        found.append({"shares": list(shares), "outcomes": outcomes})
    return {"calls": found} if found else {}


def audit_calls(
    evidence: Stored, statement: Statement, problem: Problem, proof: Proof
) -> Iterator[Finding]:
    if not (places := list(_places(statement, proof.risks))):
        return
    if not evidence.get("calls"):
        reason = "the result does not say where it was called, so its witness may not be its own"
        yield Finding("function", "not checked", reason)
        return
    calls, p, count = evidence["calls"].items(), problem.scenarios.p, 0
    faults = ["the calls are not those of this problem's measures"] * (len(calls) != len(places))
    for (i, j), call in zip(places, calls, strict=False):
        outcomes, term = (
            [z.numbers(p.size) for z in call["outcomes"].items()],
            proof.risks[i].terms[j],
        )
        shares, count = call["shares"].numbers(len(outcomes)), count + len(outcomes)
        mixture = sum(s * term.witness(z, p) for s, z in zip(shares, outcomes, strict=True))
        if (shares < 0).any() or not abs(shares.sum() - 1) <= TOLERANCE:
            faults.append(f"{call.path}.shares are not probabilities")
        elif not np.abs(mixture - proof.solution.witnesses[i][j]).max() <= TOLERANCE:
            faults.append("the witness is not the stated mixture of the function's answers")
    claim = f"the witness is a mixture of its answers in {counted(count, 'call')}. {_TRUST}"
    yield Finding.of("function", faults, claim)
