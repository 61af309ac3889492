from functools import partial
from pathlib import Path

import pandas as pd
import pytest

import polyrisk as pr
from polyrisk.data.synthetic import market

R = pd.DataFrame(market(160, 3) + 0.003, pd.bdate_range("2020-01-01", periods=160), list("ABC"))
WALK = "backtest r.csv --window 60 --step month"
RATIO = partial(pr.maximize_ratio, risk=pr.MeanAVaR(tail=0.1, weight=0.9), risk_free=-0.01)
CAPPED = pr.Constraints(bounds=(0, 0.6))


@pytest.fixture(autouse=True)
def _files(cli):
    R.rename_axis("date").to_csv("r.csv")
    Path("ratio.toml").write_text(
        'bounds = [0, 0.6]\n[objective]\ngoal = "ratio"\nrisk = "mean-avar"\ntail = "10%"\n'
        "weight = 0.9\nrisk_free = -0.01\n"
    )
    Path("b.toml").write_text('name = "<b>"\n[objective]\nweights = {A = 1, "*" = 0}\n')


def test_mandates_are_compared_in_every_form(cli):
    both = f"{WALK} --strategy ratio.toml --strategy b.toml"
    found = cli(f"{both} --json -o runs.csv --report page.html").json
    run = pr.backtest(R, RATIO, window=60, step="month", constraints=CAPPED)
    assert found["summary"]["ratio"] == pytest.approx(dict(run.summary["portfolio"]))
    again = pr.backtest(R, pr.read_strategy("ratio.toml"), window=60, step="month")
    pd.testing.assert_frame_equal(again.weights, run.weights)
    last = pd.read_csv("runs.csv").groupby("strategy")["wealth"].last()
    assert last["<b>"] == pytest.approx((1 + R["A"]["2020-04-01":]).prod())
    page = Path("page.html").read_text()
    assert ("&lt;b&gt;" in page, "<b>" in page, page.count("<picture>")) == (True, False, 4)


def test_other_commands_follow_the_objective_or_say_why_not(cli):
    best = RATIO(R, constraints=CAPPED)
    assert cli("solve r.csv --mandate ratio.toml --json").json["ratio"] == pytest.approx(best.ratio)
    other = cli("solve r.csv --mandate ratio.toml --objective risk --risk worst-case --json")
    assert (other.json["objective"], other.json["measure"]) == ("risk", "WorstCase()")
    assert "no use for the objective's goal" in cli("frontier r.csv --mandate ratio.toml").err
    assert "cannot follow objective.weights" in cli("solve r.csv --mandate b.toml").err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('goal = "best"', "one of risk"),
        ("bounds = [0, 1]", "move it above"),
        ("risk_free = 0.01", "no effect"),
        ('risk = "worst-case"\ntail = 0.1', "takes no tail"),
        ('half_life = "soon"', "objective.half_life"),
    ],
)
def test_a_faulty_objective_is_refused_with_the_rules(text, message):
    Path("m.toml").write_text(f"[objective]\n{text}\n")
    with pytest.raises(pr.InputError, match=message):
        pr.read_mandate("m.toml")


def test_the_bootstrap_offers_its_intervals_and_mean_weights(cli):
    found = cli("solve r.csv --bootstrap 6 -o w.csv --json").json["bootstrap"]
    spread, table = pr.bootstrap(R, pr.AVaR(), resamples=6), pd.read_csv("w.csv", index_col=0)
    assert dict(table["upper"]) == pytest.approx(dict(spread.weights["upper"]))
    assert dict(table["mean"]) == pytest.approx(dict(spread.samples.sum() / 6))
    assert found["mean_weights"] == pytest.approx(dict(table["mean"]))


@pytest.mark.parametrize("command", [WALK, "solve r.csv"])
def test_a_mandate_states_the_same_beliefs_as_the_flags(cli, command):
    Path("m.toml").write_text(
        '[objective]\nmin_return = "1%/year"\nhalf_life = 30\nmeans = {A = "9%/year", C = 0}\n'
        'views = ["B >= 90%/year"]\n'
    )
    flags = "--min-return 1%/year --half-life 30 --means A=9%/year,C=0 --view B>=90%/year"
    mandated, typed = (cli(f"{command} {one} --json").json for one in ("--mandate m.toml", flags))
    assert mandated["weights"] == typed["weights"] != cli(f"{command} --json").json["weights"]
