"""Results made in Python are stored and audited, whatever their measure."""

import json
import pickle

import numpy as np
import pytest

import polyrisk as pr
from polyrisk.lp.measures.registry import MEASURES

R = pr.sample_returns().iloc[:80, :4]
RULES = pr.Constraints(bounds=(0, 0.7), benchmark=dict.fromkeys(R.columns, 0.25))


def worst_of_three(z, p):
    order, q = np.argsort(z), np.empty(z.size)
    q[order] = np.diff(1 - (1 - np.cumsum(p[order])) ** 3, prepend=0)
    return q


OWN = pr.Coherent(worst_of_three)
NAMED = [make() for name, make in MEASURES.items() if name != "var"] + [
    pr.Downside(target="2%/year", order=2),
    pr.Relative(pr.StandardDeviation()),
    pr.Maximum(pr.AVaR(tail=0.5), 0.5 * pr.EVaR(tail=0.2) + pr.GiniDeviation()),
    pr.Robust(pr.AVaR(tail=0.2), radius=1e-4),
]


def stored(result, folder):
    pr.save_result(result, folder / "best.json", R)
    return json.loads((folder / "best.json").read_text())


@pytest.mark.parametrize("risk", [*NAMED, OWN], ids=repr)
def test_a_result_passes_until_its_witness_is_altered(risk, tmp_path):
    result = stored(pr.minimize_risk(R, risk, constraints=RULES), tmp_path)
    assert pr.audit(result, R, OWN).verdict == "passed"
    witness = result["evidence"]["witnesses"][0][-1]
    values = witness["values"] if isinstance(witness, dict) else witness
    values[int(np.argmax(values))] += 0.01
    assert pr.audit(result, R, OWN).verdict == "failed"


@pytest.mark.parametrize(
    ("risk", "function"),
    [
        (OWN, worst_of_three),
        (pr.Maximum(0.5 * OWN + pr.AVaR(), pr.Expectation()), [worst_of_three]),
        (pr.Spectral(np.sqrt), np.sqrt),
        (envelope := pr.Envelope.from_vectors(np.eye(80)[:9]), envelope),
    ],
)
def test_a_function_must_be_handed_over(risk, function, tmp_path):
    result = stored(pr.minimize_risk(R, risk), tmp_path)
    assert pr.audit(result, R).verdict == "incomplete"
    assert pr.audit(result, R, function).ok
    assert pr.audit(result, R, function=risk).ok
    result["expected_return"] *= 2
    assert pr.audit(result, R).verdict == "failed"


def test_a_witness_must_come_from_the_function(tmp_path):
    result = stored(pr.minimize_risk(R, OWN), tmp_path)
    assert pr.audit(result, R, lambda z, p: p).verdict == "failed"
    call = result["evidence"]["calls"][0]
    call["outcomes"] = [z[::-1] for z in call["outcomes"]]
    assert "function: failed" in str(pr.audit(result, R, OWN))
    del result["evidence"]["calls"]
    assert pr.audit(result, R, OWN).verdict == "incomplete"


def test_a_portfolio_remembers_its_problem():
    p = np.linspace(1, 2, 80) / 120
    limited = pr.Constraints(limits={pr.WorstCase(): 0.5})
    for best in (
        pr.minimize_risk(R, pr.AVaR(), min_return=R.mean().mean(), probabilities=p),
        pr.maximize_return(R, limits={pr.AVaR(): 0.035}, constraints=limited),
        pr.maximize_ratio(R, pr.AVaR(), risk_free="-1%/year", constraints=RULES),
    ):
        assert pr.audit(pickle.loads(pickle.dumps(best)), R).ok


def test_other_returns_are_not_saved(tmp_path):
    with pytest.raises(pr.InputError, match="does not follow from these returns"):
        pr.save_result(pr.minimize_risk(R, pr.AVaR()), tmp_path / "best.json", 2 * R)
    assert not list(tmp_path.iterdir())


def test_convex_rules_are_checked_by_their_functions(tmp_path):
    rules = pr.Constraints(convex=[lambda w: w <= 0.3])
    best = pickle.loads(pickle.dumps(pr.minimize_risk(R, pr.AVaR(), constraints=rules)))
    result = stored(best, tmp_path)
    assert "convex rules: not checked" in str(pr.audit(result, R))
    assert "convex rules: passed" in str(pr.audit(result, R, rules))
    assert pr.audit(result, R, lambda w: w <= 0.26).verdict == "failed"
