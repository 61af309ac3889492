"""A plan's fan of wealth, and the frontiers of plans."""

from matplotlib.artist import Artist
from matplotlib.axes import Axes

from polyrisk.documents.trees import worst_path
from polyrisk.inputs import counted
from polyrisk.portfolio.plans.frontier import PlanFrontier
from polyrisk.portfolio.plans.outlook import Outlook
from polyrisk.portfolio.plans.plan import Plan
from polyrisk.portfolio.plans.stage_figures import by_stage
from polyrisk.report.plots import style
from polyrisk.report.plots.bands import fan
from polyrisk.report.plots.labels import Labels


def plot_fan(plan: Plan | Outlook, *, target: float | None = None, ax: Axes | None = None) -> Axes:
    """The quantiles of wealth on arrival at each stage, its mean, and a plan's worst path.
    A line marks the `target`, if one is given or the outlook has one."""
    if isinstance(plan, Outlook):
        outlook = plan
        title = f"Wealth on {outlook.paths:,} simulated paths" if outlook.paths else "Fan of wealth"
        ax, aim = style.axes(ax, title, "", "Wealth"), outlook.target if target is None else target
        more = []
        if outlook.fresh is not None:
            lines = ax.plot(outlook.fresh.wealth[["5%", "95%"]], color=style.INK, lw=1, ls="-.")
            more.append((lines[0], "5% and 95% of fresh paths"))
        return fan(ax, outlook.wealth, outlook.per_year, "Mean", aim, *more)
    style.require(plan, Plan, "the result of plan_portfolio, or an outlook")
    ax = style.axes(ax, "Fan of wealth", "Stage", "Wealth")
    wealth = plan.nodes["wealth"].to_numpy()
    stages, path = by_stage(plan.tree, wealth), worst_path(plan.tree, plan.nodes["risk"].to_numpy())
    worst = ax.plot(wealth[path], color=style.INK, lw=1.6, marker="o", ms=4, zorder=3)[0]
    return fan(ax, stages, plan.problem.per_year, "Mean", target, (worst, "Worst path"))


def plot_plan_frontier(frontier: PlanFrontier, *, ax: Axes | None = None) -> Axes:
    """Expected final wealth against nested risk: the efficient curve, and the time-consistent
    plans with their weights on risk. Those that are dominated are hollow."""
    style.require(frontier, PlanFrontier, "the result of plan_frontier")
    ax = style.axes(ax, "Frontiers of plans", "Nested risk", "Expected final wealth")
    plane = ["risk", "expected_wealth"]
    curve, points = frontier.efficient[plane].to_numpy(), frontier.consistent[plane].to_numpy()
    marker = "o" if len(curve) <= 30 else ""
    (line,) = ax.plot(*curve.T, color=style.BLUE, lw=2.2, marker=marker, ms=4)
    entries: list[tuple[Artist, str]] = [(line, f"Efficient, {counted(len(curve), 'corner')}")]
    ax.plot(*points.T, color=style.ORANGE, lw=1, ls=":")
    beaten = frontier.consistent["dominated"].to_numpy(dtype=bool)
    for chosen, fill, label in (
        (~beaten, style.ORANGE, "Time-consistent, by weight on risk"),
        (beaten, "white", "Time-consistent, but dominated"),
    ):
        if chosen.any():
            x, y = points[chosen].T
            dots = ax.scatter(x, y, s=42, c=fill, ec=style.ORANGE, lw=1.5, zorder=3)
            entries.append((dots, label))
    # Neighbouring weights often give one plan, which gets one name.
    alike = frontier.consistent.groupby(list((points / (abs(points).max() or 1)).round(7).T))
    ends = alike["weight"].agg(["min", "max"]).to_numpy()
    names = [f"{low:.2g}" if low == high else f"{low:.2g} to {high:.2g}" for low, high in ends]
    ax.add_artist(Labels(ax, names, alike[plane].first().to_numpy(), curve))
    ax.margins(0.08)
    ax.ticklabel_format(useOffset=False)
    style.legend(ax, entries, loc="lower right")
    return ax
