from concurrent.futures import ThreadPoolExecutor

import matplotlib
import pandas as pd
from matplotlib.figure import Figure

import polyrisk as pr

R = pr.sample_returns().iloc[:60, :3]


def test_assets_and_rows_with_several_levels():
    names = pd.MultiIndex.from_tuples([("Equity", "US"), ("Equity", "EU"), ("Bonds", "US")])
    returns = R.set_axis(names, axis=1).set_axis(pd.MultiIndex.from_product([range(6), range(10)]))
    rules = pr.Constraints(bounds=(0, 0.5), holdings=[1, 0, 0], costs=0.001)
    best = pr.minimize_risk(returns, pr.AVaR(), constraints=rules)
    frontier = pr.efficient_frontier(returns, pr.AVaR(), constraints=rules)
    assert "Bonds / US" in pr.html_report(best, frontier=frontier, constraints=rules)
    assert "Bonds" in best._repr_html_() + frontier._repr_html_()
    assert frontier.table(2).shape == (2, 5)
    run = pr.backtest(R.set_axis(names, axis=1), pr.AVaR(), window=40, step=10)
    pr.plot_backtest(run, figure=(figure := Figure()))
    assert any(" / " in text.get_text() for text in figure.findobj(matplotlib.text.Text))


def test_reports_in_threads_are_the_same_and_leave_the_settings_alone():
    best, before = pr.minimize_risk(R, pr.AVaR()), dict(matplotlib.rcParams.find_all("svg"))
    with ThreadPoolExecutor(3) as pool:
        pages = set(pool.map(pr.html_report, [best] * 3))
    assert pages == {pr.html_report(best)}
    assert dict(matplotlib.rcParams.find_all("svg")) == before
