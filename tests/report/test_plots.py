import io
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot, rc_context
from matplotlib.figure import Figure
from matplotlib.text import Annotation

import polyrisk as pr

ODD = ["$a_b$", "_x", "<script>", r"$\nonsense{$"]


def market(assets, names=None):
    rng = np.random.default_rng(0)
    noise = rng.normal(0, np.linspace(0.01, 0.03, assets), (200, assets))
    return pd.DataFrame(noise - noise.mean(0) + np.linspace(0.001, 0.004, assets), columns=names)


def traced(returns, **rules):
    constraints = pr.Constraints(**rules)
    return pr.efficient_frontier(returns, pr.AVaR(), tolerance=1e-2, constraints=constraints)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.fixture
def ax():
    return Figure((7, 4.6), layout="constrained").subplots()


def test_the_frontier_shows_the_corners_the_assets_and_the_portfolio(ax):
    returns = market(4)
    frontier = traced(returns)
    best = frontier.best_ratio()
    assert pr.plot_frontier(frontier, portfolio=best, ax=ax) is ax
    corners = frontier.corners[["risk", "expected_return"]].to_numpy()
    assert ax.lines[0].get_xydata() == pytest.approx(corners)
    assets, star = (np.asarray(points.get_offsets()) for points in ax.collections)
    alone = np.column_stack([-np.sort(returns, axis=0)[:10].mean(0), returns.mean()])
    assert assets[assets[:, 1].argsort()] == pytest.approx(alone)
    assert star[0] == pytest.approx([best.risk, best.expected_return])


def test_the_ray_ends_on_a_portfolio_of_least_risk(ax):
    returns, rules = market(4), {"bounds": (None, None)}
    frontier = traced(returns, **rules)
    pr.plot_frontier(frontier, up_to=2 * frontier.corners["expected_return"].max(), ax=ax)
    risk, mean = ax.lines[1].get_xydata()[-1]
    assert legend(ax)[1] == "Last ray, without end"
    least = pr.minimize_risk(
        returns, pr.AVaR(), min_return=mean, constraints=pr.Constraints(**rules)
    )
    assert risk == pytest.approx(least.risk)


def test_far_corners_do_not_squeeze_the_assets_out_of_sight(ax):
    frontier = traced(market(10), bounds=(None, None))
    pr.plot_frontier(frontier, ax=ax)
    assert ax.get_ylim()[1] < 0.025 < frontier.corners["expected_return"].max()
    assert legend(ax)[1] == "Goes on, to a ray without end"


def test_names_do_not_overlap_among_a_hundred_assets(ax):
    pr.plot_frontier(traced(market(100).add_prefix("Asset ")), ax=ax).figure.savefig(io.BytesIO())
    names = [text for text in ax.texts if isinstance(text, Annotation) and text.get_visible()]
    assert len(names) >= 5
    boxes = [name.get_window_extent() for name in names]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


@pytest.mark.parametrize("plot", ["plot_frontier", "plot_composition"])
def test_names_stay_text(ax, plot):
    getattr(pr, plot)(traced(market(4, ODD)), ax=ax)
    with rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(svg := io.BytesIO(), format="svg")
    assert set(ODD) <= set(ElementTree.fromstring(svg.getvalue()).itertext())


def test_the_composition_stacks_long_and_short_positions_apart(ax):
    frontier = traced(market(20), bounds=(-0.2, 0.5))
    pr.plot_composition(frontier, most=3, ax=ax)
    sides = frontier.weights.clip(upper=0).sum(axis=1), frontier.weights.clip(lower=0).sum(axis=1)
    assert ax.get_ylim() == pytest.approx((sides[0].min(), sides[1].max()))
    assert (len(legend(ax)), legend(ax)[0]) == (4, "17 others")


def test_the_worst_case_of_avar_lies_beyond_var(ax):
    returns = market(2)
    pr.plot_distribution(pr.evaluate(returns, pr.AVaR(tail=0.1), [1, 0]), ax=ax)
    plain, worst = (patch.get_data() for patch in ax.patches[:2])
    var, avar = (line.get_xdata()[0] for line in ax.lines)
    ordered = np.sort(returns[0])
    assert ordered[19] <= var <= ordered[20]
    assert avar == pytest.approx(ordered[:20].mean())
    assert plain.values.sum() == pytest.approx(1)
    assert worst.values[worst.edges[1:] <= var + 1e-8].sum() == pytest.approx(1)


def test_signed_weights_are_not_called_a_worst_case(ax):
    pr.plot_distribution(pr.minimize_risk(market(3), pr.Semideviation()), ax=ax)
    assert legend(ax)[1].startswith("Scaled dual weights")


def test_a_single_riskless_asset_can_be_drawn_on_new_axes():
    frontier = traced(pd.DataFrame({"Cash": [0.0] * 40}))
    cash = frontier.at(risk=0)
    for ax in pr.plot_frontier(frontier), pr.plot_composition(frontier), pr.plot_distribution(cash):
        ax.figure.canvas.draw()
        assert np.ptp(ax.get_xlim()) > 0
        pyplot.close(ax.figure)


@pytest.mark.parametrize("plot", ["plot_frontier", "plot_composition", "plot_distribution"])
def test_a_table_is_not_a_result(plot):
    with pytest.raises(pr.InputError, match="not a DataFrame"):
        getattr(pr, plot)(market(2))


def test_the_worst_case_does_not_dwarf_the_distribution():
    ax = pr.plot_distribution(pr.evaluate(pr.sample_returns(), pr.WorstCase(), {"*": 0.1}))
    assert ax.get_ylim()[1] < 1.2 * ax.patches[0].get_data().values.max()
