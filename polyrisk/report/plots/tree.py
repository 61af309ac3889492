"""A tree coloured by risk."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize

from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.documents.formats import column, label_texts
from polyrisk.documents.trees import worst_path
from polyrisk.dynamic.multistage.solve import Strategy
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Ints, Vector, vector
from polyrisk.portfolio.plans.plan import Plan
from polyrisk.report.plots import style
from polyrisk.report.trees import SMALL, spans

_COLOURS = LinearSegmentedColormap.from_list(
    "risk", [style.BLUE, "#62b6cf", "#d9cfae", style.ORANGE, style.RED]
)
_MOST_DRAWN = 4000  # nodes of one stage; more would fall on the same pixels


def plot_tree(
    tree: Plan | Strategy | ScenarioTree, risks: Vector | None = None, *, ax: Axes | None = None
) -> Axes:
    """A plan's tree, or a tree with the `risks` of its nodes, coloured by risk.
    The worst path takes the riskiest child at every node. A small tree has its names, and a
    large one has each node's children sorted by risk."""
    tree, risk = _risks(tree, risks)
    small, path = len(tree) <= SMALL, worst_path(tree, risk)
    ax = style.axes(ax, "Risk at every node", "Stage", "" if small else "Children sorted by risk")
    before, leaves = spans(tree, None if small else risk)
    points = np.column_stack([tree.stages, -(before + leaves / 2)])
    crowd = np.bincount(tree.stages)[tree.stages]
    drawn = _drawn(tree, points, path)
    margin = 1e-6 * np.abs(risk).max() or 1  # so that rounding gets no colours of its own
    norm = Normalize(risk.min() - margin, risk.max() + margin)
    below = drawn[drawn != tree.root]
    edges = LineCollection(
        list(np.stack([points[tree.parents[below]], points[below]], axis=1)),
        array=risk[below],
        cmap=_COLOURS,
        norm=norm,
        linewidths=np.clip(8 / np.sqrt(crowd[below]), 0.25, 1.6),
        rasterized=below.size > 1000,
    )
    ax.add_collection(edges)
    sizes = np.clip(1200 / crowd, 3, 110)
    x, y = points[drawn].T
    dots = ax.scatter(x, y, s=sizes[drawn], c=risk[drawn], cmap=_COLOURS, norm=norm, lw=0, zorder=3)
    dots.set_rasterized(edges.get_rasterized())
    (worst,) = ax.plot(*points[path].T, color=style.INK, lw=2.4, zorder=2.5)
    x, y = points[path].T
    rings = sizes[path].clip(min=30)
    ax.scatter(x, y, s=rings, c=_COLOURS(norm(risk[path])), ec=style.INK, lw=1.4, zorder=4)
    if small:
        _name(ax, tree, points, risk)
    key = ax.figure.colorbar(dots, ax=ax, label="Risk", fraction=0.04, pad=0.02)
    key.ax.tick_params(color=style.GREY, labelcolor=style.INK, labelsize=9)
    key.ax.set_frame_on(False)
    ax.spines["left"].set_visible(False)
    ax.set_yticks([])
    style.stages(ax, tree.depth)
    ax.set_xlim(np.array([-0.14, 1.42] if small else [-0.04, 1.04]) * max(tree.depth, 1))
    style.legend(ax, [(worst, "Worst path")], loc="upper left")
    return ax


def _risks(tree: object, risks: Vector | None) -> tuple[ScenarioTree, Floats]:
    if isinstance(tree, Plan | Strategy):
        return _risks(tree.tree, tree.nodes["risk"] if risks is None else risks)
    if not isinstance(tree, ScenarioTree):
        raise InputError(f"expected a plan or a ScenarioTree, not a {type(tree).__name__}")
    if risks is None:
        raise InputError("give the risk of every node, such as Nested(AVaR())(tree)")
    return tree, vector(risks, "risks", tree.names)


def _drawn(tree: ScenarioTree, points: Floats, path: Ints) -> Ints:
    """Evenly spaced nodes of each crowded stage, all of the others, and the worst path."""
    order = np.lexsort((points[:, 1], tree.stages))
    strides = np.ceil(np.bincount(tree.stages) / _MOST_DRAWN)[tree.stages[order]]
    # A golden-ratio sequence, because a fixed stride would pick the same child of every parent.
    kept = np.arange(order.size) * 0.6180339887 % 1 * strides < 1
    return np.asarray(order[kept | np.isin(order, path)])


def _name(ax: Axes, tree: ScenarioTree, points: Floats, risk: Floats) -> None:
    backing = {"fc": "white", "ec": "none", "alpha": 0.75, "pad": 1}
    for k, (name, value) in enumerate(zip(label_texts(tree.names), column(risk), strict=True)):
        leaf = tree.is_leaf[k]
        ax.annotate(
            f"{style.short(name, 18)}{'  ' if leaf else chr(10)}{value.replace('-', '−')}",
            tuple(points[k]),
            (9, 0) if leaf else (0, 8),
            textcoords="offset points",
            ha="left" if leaf else "center",
            va="center" if leaf else "bottom",
            fontsize=8,
            color=style.INK,
            bbox=backing,
            **style.LITERAL,
        )
