"""Store a result that was found in Python."""

import json
import os
from pathlib import Path

from polyrisk.audits.check import audit
from polyrisk.audits.evidence import result_text
from polyrisk.audits.statement import Statement
from polyrisk.data.oddities import already_judged
from polyrisk.data.scenarios import Returns
from polyrisk.data.writing import write_whole
from polyrisk.documents.fields import document
from polyrisk.documents.frontier import FrontierSummary
from polyrisk.errors import InputError
from polyrisk.portfolio.frontier.curve import Frontier
from polyrisk.portfolio.results import Portfolio
from polyrisk.records.frontiers import frontier_record


def save_result(
    result: Portfolio | Frontier, path: str | os.PathLike[str], returns: Returns
) -> None:
    """Write the JSON that the command would, for `audit`. `returns` is the table that was
    solved: the file holds its fingerprint. A function of yours is stored by its name alone."""
    with already_judged():
        text = (
            _frontier_text(result, returns)
            if isinstance(result, Frontier)
            else result_text(result, returns)
        )
        own = [result.measure, *(result.request.constraints.limits if result.request else ())]
        findings = audit(json.loads(text), returns, own).findings
    if faults := [x.reason for x in findings if x.verdict == "failed" and x.topic != "optimality"]:
        raise InputError(f"the result does not follow from these returns: {faults[0]}")
    write_whole(Path(path).expanduser(), f"{text}\n".encode())


def _frontier_text(frontier: Frontier, returns: Returns) -> str:
    if (asked := frontier.request) is None:
        raise InputError("this Frontier does not say what problem it solves; trace it again")
    beliefs = asked.probabilities, asked.expected_returns
    statement = Statement("frontier", frontier.measure, asked.constraints, None, 0.0, *beliefs)
    summary = FrontierSummary.of(frontier, None, None, 0.0)
    return document("frontier", {}, frontier_record(summary, statement, returns))
