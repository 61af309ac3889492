import numpy as np
import pytest
from matplotlib.figure import Figure

import polyrisk as pr
from polyrisk.portfolio.plans.stage_figures import by_stage
from polyrisk.report.trees import outline

UNEVEN = pr.ScenarioTree([2, 2, -1, 0, 0], [0.9, 0.1, 1, 0.5, 0.5], names=list("abrcd"))


def new():
    return Figure().subplots()


def test_stages_weigh_paths_and_keep_those_that_ended():
    last = by_stage(UNEVEN, np.array([2.0, -1, 1, 3, 5])).iloc[-1]
    assert last.tolist() == pytest.approx([3.5, -1, -1, 3, 3, 5, 5, 5])
    assert "".join(UNEVEN.names[outline(UNEVEN)]) == "racdb"


def test_the_worst_path_ends_at_its_named_leaf():
    ax = new()
    assert pr.plot_tree(UNEVEN, dict(zip("dcrba", [5, 3, 4, 1, 4], strict=True)), ax=ax) is ax
    places = {text.get_text().split()[0]: list(text.xy) for text in ax.texts}
    assert ax.lines[0].get_xydata().tolist() == [places[name] for name in "rad"]


def test_a_large_tree_is_thinned_and_unnamed():
    tree = pr.tree_from_history(pr.sample_returns(), (10, 10, 10, 10))
    ax = pr.plot_tree(tree, np.arange(len(tree)), ax=new())
    assert 3000 < len(ax.collections[1].get_offsets()) < 5200
    assert (len(ax.texts), len(ax.lines[0].get_xydata())) == (0, 5)


def test_the_fan_and_the_frontiers_show_the_results():
    tree = pr.ScenarioTree([-1, 0, 0], [1, 0.5, 0.5], [[0, 0], [0.3, 0], [-0.1, 0.1]])
    worst, _, mean = pr.plot_fan(pr.plan_portfolio(tree, pr.Expectation()), ax=new()).lines
    assert [*mean.get_ydata(), *worst.get_ydata()] == pytest.approx([1, 1.1, 1, 0.9])
    ax = pr.plot_plan_frontier(pr.plan_frontier(tree, pr.AVaR(tail=0.5), weights=5), ax=new())
    assert ax.lines[0].get_xydata().ravel() == pytest.approx([-1.06, 1.06, -0.9, 1.1])
    assert [text.get_text() for text in ax.texts] == ["0.25 to 1", "0"]


@pytest.mark.parametrize("plot", ["plot_tree", "plot_fan", "plot_plan_frontier"])
def test_a_bare_tree_is_not_enough(plot):
    with pytest.raises(pr.InputError):
        getattr(pr, plot)(UNEVEN, ax=new())
