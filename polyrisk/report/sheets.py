"""Results as CSV, at full precision and safe to open in a spreadsheet."""

import csv
import io
import math
import re

import pandas as pd

from polyrisk.documents.formats import label_texts
from polyrisk.documents.frontier import FrontierSummary
from polyrisk.portfolio.evaluation import Evaluation

_CONTROL = r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]"


def as_text(name: str) -> str:
    r"""A name that is no formula to a spreadsheet, and no command to a terminal. No two names
    become the same.

    >>> print(as_text("=1+1"), as_text("Gold"), as_text("\x1b[2J"))
    '=1+1 Gold '\x1b[2J
    """
    if not (name.lstrip().startswith(tuple("=+-@'")) or re.search(_CONTROL, name)):
        return name
    return "'" + re.sub(rf"{_CONTROL}|\\", lambda c: c[0].encode("unicode_escape").decode(), name)


def sheet(table: pd.DataFrame) -> str:
    """A table, with its index as the first column."""
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerow(map(as_text, [str(table.index.name), *label_texts(table.columns)]))
    for label, row in zip(label_texts(table.index), table.to_numpy(object).tolist(), strict=True):
        writer.writerow([as_text(label), *map(_cell, row)])
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, float):
        return "" if math.isnan(value) else float(value) + 0.0
    return as_text(value) if isinstance(value, str) else value


def weights_table(result: Evaluation) -> pd.DataFrame:
    return result.weights.rename_axis("asset").to_frame("weight")


def contributions_table(result: Evaluation) -> pd.DataFrame:
    return weights_table(result).assign(contribution=result.contributions)


def frontier_table(summary: FrontierSummary) -> pd.DataFrame:
    """The evenly spaced points if there are any, and otherwise the corners."""
    if summary.points is not None:
        return summary.points.rename_axis("point")
    return pd.concat([summary.frontier.corners, summary.frontier.weights], axis=1)
