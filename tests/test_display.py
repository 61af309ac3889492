"""Results in a notebook, and names that stay text wherever they are shown."""

import csv
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest

import polyrisk as pr
from tests.cli.conftest import cli as cli

NAMES = ["<script>", "</script><!--", "=1+1", "$a_b$", "[red]"]
# Each asset fails in a scenario of its own, so that all are held and there is no arbitrage.
RETURNS = pd.DataFrame(np.linspace(0.01, 0.02, 5) - 0.2 * np.eye(5), NAMES, NAMES)
RETURNS.loc["boom"] = 0.3
TREE = pr.ScenarioTree(
    [-1, *[0] * 6],
    [1, *[1 / 6] * 6],
    pd.concat([0 * RETURNS[:1].rename(lambda _: "now"), RETURNS]),
    names=["now", *RETURNS.index],
)
RISK = pr.WorstCase()


def cells(result):
    """The text of each cell. The HTML must be well formed, and hold nothing that could run."""
    root = ElementTree.fromstring(result._repr_html_())
    layout = {"div", "p", "strong", "span", "table", "thead", "tbody", "tr", "th", "td"}
    assert {element.tag for element in root.iter()} <= layout
    assert not any(text.count("$") > 1 for text in root.itertext())
    return ["".join(cell.itertext()) for cell in root.iter() if cell.tag in ("th", "td")]


@pytest.mark.parametrize(
    "make",
    [
        lambda: pr.minimize_risk(RETURNS, RISK),
        lambda: pr.evaluate(RETURNS, pr.AVaR(), [0.2] * 5),
        lambda: pr.efficient_frontier(RETURNS, RISK),
        lambda: TREE,
        lambda: pr.plan_portfolio(TREE, RISK),
        lambda: pr.plan_static(TREE, RISK),
    ],
)
def test_names_stay_text_in_a_notebook(make):
    assert set(cells(make())) >= set(NAMES)


def test_figures_follow_their_names():
    returns = [[0.03, -0.01], [-0.01, 0.03]]
    best = pr.minimize_risk(returns, pr.AVaR(tail=0.5))
    tree = pr.ScenarioTree([-1, 0, 0], [1, 0.5, 0.5], [[0, 0], [0.3, 0], [-0.1, 0.1]])
    shop = pr.ScenarioTree([-1, 0, 0], [1, 0.5, 0.5])
    for result, name, value in (
        (best, "Risk", "-0.01"),
        (best, "Proved optimal", "yes"),
        (best.certificate, "Upper bound", "-0.01"),
        (pr.Certificate(0, 1, 1e-9, {}), "Proved", "no"),
        (pr.verify(pr.AVaR(tail=0.5), [-3, -1, 2, 5]), "Risk", "2"),
        (pr.plan_frontier(tree, pr.AVaR(tail=0.5), weights=2), "Corners", "2"),
        (pr.ScenarioTree([-1, 0, 0], [1, 0.5, 0.5]), "Leaves", "2"),
        (
            pr.solve_multistage(shop, RISK, pr.Decision(variables=["x"], upper=1, reward=3)),
            "Risk",
            "-6",  # 3 at the root, and 3 at either leaf
        ),
        (pr.SwissSolvency(tail=0.5).summary(shop, [5, 7, 2]), "one_year_capital", "3"),
    ):
        shown = cells(result)
        assert shown[shown.index(name) + 1] == value


def test_a_large_result_is_abridged():
    returns = np.random.default_rng(0).normal(0, 0.02, (50, 457))
    result = pr.evaluate(returns, pr.AVaR(), np.full(457, 1 / 457))
    assert len(cells(result)) < 100
    assert "457 rows" in result._repr_html_()


@pytest.mark.parametrize("command", ["solve", "frontier"])
def test_names_stay_text_in_terminals_and_spreadsheets(cli, command):
    RETURNS.rename_axis("day").to_csv("names.csv")
    chosen = "--at-return 0" * (command == "frontier")
    run = cli(f"{command} names.csv --tail 0.1 -o out.csv {chosen}")
    assert all(name in run.out for name in NAMES), run.err
    written = {cell for row in csv.reader(Path("out.csv").read_text().splitlines()) for cell in row}
    assert written >= {*NAMES, "'=1+1"} - {"=1+1"}
    assert "=1+1" not in written


def test_names_stay_text_in_a_plot(cli):
    RETURNS.rename_axis("day").to_csv("names.csv")
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        run = cli("frontier names.csv --tail 0.1 --plot plot.svg")
    assert run.code == 0, run.err
    assert set(ElementTree.parse("plot.svg").getroot().itertext()) >= set(NAMES)
