"""Expected returns that were known at the time of each decision."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import pandas as pd

from polyrisk.data.containers import frame_of
from polyrisk.data.files.reading import label
from polyrisk.data.frames import split_frame
from polyrisk.errors import InputError
from polyrisk.inputs import DATED, listing, require_unique

Forecast: TypeAlias = Callable[[pd.DataFrame], Any] | pd.DataFrame


@dataclass(frozen=True, eq=False)
class AsOf:
    """Each asset's latest figure that is dated no later than the last row of the window."""

    table: pd.DataFrame

    @classmethod
    def of(cls, given: Any, labels: pd.Index) -> "AsOf":
        if isinstance(given, Mapping | list | tuple) or not hasattr(given, "columns"):
            raise InputError(
                "a backtest's expected_returns must be a function of the window, or a table of "
                "dates by assets, so that no decision sees the future. For constant figures, "
                "give lambda window: figures"
            )
        parts = split_frame(frame_of(given, "expected_returns"), "expected_returns", [])
        dated = isinstance(parts.labels, DATED) and isinstance(labels, DATED)
        counted = parts.labels.dtype.kind == labels.dtype.kind == "i"
        if not (dated or (counted and labels.is_monotonic_increasing)):
            raise InputError(
                "expected_returns is read as of each decision, so its rows and those of the "
                f"returns need dates; they begin {listing(parts.labels[:1])} and "
                f"{listing(labels[:1])}"
            )
        require_unique(parts.labels, "the dates of expected_returns")
        return cls(parts.assets.set_axis(_moments(parts.labels)).sort_index().ffill())

    def __call__(self, window: pd.DataFrame) -> pd.Series:
        now, dates = _moments(window.index[-1:]), self.table.index
        if isinstance(dates, pd.DatetimeIndex) and None in (dates.tz, getattr(now, "tz", None)):
            now, dates = pd.DatetimeIndex(now).tz_localize(None), dates.tz_localize(None)
        known = self.table[dates <= now[0]].tail(1).reindex(columns=window.columns)
        if len(missing := known.columns[known.isna().all().to_numpy()]):
            raise InputError(
                f"expected_returns has no figure for {listing(missing)} on or before "
                f"{label(window.index[-1])}; add an earlier row, or start the returns later"
            )
        return pd.Series(known.iloc[0])


def _moments(labels: pd.Index) -> pd.Index:
    """What belongs to a period is known only on its last day."""
    if isinstance(labels, pd.PeriodIndex):
        return labels.to_timestamp(how="end").normalize()
    return labels


def for_listed(figures: Any, absent: Sequence[Any]) -> Any:
    """Without the figures of assets that are not listed."""
    if absent and isinstance(figures, Mapping | pd.Series):
        return {asset: value for asset, value in figures.items() if asset not in absent}
    return figures
