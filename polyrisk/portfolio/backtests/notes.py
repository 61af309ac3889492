"""What a backtest tells about assets that come and go."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from polyrisk.data.files.reading import label
from polyrisk.inputs import Bools, listing
from polyrisk.portfolio.backtests.windows import Window


def listing_notes(table: pd.DataFrame, windows: list[Window], growing: bool) -> Iterator[str]:
    listed = np.array([window.listed for window in windows])
    if (late := listed.any(axis=0) & ~listed[0]).any():
        yield f"These join once they have a whole window: {listing(table.columns[late])}."
        if growing:
            yield "When an asset joins, the growing window starts again from its first return."
    if (never := ~listed.any(axis=0)).any():
        yield f"These never have a whole window: {listing(table.columns[np.asarray(never)])}."
    if (ended := listed.any(axis=0) & table.iloc[-1].isna().to_numpy()).any():
        yield f"These end early, and are sold at their last price: {listing(table.columns[ended])}."


def halt_notes(table: pd.DataFrame, halts: Bools, bent: list[int]) -> Iterator[str]:
    if halts.any():
        dates = listing(map(label, table.index[halts.sum(axis=1) > 0]), 3)
        yield (
            "These keep their last price, and cannot be traded, while they have no quote: "
            f"{listing(table.columns[halts.sum(axis=0) > 0])}, at {dates}."
        )
    if bent:
        yield (
            f"A halt left no way to keep the rules at {listing(map(label, table.index[bent]))}. "
            "The assets that could be traded made up the difference."
        )
