"""Reviews on the command line, and figures as a client reads them."""

import json
from pathlib import Path

import pytest

from tests.report.html.test_page import reported, words

REVIEW = "days.csv --risk worst-case --weights account.csv --mandate m.toml"


@pytest.fixture(autouse=True)
def files(cli):
    """The account loses 0.6 · 4% - 0.3 · 2% = 1.8% on the first day."""
    rows = "2024-01-02,-0.04,0.02\n2024-01-03,0.02,-0.01\n2024-01-04,0.05,0.02\n"
    Path("days.csv").write_text(f"date,A,B\n{rows}")
    Path("account.csv").write_text("asset,value\nA,6000\nB,3000\nCash,1000\n")
    Path("m.toml").write_text('version = 1\nbounds = [0, 0.55]\n[groups]\nfirst = ["A"]\n')


def test_the_check_in_json(cli):
    found = cli(f"risk {REVIEW} --json").json
    assert found["breaches"] == ["bounds: A"]
    assert found["risk_in_money"] == pytest.approx(180)
    assert found["groups"]["first"] == pytest.approx({"weight": 0.6, "contribution": 0.024})
    assert found["yearly_return"] == pytest.approx(252 * 0.009)


def test_the_page_of_a_review(cli):
    page = reported(cli, REVIEW)
    # The least risk is at A = 45%, which loses 0.7%.
    for part in (
        "Risk 1.80% a day or 180.00 in money",
        "1 rule is broken: 'bounds: A'.",
        "first 60.00% 2.4000% 240.00",
        "2024-01-02 -1.8000% -180.00",
        "the risk could be lower by 1.10% a day, or 110.00 in money",
    ):
        assert part in words(page)
    assert page.count("dot single") == 2
    assert "Optimal" not in page


def test_rules_that_conflict_still_give_a_page(cli):
    text = words(reported(cli, f"{REVIEW} --max-weight 0.2"))
    assert "There is no frontier to show." in text
    assert "2 rules are broken" in text


def test_no_rules_are_made_up(cli):
    assert cli("risk days.csv --weights A=2,B=-0.5 --json").json["rules"] == {}


def test_small_amounts_of_money_are_not_percent(cli):
    line = "days.csv --kind returns --units money --risk worst-case --weights A=1,B=0"
    assert "Risk 0.0400 a day" in words(reported(cli, line))
    assert "in money already" in cli(f"risk {line} --value 5").err


def test_verify_shows_the_caps_and_the_threshold(cli):
    line = "verify days.csv --tail 0.5 --weights A=1,B=0"
    found = cli(f"{line} --json").json
    assert found["threshold"] == 0.02
    assert [row["cap"] for row in found["worst_case"]] == pytest.approx([2 / 3, 2 / 3])
    assert "cap is 2 times its probability" in cli(line).out


@pytest.mark.parametrize(
    "name", ["per_year", "yearly_return", "effective_size", "beta", "tracking_error"]
)
def test_the_audit_checks_the_further_figures(cli, name):
    Path("m.toml").write_text("version = 1\nbenchmark = { A = 0.5, B = 0.5 }\n")
    result = cli("solve days.csv --mandate m.toml --json").json
    for factor, code in ((1, 0), (1.01, 1)):
        Path("r.json").write_text(json.dumps(result | {name: factor * result[name]}))
        assert cli("audit r.json days.csv").code == code
