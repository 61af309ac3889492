from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import polyrisk as pr
from polyrisk.data.synthetic import market

DATES = pd.bdate_range("2020-01-01", periods=160, name="date")
R = pd.DataFrame(market(160, 3) + 0.002, DATES, ["A", "<b>$B$", "C"])
R["C"] = R["C"].where(DATES[30] <= DATES)
AVAR, WALK = pr.AVaR(tail=0.1), "backtest r.csv --window 60 --step 20"


@pytest.fixture(autouse=True)
def _history(cli):
    R.to_csv("r.csv")


@pytest.mark.parametrize(
    ("flags", "objective", "keywords"),
    [
        ("--growing --costs 0.1%", AVAR, {"growing": True, "costs": 0.001}),
        ("--costs A=0.01,*=0", AVAR, {"costs": [0.01, 0, 0]}),
        ("--max-weight 0.6 --jobs 2", AVAR, {"constraints": pr.Constraints(bounds=(0, 0.6))}),
        (
            "--objective ratio --risk-free -1",
            partial(pr.maximize_ratio, risk=AVAR, risk_free=-1),
            {},
        ),
        ("--objective return", pr.maximize_return, {"tail": 0.1}),
    ],
)
def test_the_command_gives_the_library_result(cli, flags, objective, keywords):
    found = cli(f"{WALK} --tail 0.1 --json {flags}").json
    run = pr.backtest(R, objective, window=60, step=20, **keywords)
    assert found["tail"] == run.tail == 0.1
    assert found["dates"][0] == found["rebalancings"][0] == str(DATES[60].date())
    assert pd.DataFrame(found["weights"]).to_numpy() == pytest.approx(run.weights.to_numpy())
    assert found["history"]["wealth"] == pytest.approx(run.history["wealth"].tolist())
    assert found["summary"]["equal_weights"] == pytest.approx(dict(run.summary["equal weights"]))


def test_defaults_are_told_and_files_are_written(cli):
    code, out, err = cli("backtest r.csv -o out.csv --plot out.svg")
    table = pd.read_csv("out.csv", index_col="date")
    assert code == 0
    assert "rolling window of 80 rows, and a step of 22" in err
    assert "join once they have a whole window: 'C'" in out
    assert f"{table['wealth'].iloc[-1]:.4f}" in out
    assert table.filter(like="weight ").dropna().sum(axis=1).tolist() == pytest.approx([1] * 4)
    assert "Weights chosen" in Path("out.svg").read_text()


def test_infeasible_windows_stop_or_are_listed(cli):
    code, _, err = cli(f"{WALK} --max-weight 0.4")  # two assets cannot fill the budget
    assert (code, "before 2020-03-25" in err) == (3, True)
    code, out, _ = cli(f"{WALK} --max-weight 0.4 --on-infeasible hold --plot held.png")
    assert (code, "2 windows" in out, "2020-03-25, 2020-04-22" in out) == (0, True, True)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("backtest p.csv", "equally likely"),
        ("solve p.csv --bootstrap 5", "equally likely"),
        ("backtest tree.csv", "this is a tree; a backtest"),
        ("backtest .", "is a folder; name the files"),
        ("backtest two.csv --window 3", "leaves none"),
        ("backtest two.csv --costs 5", "shares of each trade"),
        ("backtest two.csv --objective return --risk worst", "--risk"),
        ("solve two.csv --jobs 2 --seed 0", "--seed and --jobs would have no effect"),
        ("solve two.csv --bootstrap 1", "--bootstrap"),
        ("solve two.csv --bootstrap 5 --block 0", "block"),
    ],
)
def test_refusals(cli, line, message):
    Path("p.csv").write_text("s,probability,A\na,0.2,0.01\nb,0.3,-0.02\nc,0.5,0.03\n")
    Path("tree.csv").write_text("node,parent,probability,A\nnow,,1,\nnext,now,1,0.01\n")
    code, _, err = cli(line)
    assert (code, message in err) == (2, True), err


@pytest.mark.parametrize("trial", [pr.bootstrap, partial(pr.backtest, window=1)])
def test_the_library_never_ignores_probabilities(trial):
    Path("p.csv").write_text("s,probability,A\na,0.2,0.01\nb,0.3,-0.02\nc,0.5,0.03\n")
    with pytest.raises(pr.InputError, match="equally likely"):
        trial(pr.read_returns("p.csv"), AVAR)
    with pytest.raises(pr.InputError, match="probabilities"):
        trial([[0.1], [0.2]], partial(pr.minimize_risk, risk=AVAR, probabilities=[0.9, 0.1]))


def test_a_result_with_intervals_still_passes_its_audit(cli):
    out = cli("solve r.csv --tail 0.1 --bootstrap 20 --block 5 --seed 3 -o best.json").out
    stored = pd.read_json("best.json", typ="series")
    found = pr.bootstrap(R.dropna(), AVAR, resamples=20, block=5, seed=3)
    assert stored["bootstrap"]["risk"] == pytest.approx(dict(found.risk))
    assert stored["bootstrap"]["risk"]["estimate"] == pytest.approx(stored["risk"])
    assert f"{found.weights.loc['A', 'upper']:.2%}" in out.split("90% intervals")[1]
    assert cli("verify r.csv --result best.json").code == 0


def test_the_plot_marks_each_breach_and_notebooks_keep_names_as_text():
    run = pr.backtest(R, AVAR, window=60, step=20)
    wealth, _, returns, _ = pr.plot_backtest(run, figure=Figure()).axes
    assert wealth.lines[1].get_ydata() == pytest.approx(run.history["wealth"].to_numpy())
    breaches = run.history.query("`return` < -forecast_var")["return"].to_numpy()
    assert breaches.size
    assert np.asarray(returns.collections[1].get_offsets())[:, 1] == pytest.approx(breaches)
    for result in (run, pr.bootstrap(R.dropna(), AVAR, resamples=2)):
        assert "&lt;b&gt;" in result._repr_html_()
        assert "<b>" not in result._repr_html_()
