from pathlib import Path

import pytest

INPUTS = Path(__file__).parents[1] / "data/inputs"
PRICES = INPUTS / "prices-clean.csv"
BROKER = INPUTS / "misread/holdings-broker.csv"
RISKS = {"bare": 0.0169118652, "shares": 0.0175457256, "broker": 0.0171110088}


@pytest.mark.parametrize("kind", RISKS)
def test_holdings_of_every_kind(cli, kind):
    path = INPUTS / f"misread/holdings-{kind}.csv"
    measured = cli("risk --json --weights", path, PRICES).json
    assert measured["risk"] == pytest.approx(RISKS[kind], abs=1e-10)
    Path("named.toml").write_text(f"holdings = '{path}'\nturnover = 0.1")
    Path("plain.toml").write_text("turnover = 0.1")
    for flags in (["named.toml"], ["plain.toml", "--holdings", path]):
        solved = cli("solve --json --mandate", *flags, PRICES)
        held = {name: trade["holding"] for name, trade in solved.json["trades"].items()}
        assert len(held) > 1
        assert held == pytest.approx({name: measured["weights"][name] for name in held})
        Path("solved.json").write_text(solved.out)
        assert cli("audit solved.json", PRICES).code == 0


@pytest.mark.parametrize("command", ["frontier", "backtest", "report"])
def test_each_command_takes_holdings(cli, command):
    run = cli(command, PRICES, "--holdings", BROKER)
    assert (run.code, "100,903.20" in run.err) == (0, True)


def test_a_plan_starts_with_money(cli):
    Path("bare.csv").write_text("ALPHA,30\nBETA,30\nGAMMA,40")
    for path, wealth in ((BROKER, 100_903.2), ("bare.csv", 100)):
        plan = cli("plan --json --branching 2 --holding-period 5 --holdings", path, PRICES).json
        assert sum(next(iter(plan["holdings"].values())).values()) == pytest.approx(wealth)


def test_shares_need_prices_and_returns(cli):
    Path("held.csv").write_text("asset,shares\nA,10\nZED,5")
    assert "need prices" in cli("risk two.csv --weights held.csv").err
    Path("held.csv").write_text("asset,shares\nALPHA,10\nZED,5")
    assert "no price for the shares of 'ZED'" in cli("risk --weights held.csv", PRICES).err
