"""From a labelled table to returns: prices or returns, the order of the rows, and the gaps."""

from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from polyrisk.data.cells import Notes
from polyrisk.data.table import label
from polyrisk.errors import InputError
from polyrisk.inputs import Bools, listing

Kind: TypeAlias = Literal["returns", "prices"]

_MISSING_CODES = (-99.99, -999.0)
_LONG_ENOUGH = 20  # rows from which the way a column moves says what it is


def to_returns(table: pd.DataFrame, kind: Kind | None, notes: Notes) -> pd.DataFrame:
    """Complete rows of simple returns. The first note says what the numbers were taken for."""
    table = _observed(_without_codes(table, notes), notes)
    if isinstance(table.index, pd.DatetimeIndex):
        table = _oldest_first(table, notes)
    taken = kind or _guess_kind(table)
    if taken == "prices":
        returns = _from_prices(table, notes)
    else:
        returns = _common_period(table, notes)
        _refuse(returns, returns.isna().to_numpy(), "a return is missing; fill or remove the row")
        _note_units(returns, notes)
    ends = " to ".join(label(row) for row in returns.index[[0, -1]])
    span = f", {ends}" if isinstance(returns.index, pd.DatetimeIndex) else ""
    notes.insert(
        0,
        f"{'Read' if kind else 'Assumed'} {taken}: {_counted(len(returns), 'return')} "
        f"for {_counted(returns.shape[1], 'asset')}{span}.",
    )
    return returns


def _counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _refuse(table: pd.DataFrame, bad: Bools, fault: str) -> None:
    if bad.any():
        row, column = np.argwhere(bad)[0]
        value = table.iat[row, column]
        where = f"row {label(table.index[row])!r}, column {table.columns[column]!r}"
        raise InputError(f"{where}: {fault.format(value)}")


def _without_codes(table: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """Data libraries write -99.99 for a missing value. Among losses of that size it is a loss."""
    coded = table.isin(_MISSING_CODES)
    rest = table.mask(coded)
    if not coded.any(axis=None) or (rest < -50).any(axis=None):
        return table
    notes.append(f"Read -99.99 or -999 as missing in {listing(table.columns[coded.any()])}.")
    return rest


def _observed(table: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    rows, columns = table.notna().any(axis=1), table.notna().any()
    if not rows.any():
        raise InputError("every value is missing")
    if not columns.all():
        notes.append(f"Set aside columns with no values: {listing(table.columns[~columns])}.")
    if not rows.all():
        notes.append(f"Set aside rows with no values: {listing(map(label, table.index[~rows]))}.")
    return table.loc[rows, columns]


def _oldest_first(table: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    if not table.index.is_monotonic_increasing:
        order = "newest first" if table.index.is_monotonic_decreasing else "out of order"
        notes.append(f"The rows were {order}, and were sorted oldest first.")
    return table.sort_index()


def _guess_kind(table: pd.DataFrame) -> Kind:
    """Prices are positive, and move little from row to row compared with their size."""
    size = table.median()
    steps = table.diff().abs().median().fillna(0)
    levels = ((table > 0).sum() >= 0.75 * table.count()) & (steps < 0.25 * size)
    large = levels & (size > 0.5)
    if not (large.any() or (levels.all() and len(table) >= _LONG_ENOUGH)):
        return "returns"
    signed = ~levels & (table < 0).any()
    if signed.any():
        raise InputError(
            f"{listing(table.columns[large])} looks like prices, but "
            f"{listing(table.columns[signed])} like returns; make the columns alike, or set "
            "kind to 'returns' if they all are"
        )
    near_one = ((size - 1).abs() < 0.1).all()
    if near_one and len(table) >= _LONG_ENOUGH and (table.diff().std() >= table.std()).all():
        raise InputError(
            "the values scatter around 1, like gross returns; subtract 1 from each, or set kind "
            "to 'prices' if they are prices"
        )
    return "prices"


def _common_period(table: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    present = table.notna().to_numpy()
    starts, stops = present.argmax(axis=0), len(table) - present[::-1].argmax(axis=0)
    start, stop = int(starts.max()), int(stops.min())
    late, early = listing(table.columns[starts == start]), listing(table.columns[stops == stop])
    if start >= stop:
        raise InputError(f"{early} ends before {late} starts; remove one, so that there is overlap")
    for lost, names, verb, row in (
        (start, late, "starts", start),
        (len(table) - stop, early, "ends", stop - 1),
    ):
        if lost:
            notes.append(
                f"Kept the common period: {names} {verb} at {label(table.index[row])!r}, "
                f"which leaves out {_counted(lost, 'row')}."
            )
    return table.iloc[start:stop]


def _from_prices(table: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    if pd.api.types.is_integer_dtype(table.index):
        table = _oldest_first(table, notes)
    if not isinstance(table.index, pd.DatetimeIndex):
        notes.append("There are no dates, so the prices were taken to run oldest first.")
    prices = _common_period(table, notes)
    _refuse(
        prices,
        (prices <= 0).to_numpy(),
        "the price is {:g}, but must be above 0; leave the cell empty if it is unknown, or set "
        "kind to 'returns' if these are not prices",
    )
    gaps = prices.isna()
    if gaps.any(axis=None):
        rows = listing(map(label, prices.index[gaps.any(axis=1)]))
        notes.append(
            f"No price for {listing(prices.columns[gaps.any()])} at {rows}: "
            "such rows were set aside, and the next return spans the gap."
        )
        prices = prices.dropna()
    if len(prices) < 2:
        raise InputError("a return needs two rows with a price for every asset; add rows")
    _note_long_steps(prices.index, notes)
    return (prices / prices.shift() - 1).iloc[1:]


def _note_long_steps(rows: pd.Index, notes: Notes) -> None:
    if isinstance(rows, pd.DatetimeIndex):
        days = np.diff(rows.to_numpy()) / np.timedelta64(1, "D")
        long = days > max(7, 1.75 * float(np.median(days)))  # above weekends and holidays
        if long.any():
            ends = listing(map(label, rows[1:][long]))
            notes.append(f"Returns span gaps in the dates of up to {days.max():.0f} days: {ends}.")


def _note_units(returns: pd.DataFrame, notes: Notes) -> None:
    values = returns.to_numpy()
    if values.min() < -1 or np.median(np.abs(values)) > 0.25:
        notes.append(
            f"Values from {values.min():g} to {values.max():g} look like percent or money, not "
            "fractions. They were not rescaled, so results are in the same unit."
        )
