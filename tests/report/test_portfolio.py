import re

import pandas as pd
import pytest
from rich.console import Console

import polyrisk as pr
from polyrisk.documents.fields import evaluation_fields
from polyrisk.report.portfolio import portfolio_page
from polyrisk.report.review import evaluation_page

RETURNS = pd.DataFrame({"A": [-0.04, 0.02, 0.05], "B": [0.04, -0.02, -0.05]}, ["x", "y", "z"])


def shown(measure, weights, returns=RETURNS, **keywords):
    console = Console(width=100, color_system=None)
    with console.capture() as capture:
        console.print(evaluation_page(pr.evaluate(returns, measure, weights, **keywords)))
    return capture.get()


@pytest.mark.parametrize("name", ["[red]", "[/]", ":smile:", "[link=x]y"])
def test_markup_stays_text(name):
    returns = RETURNS.rename(columns={"A": name}, index={"x": name})
    assert shown(pr.AVaR(), [1, 0], returns).count(name) == 2


def test_a_thin_tail_and_assets_not_held_are_mentioned():
    page = shown(pr.AVaR(), [1, 0])
    assert "The tail holds only 1 scenario." in page
    assert "Not held: 1 other asset." in page


def test_amounts_of_money_are_not_percentages():
    assert re.search(r"Total +1,000,000 ", shown(pr.AVaR(), [750_000, 250_000]))


def test_no_risk_has_no_shares():
    assert "Risk share" not in shown(pr.Semideviation(), [0.5, 0.5])
    assert "No asset is held." in shown(pr.AVaR(), [0, 0])


def test_an_impossible_scenario_is_not_among_the_worst():
    page = shown(pr.WorstCase(), [1, 0], probabilities=[0, 0.5, 0.5])
    assert re.findall(r"^  ([xyz]) ", page, re.MULTILINE) == ["y", "z"]


def test_dual_weights_of_a_deviation_are_not_called_probabilities():
    assert "Worst-case probability" in shown(pr.AVaR(), [1, 0])
    assert "Worst-case probability" not in shown(pr.Semideviation(), [1, 0])


def test_json_lists_the_scenarios_that_carry_weight_worst_first():
    rows = evaluation_fields(pr.evaluate(RETURNS, pr.AVaR(tail=0.5), [0, 1]))["worst_case"]
    assert [row["scenario"] for row in rows] == ["z", "y"]
    assert [row["probability"] for row in rows] == pytest.approx([2 / 3, 1 / 3])


def test_the_cost_of_an_asset_that_was_sold_off_is_in_the_total(capsys):
    returns = pd.DataFrame({"good": [0.0, -0.01], "bad": [-0.2, -0.3]})
    rules = pr.Constraints(holdings=[0, 1], costs=0.005)
    best = pr.minimize_risk(returns, pr.WorstCase(), constraints=rules)
    Console(width=100).print(portfolio_page(best))
    total = next(row for row in capsys.readouterr().out.splitlines() if "Total" in row)
    assert total.split()[2:] == ["2.0000%", "100.00%"]
