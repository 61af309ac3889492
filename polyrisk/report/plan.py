"""A multi-period plan in the terminal: today's trades, what may follow, and the certificate."""

import numpy as np
import pandas as pd
from rich.console import Group, RenderableType

from polyrisk.documents.formats import column, figure, label_texts, largest
from polyrisk.documents.plan import PlanSummary
from polyrisk.dynamic.measures.nested import Recalculated
from polyrisk.inputs import Ints, counted
from polyrisk.portfolio.plans.plan import Plan
from polyrisk.portfolio.plans.static import StaticPlan
from polyrisk.report import trees
from polyrisk.report.layout import Bar, line, page, section, table, verdict
from polyrisk.report.outlook import headline, length_of, outlook_sections

_SHOWN = 8


def plan_page(result: PlanSummary) -> Group:
    plan, tree = result.plan, result.plan.tree
    sections = [
        _summary(result),
        _today(plan),
        *outlook_sections(result.outlook),
        section("Worst path", _nodes(plan, result.worst_path)),
    ]
    if len(tree) <= trees.SMALL:
        sections.append(section("The whole plan", _nodes(plan, trees.outline(tree), indent=True)))
    if result.static is not None:
        sections.append(_static(plan, result.static))
    return page(*sections, _certificate(plan))


def _summary(result: PlanSummary) -> Group:
    plan, sure = result.plan, result.certainty_equivalent
    rows = [
        ("Risk", line(figure(plan.risk), "bold")),
        ("Expected final wealth", line(figure(plan.expected_wealth))),
        ("Starting wealth", line(figure(result.wealth[plan.tree.root]))),
        *headline(result.outlook, "chance"),
    ]
    meaning = f"By this measure, the plan is as good as a sure {sure:,.7g} at the end."
    grid = table(None, rows)
    grid.columns[0].max_width = None
    parts: list[RenderableType] = [grid, line(meaning)]
    if result.target is not None:
        parts.append(target_line(result.target, result.penalty or 1))
    parts.append(line(f"The tree has {trees.size_of(plan.tree)}.", "dim"))
    return section(f"Plan of least nested {plan.measure!r}", *parts, *length_of(result.outlook))


def _today(plan: Plan) -> Group:
    root = plan.tree.names[plan.tree.root]
    held, trades = plan.holdings.loc[root].to_numpy(), plan.trades.loc[root].to_numpy()
    order, gross = np.argsort(-held, kind="stable"), np.abs(held).sum()
    shown = order[(np.abs(held) + np.abs(trades))[order] > 1e-12 * gross]
    if not shown.size:
        return section("Trade now", line("Nothing is held or traded."))
    columns = {"now": held - trades, "trade": trades, "after": held}
    amounts = pd.DataFrame(columns, plan.holdings.columns).assign(weight=plan.weights.loc[root])
    parts: list[RenderableType] = [trade_table(amounts.iloc[shown])]
    if cost := plan.nodes["cost"].iloc[plan.tree.root]:
        parts.append(line(f"Trading costs {cost:,.5g}, which the figures include.", "dim"))
    if rest := len(order) - len(shown):
        parts.append(line(f"Not held: {counted(rest, 'other asset')}.", "dim"))
    return section("Trade now", *parts)


def trade_table(trades: pd.DataFrame) -> RenderableType:
    """`trades` has each asset's holding `now`, its `trade`, and the holding and `weight` after."""
    money = np.reshape(column(trades[["now", "trade", "after"]].to_numpy().T.ravel()), (3, -1))
    shares = [f"{w:z.2%}" if w == w else "n/a" for w in trades["weight"]]
    bars = map(Bar, trades["after"] / (trades["after"].abs().max() or 1))
    rows = zip(label_texts(trades.index), *money, shares, bars, strict=True)
    return table(["Asset", "Now", "Trade", "After", "Weight", ""], rows)


def target_line(target: float, penalty: float) -> RenderableType:
    reward = f"the surplus over {target:,g}, less {penalty:g} times the shortfall"
    return line(f"The risk is that of {reward}.", "dim")


def _nodes(plan: Plan, shown: Ints, indent: bool = False) -> RenderableType:
    tree, weights = plan.tree, plan.weights.fillna(0)
    cells = {"Probability": column(tree.probabilities[shown])}
    cells |= trees.figures(plan.nodes, shown, wealth="Wealth", risk="Risk")
    cells["Then holds"] = [
        ""
        if tree.is_leaf[k]
        else largest(weights.loc[tree.names[k]], 2 if len(weights.columns) < 3 else 1, 1)
        for k in shown
    ]
    grid = trees.node_table(tree, shown, cells, indent)
    grid.columns[-1].justify = "left"
    return grid


def _static(plan: Plan, static: StaticPlan) -> Group:
    root, regret = plan.tree.names[plan.tree.root], static.regret
    rows = [
        ("Nested risk", figure(plan.risk), figure(static.nested_risk)),
        ("Risk seen from the root", figure(_from_root(plan)), figure(static.risk)),
        ("Expected final wealth", figure(plan.expected_wealth), figure(static.expected_wealth)),
    ]
    first = static.holdings.loc[root]
    parts: list[RenderableType] = [
        table(["Figure", "This plan", "Static plan"], rows),
        line(f"The static plan starts with {largest(first / (first.sum() or 1), 4, 1)}."),
    ]
    left = regret[regret["abandons"]].sort_values("gain", ascending=False, kind="stable")
    if left.empty:
        parts.append(line("No later self would abandon it on this tree."))
    else:
        where = f"{len(left):,} of {counted(len(regret), 'node')}"
        parts.append(line(f"A later self would abandon it at {where}:", "yellow"))
        top = left.head(_SHOWN)
        cells = [column(top[name]) for name in ("kept", "replanned", "gain")]
        headers = ["Node", "Risk if kept", "Risk if replanned", "Gain"]
        parts.append(table(headers, zip(label_texts(top.index), *cells, strict=True)))
        if len(left) > _SHOWN:
            parts.append(line("These are the largest gains; --json has all.", "dim"))
    return section("Compared with the static plan, which measures the end from the root", *parts)


def _from_root(plan: Plan) -> float:
    risks = Recalculated(plan.measure)(plan.tree, plan.nodes["payment"].to_numpy(), at=0)
    return float(risks.iloc[0])


def _certificate(plan: Plan) -> Group:

    proof, subtrees = plan.certificate, counted(len(plan.holdings), "subtree")
    widest = (plan.nodes["risk"] - plan.nodes["bound"]).abs().max()
    bound = f"No plan within the rules has a risk below {figure(proof.lower)}."
    gaps = f"Gap {abs(proof.gap):.1e} at the root and at most {widest:.1e} in {subtrees}"
    return section(
        "Certificate",
        verdict(proof.ok, "Optimal in every subtree." if proof.ok else "Not proved.", bound),
        line(f"{gaps}; allowed {proof.tolerance:.1e}.", "dim"),
        line("Risks are replayed by the recursive formula, and bounded by the LP's dual.", "dim"),
    )
