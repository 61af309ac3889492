"""What `polyrisk report` and `html_report` write."""

import base64
import html
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import polyrisk as pr

EXAMPLES = Path(__file__).resolve().parents[3] / "examples"


def words(page):
    """The text that a reader sees."""
    page = re.sub(r"<(script|style)\b.*?</\1>", "", page, flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


def reported(cli, line, *more):
    run = cli(f"report {line}", *more)
    assert (run.code, run.out) == (0, ""), run.err
    return Path("report.html").read_text()


def test_the_figures_are_those_worked_out_by_hand(cli):
    # Monday's 0.02 - 0.06 a meets Tuesday's 0.03 a - 0.01 at a = 1/3, where both are 0.
    # The cap keeps a at 0.4, so Monday loses 0.004, and a unit more of B would save 0.06.
    page = reported(cli, "two.csv --tail 0.25 --max-weight 0.6")
    text = words(page)
    for part in (
        "Risk 0.400% a period",
        "Risk 0.0040000000",
        "3 scenarios From mon to wed, equally likely",
        "Weight of each asset From 0% to 60%",
        "B 60.00% -1.2000% -300.00% A 40.00% 1.6000% 400.00%",
        "bounds: B 0.6 0 to 0.6 0 -0.06",
        "mon -0.4000%",
        "Optimal. No portfolio within the rules has a risk below 0.0040000000.",
    ):
        assert part in text
    assert reported(cli, "two.csv --tail 0.25 --max-weight 0.6") == page


def test_a_mandate_is_spelled_out_and_its_binding_rules_are_marked(cli):
    page = reported(cli, "--mandate", EXAMPLES / "mandate.toml")
    for part in (
        "synthetic sample",
        "Weight of Gold From 2% to 10% Weight of each other asset From 0% to 30%",
        "Group: credit At most 25% in Corporate bonds, High-yield bonds",
        "Rule: home bias US equity >= 2 * Emerging equity",
        "Limit on AVaR(tail=0.01) At most 0.04 Turnover At most 60%",
        "Cost of trading each asset 0.01% of the amount traded",
    ):
        assert part in words(page)
    marked = re.findall(r'<tr class="marked">\s*<td class="name">([^<]*)', page)
    assert {"budget", "equity"} <= set(marked)
    assert "AVaR(tail=0.01)" not in marked
    assert str(EXAMPLES) not in page


@pytest.mark.parametrize(
    ("flags", "joined"), [("--risk entropic", True), ("--mandate m.toml", False)]
)
def test_the_page_draws_a_curve_or_solved_points(cli, flags, joined):
    Path("m.toml").write_text("version = 1\nmax_assets = 1\n")
    page = reported(cli, f"two.csv {flags}")
    assert "solved point" in words(page)
    assert ("<polyline" in page, "dot solved" in page) == (joined, not joined)


def test_a_portfolio_under_another_measure_is_not_put_on_the_curve(cli):
    page = reported(cli, "two.csv --objective return --limit avar:0.5=0.01")
    assert "is not marked, as its risk is AVaR(tail=0.5)" in words(page)
    assert "dot chosen" not in page


def test_warnings_about_the_data_are_on_the_page(cli):
    Path("money.csv").write_text("day,A,B\nmon,-400,200\ntue,200,-100\nwed,500,200\n")
    run = cli("report money.csv --kind returns")
    assert "below -100%" in run.err
    assert "below -100%" in words(Path("report.html").read_text())


def test_a_history_with_branching_gives_a_plan(cli):
    text = words(reported(cli, "--branching 12,2 --max-weight 0.5 --cost 0.01 --flows 0,-0.1,0"))
    for part in ("Plan of least nested", "Branches at each stage 12, 2", "month 3 -0.1"):
        assert part in text


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("data.html -o data.html", "would replace an input"),
        ("two.csv --mandate data.html -o data.html", "would replace an input"),
        ("two.csv -o report.pdf", "must end in .html"),
        ("two.csv --cash 5", "--cash would have no effect"),
        ("--branching 2,2 --objective ratio", "--objective would have no effect"),
    ],
)
def test_a_refusal_writes_nothing(cli, line, message):
    Path("data.html").write_text("version = 1\n")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    run = cli(f"report {line}")
    assert (run.code, message in run.err) == (2, True), run.err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_point_of_a_frontier_claims_only_what_its_certificate_proves():
    curve = pr.efficient_frontier([[0.09, 0.0], [-0.04, 0.0]], pr.WorstCase())
    text = words(pr.html_report(curve.at(risk=0.01), frontier=curve))
    assert "has a risk below 0.0100000000." in text
    assert ">= 0.00625" in text


@pytest.mark.parametrize(
    ("returns", "rules"),
    [
        ([[0.01], [-0.02]], {}),
        (np.zeros((3, 2)), {}),
        ([[0.09, 0.0], [-0.04, 0.0]], {"bounds": (None, None)}),
        ([[0.09, 0.0], [-0.04, 0.0]], {"budget": 0, "bounds": (-1, 1)}),
        ([[0.09, 0.01], [-0.04, 0.0]], {"budget": 1e7}),
    ],
)
def test_odd_frontiers_stay_within_the_chart(returns, rules):
    given = {"constraints": pr.Constraints(**rules)}
    curve = pr.efficient_frontier(returns, pr.WorstCase(), **given)
    best = pr.minimize_risk(returns, pr.WorstCase(), **given)
    places = re.findall(
        r"(?:left|bottom): ([-\w.]+)%", pr.html_report(best, frontier=curve, **given)
    )
    assert places
    assert all(0 <= float(place) <= 100 for place in places)


def test_names_stay_text_in_a_plans_pictures():
    names = ["<script>", "$a_b$", "</text>\x1b"]
    values = pd.DataFrame([[0, 0], [0.3, -0.1], [-0.1, 0.3]], names, ["=1+1", "[red]"])
    tree = pr.ScenarioTree([-1, 0, 0], [1, 0.5, 0.5], values, names=names)
    page = pr.html_report(pr.plan_portfolio(tree, pr.WorstCase()))
    drawing = base64.b64decode(re.findall(r"svg\+xml;base64,([^\"]*)", page)[-1])
    drawn = " ".join(ElementTree.fromstring(drawing).itertext())
    for name in ("<script>", "$a_b$", r"</text>\x1b"):
        assert name in drawn
        assert name in words(page)


def test_wrong_arguments_are_refused():
    best = pr.minimize_risk([[0.09, 0.0], [-0.04, 0.0]], pr.WorstCase())
    other = pr.efficient_frontier([[0.01], [-0.02]], pr.WorstCase())
    with pytest.raises(pr.InputError, match="a portfolio or a plan"):
        pr.html_report(other)
    with pytest.raises(pr.InputError, match="other assets"):
        pr.html_report(best, frontier=other)
