"""What a planner asks, in the terminal: the target, wealth and weights by stage, and two rivals."""

import math
from functools import partial

import numpy as np
import pandas as pd
from rich.console import Group, RenderableType
from rich.text import Text

from polyrisk.documents.formats import by_size, column, label_texts, largest
from polyrisk.inputs import counted
from polyrisk.portfolio.plans.outlook import MIX, UNTRADED, Outlook
from polyrisk.portfolio.plans.timeline import clock, duration
from polyrisk.report.layout import line, section, table
from polyrisk.report.trees import stage_table

WEALTH, GLIDE, COMPARISON = "Wealth by stage", "Glide path", "Compared on the same paths"
NO_BOUND = "These are random paths: their mean is no bound on the nested risk."
_STAGES, _GLIDE_STAGES, _ASSETS = 12, 5, 12  # the most that are shown
_CHANCES = ("chance", "ruin", "ahead")
_LABELS = {
    "chance": "Chance of the target",
    "shortfall": "Expected shortfall from it",
    "mean": "Mean final wealth",
    "median": "Median final wealth",
    "5%": "5% of paths end below",
    "ruin": "Chance of running out",
    "ahead": "Ends ahead of the {}",
    "risk": "Nested risk",
}


def outlook_sections(outlook: Outlook) -> list[Group]:
    return [_wealth(outlook), _glide(outlook), _comparison(outlook)]


def headline(outlook: Outlook, *names: str) -> list[tuple[str, Text]]:
    """Rows for a summary, with the figure on fresh paths after a comma."""
    labels = {
        "chance": f"Chance of {outlook.target or 0:,.10g} after {outlook.horizon}",
        "median": f"Median wealth after {outlook.horizon}",
    }
    rows = []
    for name in names:
        if name in (own := _cells(outlook)).index:
            text = own.loc[name].to_numpy()[0]
            if outlook.fresh is not None:
                text += f", {_cells(outlook.fresh).loc[name].to_numpy()[0]} on fresh paths"
            rows.append(((_LABELS | labels)[name], line(text)))
    return rows


def length_of(outlook: Outlook) -> list[RenderableType]:
    if outlook.per_year is None:
        return []
    stage = duration(1, outlook.per_year)
    return [line(f"A stage lasts {stage}, and final wealth is after {outlook.horizon}.", "dim")]


def _times(outlook: Outlook, stages: list[int]) -> tuple[str, list[str]]:
    unit, size = clock(len(outlook.glide), outlook.per_year)
    return unit, [f"{stage * size:.4g}" for stage in stages]


def _wealth(outlook: Outlook) -> Group:
    last = len(outlook.glide)
    stages = sorted({*range(0, last, math.ceil(last / _STAGES)), last})
    unit, times = _times(outlook, stages)
    parts: list[RenderableType] = [stage_table(outlook.wealth.iloc[stages].set_axis(times), unit)]
    if outlook.errors is not None:
        errors = outlook.errors.wealth[["mean", "5%", "median", "95%"]].iloc[-1]
        _, mean, low, median, high = column([np.abs(outlook.wealth.to_numpy()).max(), *errors])
        drawn = (
            f"On {outlook.paths:,} simulated paths. At the end, the standard errors are {mean} for "
            f"the mean, {low} at 5%, {median} for the median and {high} at 95%."
        )
        parts += [line(drawn, "dim"), line(NO_BOUND, "dim")]
    return section(WEALTH, *parts)


def _glide(outlook: Outlook) -> Group:
    glide, last = outlook.glide, len(outlook.glide) - 1
    stages = np.unique(np.linspace(0, last, _GLIDE_STAGES).round().astype(int)).tolist()
    held = by_size(np.nan_to_num(glide["mean"].abs().to_numpy()).mean(axis=0))
    if not held.size:
        return section(GLIDE, line("Nothing is ever held."))
    mean, low, high = (glide[name].to_numpy()[stages].T for name in ("mean", "5%", "95%"))
    names, (unit, times) = label_texts(glide["mean"].columns), _times(outlook, stages)
    seen = held[(np.abs(np.hstack([mean, low, high])[held]) >= 0.005).any(axis=1)]
    shown = (seen if seen.size else held)[:_ASSETS]
    rows = [(names[j], *map(_weight, mean[j], low[j], high[j])) for j in shown]
    meaning = "The mean weight after trading, in percent, and its range from 5% to 95% of paths."
    if outlook.errors is not None:
        worst = 100 * np.nanmax(outlook.errors.glide.to_numpy())
        meaning += f" No mean has a standard error above {worst:.1f}."
    if held.size > shown.size:
        meaning += f" Not shown: {counted(held.size - shown.size, 'smaller holding')}."
    grid = table(["Asset", *(f"{unit} {time}" for time in times)], rows)
    return section(GLIDE, grid, line(meaning, "dim"))


