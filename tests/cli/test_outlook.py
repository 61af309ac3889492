"""Years, money and the outlook in the commands and on the page."""

import html
import re
from pathlib import Path

import pandas as pd
import pytest

import polyrisk as pr

NAMES = ["<script>x</script>", "$a_b$ [bold]"]
AIM = "--risk expectation --target 2500 --penalty 3"
YEARS = "--holding-period", "1 year", "--flows", "1,000/year for 2 years, then 50/month"


@pytest.fixture
def history(cli):
    returns = pr.sample_returns().iloc[:300, [0, 4]].set_axis(NAMES, axis=1)
    returns.to_csv("funds.csv")
    return returns


def test_a_plan_in_years_has_the_library_s_outlook(cli, history):
    run = cli(f"plan funds.csv --branching 3,3,2 {AIM} --json", *YEARS)
    tree = pr.tree_from_history(history, [3, 3, 2], period=52)
    flows = pd.Series([1000, 1000, 600, 0])[tree.stages].to_numpy()
    plan = pr.plan_portfolio(tree, pr.Expectation(), cash=0, flows=flows, target=2500, penalty=3)
    found, wanted = run.json["outlook"], plan.outlook()
    assert (found["horizon"], found["errors"], found["mix"]["proved"]) == ("3 years", None, False)
    assert found["summary"]["untraded"] == pytest.approx(wanted.summary["untraded"].to_dict())
    assert found["glide"]["mean"][NAMES[0]] == pytest.approx(
        wanted.glide["mean", NAMES[0]].tolist()
    )


def test_a_policy_is_also_run_on_the_whole_history(cli, history):
    line = f"policy funds.csv --outcomes 4 --paths 50 --time-limit 0 {AIM} --max-weight 0.9"
    run = cli(f"{line} -o out.json --save-policy p.json --stages", "36 months", *YEARS)
    years = pr.Scenarios(history).over("1 year")
    wanted = pr.read_policy("p.json").outlook(50, fresh=years)
    found = pd.read_json("out.json", typ="series", precise_float=True)["simulation"]
    assert found["stages"][3]["years"] == 3
    assert found["fresh"]["stages"][3]["mean"] == pytest.approx(wanted.fresh.wealth.at[3, "mean"])
    assert found["errors"]["stages"][3]["mean"] == pytest.approx(wanted.errors.wealth.at[3, "mean"])
    chances = f"{wanted.chance:.1%}.*, {wanted.fresh.chance:.1%}.* on fresh paths"
    assert re.search(f"Chance of 2,500 after 3 years +{chances}", run.out)
    assert NAMES[1] in run.out


def test_the_page_of_a_long_plan(cli, history):
    run = cli(f"report funds.csv --stages 3 --outcomes 4 --paths 20 --time-limit 0 {AIM}", *YEARS)
    assert run.code == 0, run.err
    page = Path("report.html").read_text()
    titles = ["Hold now", "Wealth by stage", "Glide path", "Compared on the same paths"]
    assert re.findall("<h2>(.*?)</h2>", page) == ["Data", "Mandate", *titles, "Bounds on the risk"]
    assert (page.count("<picture>"), NAMES[0] in page) == (4, False)
    for text in (NAMES[0], "Stopped on", "fresh paths", "(unproved)", "1,000 every year"):
        assert text in html.unescape(page)


def test_a_page_refuses_the_outlook_of_another_policy():
    one, other = (pr.plan_policy([[0.1], [0]], pr.WorstCase(), stages=1, cash=x) for x in (1, 2))
    with pytest.raises(pr.InputError, match="not this policy's"):
        pr.html_report(one, outlook=other.outlook(2))


@pytest.mark.parametrize(
    ("line", "more", "message"),
    [
        ("policy two.csv --stages", "3 years", "--per-year"),
        ("policy two.csv --per-year 1 --stages", "18 months", "1.5 stages of 1 year"),
        ("policy two.csv --stages", "2.5", "whole number or a time"),
        ("policy two.csv --stages 2 --per-year 1 --flows", "5/year for 3 years", "past the end"),
        ("policy two.csv --stages 2 --per-year", "0", "--per-year must be above 0"),
        ("policy two.csv --stages 2 --paths", "1", "--paths"),
        ("policy two.csv --stages 2 --flows", "each-year.csv", "each-year.csv"),
        ("report two.csv --outcomes", "3", "it is for --stages"),
        ("report two.csv --stages 2 --branching", "2,2", "builds no tree"),
        ("report two.csv --stages 2 --min-return", "0.1", "it is for one period"),
    ],
)
def test_bad_flags_are_named(cli, line, more, message):
    run = cli(line, more)
    assert (run.code, message in run.err) == (2, True), run.err
