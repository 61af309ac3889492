"""A stored result is audited against its table in any container, and in either order."""

import json

import numpy as np
import pytest

import polyrisk as pr
from polyrisk.audits.evidence import solve_record
from polyrisk.audits.statement import Statement

R = pr.sample_returns().iloc[:60, :4]
P = np.arange(1, 61) / np.arange(1, 61).sum()
RULES = pr.Constraints(bounds=(0, 1))


def stored(table, risk, p=None):
    best = pr.minimize_risk(table, risk, probabilities=p, constraints=RULES)
    record = solve_record(best, Statement("risk", risk, RULES, probabilities=p), table)
    return json.loads(json.dumps(record).replace("-Infinity", "null").replace("Infinity", "null"))


@pytest.fixture
def envelope(cli):
    """What the command stores around a record."""
    return cli("solve", "--json").json | {"settings": {}}


def test_rows_that_were_sorted_pass_in_either_order(envelope):
    result = envelope | stored(R[::-1], pr.CDaR(), P[::-1])
    assert pr.audit(result, R, probabilities=P).ok
    assert pr.audit(result, pr.Scenarios(R[::-1].reset_index(), probabilities=P[::-1])).ok
    assert not pr.audit(result, pr.Scenarios(R[::-1], probabilities=P)).ok


@pytest.mark.parametrize(("risk", "right"), [(pr.AVaR(), True), (pr.CDaR(), False)])
def test_rows_solved_newest_first_pass_unless_the_order_matters(envelope, risk, right):
    unsorted = R[::-1].rename(lambda day: f"row {day.date()}")  # labels that are no dates
    result = envelope | json.loads(json.dumps(stored(unsorted, risk)).replace("row 2", "2"))
    for table in (R, R[::-1]):
        found = pr.audit(result, table)
        assert found.ok == right
        assert ("not in order of time" in str(found.findings)) != right
