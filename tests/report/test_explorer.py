import numpy as np

import polyrisk as pr
from polyrisk.report.html.explorer import Explorer


def test_a_risk_budget_is_marked_beside_the_frontier_and_does_not_bend_it():
    returns, risk = pr.sample_returns()[:200], pr.AVaR()
    chart = Explorer.of(pr.efficient_frontier(returns, risk), pr.risk_budget(returns, risk))
    x, y = np.array([(stop["x"], stop["y"]) for stop in chart.stops]).T
    assert (np.diff(x) >= 0).all()
    assert chart.own[0] > np.interp(chart.own[1], y, x) + 1
