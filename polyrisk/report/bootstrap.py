"""Bootstrap intervals in the terminal, as JSON and as CSV."""

import numpy as np
import pandas as pd
from rich.console import Group, RenderableType

from polyrisk.documents.fields import Fields, by_label, by_row
from polyrisk.documents.formats import amounts, column, label_texts
from polyrisk.inputs import counted
from polyrisk.portfolio.backtests.bootstrap import Bootstrap
from polyrisk.report.layout import line, section, table


def bootstrap_section(found: Bootstrap) -> Group:
    weights = found.weights.assign(mean=found.mean_weights)
    sizes = weights.abs().max(axis=1).to_numpy()
    gross = found.weights["estimate"].abs().sum()
    order = np.lexsort((-sizes, -found.weights["estimate"].to_numpy()))
    shown = weights.iloc[order[sizes[order] > 1e-9 * sizes.max()]]
    rows = [
        (name, *amounts(ends, gross))
        for name, ends in zip(label_texts(shown.index), shown.to_numpy(), strict=True)
    ]
    parts: list[RenderableType] = [
        table(
            ["Of", "Estimate", "Lower", "Upper", "Mean"],
            [("Risk", *column([*found.risk, found.risks.mean()])), *rows],
        )
    ]
    if rest := len(sizes) - len(shown):
        parts.append(line(f"Zero throughout: {counted(rest, 'other asset')}.", "dim"))
    if found.failed:
        left_out = f"Left out, for want of an optimum: {counted(found.failed, 'resample')}."
        parts.append(line(left_out, "yellow"))
    parts.append(line("The mean weights are the resampled portfolio.", "dim"))
    bias = "Each optimum is fitted to its own sample, so its risk tends to be too low."
    title = f"{found.coverage:.0%} intervals from {counted(len(found.samples), 'resample')}"
    return section(title, *parts, line(bias, "dim"))


def bootstrap_fields(found: Bootstrap) -> Fields:
    return {
        "resamples": len(found.samples),
        "failed": found.failed,
        "coverage": found.coverage,
        "risk": by_label(found.risk),
        "weights": by_row(found.weights),
        "mean_weights": by_label(found.mean_weights),
    }


def bootstrap_table(weights: pd.DataFrame, found: Bootstrap) -> pd.DataFrame:
    """The table of a portfolio's weights, with their intervals and their means."""
    return weights.assign(
        lower=found.weights["lower"], upper=found.weights["upper"], mean=found.mean_weights
    )