def _weight(mean: float, low: float, high: float) -> str:
    if math.isnan(mean):
        return "n/a"
    texts = [f"{100 * x:z.0f}" for x in (mean, low, high)]
    return texts[0] if texts[1] == texts[2] else "{} ({} to {})".format(*texts)


def _cells(outlook: Outlook) -> pd.DataFrame:
    """The summary as text, with its standard errors."""
    shown = outlook.summary.loc[list(_LABELS)].dropna(how="all")
    errors = (outlook.errors.summary if outlook.errors else 0 * shown).loc[shown.index].fillna(0)
    size = np.abs(shown.loc[["mean", "median", "5%"]].to_numpy()).max()

    def cell(name: str, value: float, error: float) -> str:
        if math.isnan(value):
            return "n/a"
        texts = [f"{value:.1%}", f"{100 * error:.1f}"]
        if name not in _CHANCES and size >= 1e6 and outlook.errors:  # the rest is noise
            texts = [
                f"{x / 1000:z,.0f}k" if abs(x) >= 1e4 else f"{x:z,.0f}" for x in (value, error)
            ]
        elif name not in _CHANCES:
            texts = column([size, value, error])[1:]
        return " ± ".join(texts) if texts[1].strip("0.") else texts[0]

    rows = zip(shown.index, shown.to_numpy(), errors.to_numpy(), strict=True)
    cells = [list(map(partial(cell, name), *figures)) for name, *figures in rows]
    return pd.DataFrame(cells, shown.index, shown.columns)


def _compared(outlook: Outlook, title: str) -> RenderableType:
    cells = _cells(outlook)
    rows = [(_LABELS[str(name)].format(cells.columns[0]), *row) for name, row in cells.iterrows()]
    names = (name.capitalize() + " (unproved)" * (name == MIX) for name in cells.columns)
    return table([title, *names], rows)


def _comparison(outlook: Outlook) -> Group:
    fresh, after = outlook.fresh, f"After {outlook.horizon}"
    parts = [_compared(outlook, after if fresh is None else f"{after}, own paths")]
    if fresh is not None:
        parts += [line(""), _compared(fresh, f"{after}, fresh paths")]
    if outlook.mix is not None:
        found = "It was found by local search on the same objective, so a better one may exist"
        parts.append(line(f"The constant mix is {largest(outlook.mix, 8, 1)}. {found}."))
    for one, where in ((outlook, "paths"), (fresh, "fresh paths")):
        if one is not None and one.unguided:
            kept = "knew no trade that was sure to pay what is due, and kept its last weights"
            parts.append(line(f"On {one.unguided:.1%} of {where} the policy {kept}.", "yellow"))
    return section(COMPARISON, *parts, *(line(note, "dim") for note in _notes(outlook)))


def _notes(outlook: Outlook) -> list[str]:
    own = outlook.summary.columns[0]
    notes = [
        f"{UNTRADED.capitalize()} keeps today's holdings: flows buy and sell them in proportion, "
        "and the weights may drift out of the rules. All pay the same costs. A path that runs out "
        "of money owes the rest, without interest."
    ]
    risks = outlook.summary.loc["risk"].to_numpy()
    if outlook.mix is not None and risks[1] < risks[0] - 1e-6 * abs(outlook.wealth["mean"]).max():
        why = f"it may run out of money, which the {own} may not"
        gap = "" if outlook.paths is None else "the policy's gap may still be open, or "
        notes.append(f"The constant mix shows less nested risk: {gap}{why}.")
    if outlook.paths is None:
        return [*notes, "The figures are exact for this tree, which the plan was fitted to."]
    notes.append(
        f"± is one standard error, on {outlook.paths:,} paths. The policy's nested risk is its "
        "upper bound, and the mix's is approximate."
    )
    if outlook.fresh is not None:
        notes.append("Own paths draw on the outcomes it was trained on, and fresh paths on others.")
    return notes
