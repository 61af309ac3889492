"""Store a portfolio that was found in Python."""

import json
import os
from pathlib import Path

from polyrisk.audits.check import audit
from polyrisk.audits.evidence import result_text
from polyrisk.data.oddities import already_judged
from polyrisk.data.scenarios import Returns
from polyrisk.data.writing import write_whole
from polyrisk.errors import InputError
from polyrisk.portfolio.results import Portfolio


def save_result(result: Portfolio, path: str | os.PathLike[str], returns: Returns) -> None:
    """Write the JSON that `polyrisk solve` would, for `audit`. `returns` is the table that was
    solved: the file holds its fingerprint. A function of yours is stored by its name alone."""
    text = result_text(result, returns)
    own = [result.measure, *(result.request.constraints.limits if result.request else ())]
    with already_judged():
        findings = audit(json.loads(text), returns, own).findings
    if faults := [x.reason for x in findings if x.verdict == "failed" and x.topic != "optimality"]:
        raise InputError(f"the result does not follow from these returns: {faults[0]}")
    write_whole(Path(path).expanduser(), f"{text}\n".encode())
