import re
from math import inf
from pathlib import Path

import pandas as pd
import pytest

import polyrisk as pr

EXAMPLE = Path(__file__).resolve().parents[3] / "examples" / "mandate.toml"


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "m.toml").write_bytes(text.encode(encoding))
        return pr.read_mandate(tmp_path / "m.toml")

    return read


def test_the_example_holds_in_its_portfolio():
    returns = pr.sample_returns()
    best = pr.maximize_return(returns, constraints=pr.read_mandate(EXAMPLE))
    w, slack = best.weights, 1e-9
    assert 0.02 - slack <= w["Gold"] <= 0.1 + slack
    assert w.max() <= 0.3 + slack
    assert 0.25 - slack <= w.filter(like="equity").sum() <= 0.6 + slack
    assert w["US equity"] >= 2 * w["Emerging equity"] - slack
    assert best.trades["trade"].abs().sum() <= 0.6 + slack
    assert pr.AVaR(tail=0.01)(returns @ w) <= 0.04 + slack


def test_every_key(read):
    found = read("""
        version = 1
        bounds = { "*" = [-inf, "none"], BRK.B = ["-5 %", 1] }
        budget = "none"
        gross = "150%"
        groups = { japan = [7203, "6758.T"] }
        group_bounds = { japan = [0, inf] }
        rules = ["japan <= 0.4"]
        holdings = { BRK.B = 1, "*" = 0 }
        turnover = 0.5
        costs = "0.5%"
        benchmark = { 7203.T = "100%" }
        max_assets = "3"
        min_position = "2%"
        time_limit = 5
        limits = [
            { risk = "Mean-AVaR", confidence = "90%", weight = 0.25, max = 0.1 },
            { risk = "max-drawdown", max = "20%", relative = true },
        ]
    """)
    expected = pr.Constraints(
        bounds={"*": (-inf, None), "BRK.B": (-0.05, 1)},
        budget=None,
        gross=1.5,
        groups={"japan": ["7203", "6758.T"]},
        group_bounds={"japan": (0, inf)},
        rules=["japan <= 0.4"],
        holdings={"BRK.B": 1, "*": 0},
        turnover=0.5,
        costs={"*": 0.005},
        benchmark={"7203.T": 1},
        max_assets=3,
        min_position=0.02,
        time_limit=5,
        limits={pr.MeanAVaR(tail=0.1, weight=0.25): 0.1, pr.Relative(pr.MaxDrawdown()): 0.2},
    )
    assert vars(found) == vars(expected)


def test_files_are_found_beside_the_mandate(read, tmp_path):
    (tmp_path / "w.csv").write_text("asset,weight\nA,60%\nB,40%")
    (tmp_path / "b.csv").write_text("date,index\n2024-01-02,0.01\n2024-01-03,-0.02")
    found = read('holdings = "w.csv"\nbounds = [0, "w.csv"]\nbenchmark_returns = "b.csv"')
    assert found.holdings.to_dict() == found.bounds[1].to_dict() == {"A": 0.6, "B": 0.4}
    dates = pd.to_datetime(["2024-01-02", "2024-01-03"])
    returns = pd.DataFrame({"A": [0.0, 0.0], "B": [0.0, 0.0]}, dates)
    best = pr.minimize_risk(returns, pr.Relative(pr.WorstCase()), constraints=found)
    assert best.risk == pytest.approx(0.01)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings(read, encoding, newline):
    assert read(f'[holdings]{newline}"Nestlé" = 1{newline}', encoding).holdings == {"Nestlé": 1}


def test_a_guessed_encoding_is_told(read):
    with pytest.warns(pr.DataWarning, match="Windows-1252"):
        assert read('holdings = { "Nestlé" = 1 }', "cp1252").holdings == {"Nestlé": 1}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("turnovr = 1", "unknown key 'turnovr'; did you mean 'turnover'?"),
        ("[[limits]]\ntial = 1", "unknown key 'tial' in limits[1]; did you mean 'tail'?"),
        ("[[limits]]\nrisk = 'cdr'\nmax = 1", "did you mean 'cdar'?"),
        ("[[limits]]\nrisk = 'avar'", "limits[1] needs risk and max"),
        ("[[limits]]\nrisk = 'var'\nmax = 1", "limits[1].risk: VaR is not convex"),
        ("[[limits]]\nrisk = 'avar'\nmax = 1\nweight = 1", "avar takes no weight"),
        ("[[limits]]\nrisk = 'avar'\nmax = 1\nrelative = 'no'", "relative must be true or false"),
        ("limits = [{risk = 'avar', max = 1}, {risk = 'cvar', max = 2}]", "second limit"),
        ("[holdings]\nA = 1\nturnover = 0.2", "move it above the first [table]"),
        ("budget = true", "budget must be a number"),
        ("budget = nan", "budget must be a number"),
        ("costs = '0,5%'", "costs must be a number"),
        ("gross = -1", "gross must be at least 0"),
        ("max_assets = 2.5", "max_assets must be a whole number"),
        ("[bounds]\n'US equity' = 0.3", 'bounds."US equity" must be a pair'),
        ("[groups]\ntech = 'A'", "groups.tech must be a list"),
        ("rules = [1]", "rules[1] must be text"),
        ("[holdings]\nBRK.B = 1\n'BRK.B' = 1", "'BRK.B' appears more than once"),
        ("holdings = 'absent.csv'", "absent.csv: cannot be read"),
        ("budget = 1\ngross = 25%", "(at line 2, column 11): 'gross = 25%'"),
        ("version = 2\nnew = 1", "reads version 1, not 2"),
        ("convex = 'f'", "Python functions"),
        ("# nothing", "empty"),
    ],
)
def test_faults(read, text, message):
    with pytest.raises(pr.InputError, match=r"m\.toml: .*" + re.escape(message)):
        read(text)


def test_a_misspelt_asset_suggests_the_right_one(read):
    rules = read('holdings = { Gld = 1, "*" = 0 }')
    with pytest.raises(pr.InputError, match="did you mean 'Gold'"):
        pr.minimize_risk(pr.sample_returns(), pr.AVaR(), constraints=rules)
