"""One number for each row of a table, such as a benchmark's returns: matched by date or label."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from polyrisk.data.containers import frame_of, is_table, matrix_of
from polyrisk.data.files.reading import label
from polyrisk.data.frames import split_frame
from polyrisk.data.notes import warn_of
from polyrisk.data.rows import Rows
from polyrisk.errors import InputError
from polyrisk.inputs import DATED, Floats, counted, listing, require_unique, vector


def by_row(values: Any, what: str, labels: pd.Index, rows: Rows, *, longer: bool = False) -> Any:
    """The values in the order of `labels`, for `vector` to check. If they may be `longer`, those
    of other dates are left out."""
    if getattr(values, "ndim", 1) == 2 and values.shape[1] == 1 and not is_table(values):
        values = values[:, 0]
    if _are_columns(values) or (is_table(values) and not isinstance(values, pd.Series)):
        values = _column(values, what)
    if rows.are_those_of(values):
        return rows.follow(values)
    series = pd.Series(dict(values)) if isinstance(values, Mapping) else values
    if not isinstance(labels, DATED):
        return series[series.index.isin(labels)] if longer and _spans(series, labels) else series
    dates = split_frame(series.to_frame(), what, []).labels
    if isinstance(dates, DATED):
        return _on_dates(series.set_axis(dates), labels, what, longer)
    by_index = series.index.isin(rows.index).all() and len(series) == len(rows.index)
    return rows.follow(vector(series, what, rows.index)) if by_index else series


def _spans(series: pd.Series, labels: pd.Index) -> bool:
    """Whether it names every row. Bare positions name nothing: a longer list may start earlier."""
    return not labels.equals(pd.RangeIndex(len(labels))) and bool(labels.isin(series.index).all())


def _are_columns(values: object) -> bool:
    return isinstance(values, Mapping) and bool(np.ndim(next(iter(values.values()), 0)))


def _column(table: Any, what: str) -> pd.Series | Floats:
    notes: list[str] = []
    frame = frame_of(table, what)
    parts = split_frame(frame, what, notes)
    found = parts.assets if parts.probabilities is None else parts.probabilities.to_frame()
    if found.shape[1] != 1:
        raise InputError(
            f"{what} must be one column of numbers, but has {listing(found.columns) or 'none'}"
        )
    warn_of(notes)
    numbers = matrix_of(found, what)[:, 0]
    unlabelled = parts.names.equals(pd.RangeIndex(len(frame)))
    return numbers if unlabelled else pd.Series(numbers, parts.names)


def _on_dates(series: pd.Series, labels: pd.Index, what: str, longer: bool) -> Floats:
    ours, theirs = _comparable(labels, series.index)
    if not theirs.is_unique and series.index.is_unique:
        raise _other_frequency(what)
    require_unique(theirs, what)
    positions = theirs.get_indexer(ours)
    if (positions < 0).any():
        missing = labels[positions < 0]
        raise InputError(
            f"{what}: no value for {counted(len(missing), 'date')} of the returns: "
            f"{listing(map(label, missing))}. Give one for each date, or leave those rows out"
        )
    if not longer and len(extra := series.index[~theirs.isin(ours)]):
        raise InputError(f"{what}: unknown label {listing(map(label, extra))}; no row has it")
    # A day's return is not the week's, although it bears the same date.
    if len(ours) > 2 and np.median(np.diff(np.sort(theirs.argsort().argsort()[positions]))) > 2:
        raise _other_frequency(what)
    return matrix_of(series.iloc[positions].to_frame(what), what)[:, 0]


def _other_frequency(what: str) -> InputError:
    return InputError(
        f"{what} has several values for each row of the returns, so its frequency is higher; "
        "compound it over the periods of the returns"
    )


def _comparable(ours: Any, theirs: Any) -> tuple[pd.Index, pd.Index]:
    """Both as periods, as instants if those match, or else as local days or months."""
    if periods := [dates.freq for dates in (ours, theirs) if isinstance(dates, pd.PeriodIndex)]:
        return _local(ours).to_period(periods[0]), _local(theirs).to_period(periods[0])
    if ours.tz and theirs.tz and ours.isin(theirs).all():
        return ours.tz_convert("UTC"), theirs.tz_convert("UTC")
    ours, theirs = _local(ours), _local(theirs)
    if not ours.unique().normalize().is_unique:  # several rows a day
        return ours, theirs
    steps = [np.diff(np.sort(dates.unique().to_numpy())) for dates in (ours, theirs)]
    if all(step.size and step.min() >= np.timedelta64(25, "D") for step in steps):
        months = ours.to_period("M"), theirs.to_period("M")
        if months[1].is_unique:  # a month goes by its first day, its last, or its last of trading
            return months
    return ours.normalize(), theirs.normalize()


def _local(dates: Any) -> Any:
    return dates.to_timestamp() if isinstance(dates, pd.PeriodIndex) else dates.tz_localize(None)
