"""From a table of figures to returns: the order of the rows, the common period and the gaps."""

from typing import Self

import numpy as np
import pandas as pd

from polyrisk.data.calendar import days_between, frequency
from polyrisk.data.files.codes import without_codes
from polyrisk.data.files.columns import split_assets
from polyrisk.data.files.figures import Figures
from polyrisk.data.files.gaps import common_period, whole_history, without_gaps
from polyrisk.data.files.kinds import guess_kind, guess_units
from polyrisk.data.files.periods import at_one_frequency, by_period
from polyrisk.data.files.reading import IN_MONEY, Notes, Reading, label, setting
from polyrisk.data.gate import PROBABILITIES, RowProbabilities
from polyrisk.data.indices import INDICES, Indices
from polyrisk.data.jumps import jump_doubts
from polyrisk.data.notes import Doubt
from polyrisk.errors import InputError
from polyrisk.inputs import Bools, counted, listing

_CLOSURE = 14  # days for which a holiday may shut an exchange
_SPANNED = ", and the next return spans the gap"


class LastPrices(dict[str, float]):
    """The last quoted price of each asset, which returns carry from a file of prices."""

    @classmethod
    def of(cls, prices: pd.DataFrame) -> Self:
        last = prices.iloc[-1]
        last = prices.ffill().iloc[-1] if last.hasnans else last
        return cls(zip(prices.columns, last.tolist(), strict=True))

    def __deepcopy__(self, memo: object) -> Self:
        return self  # pandas would copy it in every operation on the table


def to_returns(figures: Figures, reading: Reading, notes: Notes) -> pd.DataFrame:
    """Simple returns. The first note says what the figures were taken for."""
    table, p, indices = split_assets(figures.table, reading, notes, figures.percent)
    height = len(table)
    table = _observed(table if reading.units == "money" else without_codes(table, notes), notes)
    spanned = len(table) < height
    if isinstance(table.index, pd.DatetimeIndex):
        table = by_period(_oldest_first(table, notes), notes)
    percent = table.columns.isin(figures.percent)
    # A bond's price may be in percent too, but is then near 100.
    rates = percent.any() and (table.loc[:, percent].median() < 20).all()
    implied = reading.units or p is not None or rates
    kind = reading.kind or figures.kind or ("returns" if implied else guess_kind(table))
    quoted, table = table, at_one_frequency(table, kind == "prices", notes)
    if kind == "prices":
        if p is not None or reading.units:
            given = "units" if reading.units else "probabilities"
            raise InputError(f"{given} are for returns, but these are prices")
        if spanned:
            notes.append("A return that follows a row with no values spans it.")
        (returns, rows), details = _from_prices(table, reading, notes), []
        levels = indices.where(indices > 0).reindex(rows)
        indices = levels / levels.shift() - 1
    else:
        returns, units = _in_fractions(
            _from_returns(table, reading, notes), percent, reading, notes
        )
        details = [units]
        in_percent = indices.columns.isin(figures.percent) | units.endswith("divided by 100")
        indices = without_codes(indices, []) if indices.size else indices
        indices = indices.div(np.where(in_percent, 100, 1))
    if isinstance(returns.index, pd.DatetimeIndex):
        ends = " to ".join(label(row) for row in returns.index[[0, -1]])
        details = [ends, frequency(table.index).name, *details]
    if kind == "prices" or (isinstance(returns.index, pd.DatetimeIndex) and p is None):
        notes += [] if reading.units == "money" else jump_doubts(returns)
    size = f"{counted(len(returns), 'return')} for {counted(returns.shape[1], 'asset')}"
    told = ", ".join(filter(None, [size, *details]))
    notes.insert(0, f"{'Read' if reading.kind else 'Assumed'} {kind}: {told}.")
    if kind == "prices":
        returns.attrs["last_prices"] = LastPrices.of(quoted)
    returns.attrs |= {INDICES: Indices.of(indices.reindex(returns.index))} if indices.size else {}
    if p is not None:
        if len(lost := p.index[p > 0].difference(returns.index)):
            raise InputError(
                f"row {label(lost[0])!r} has a probability, but a return is missing; fill it in"
            )
        returns.attrs[PROBABILITIES] = RowProbabilities(p[returns.index].items())
    return returns


def _any(flags: Bools, axis: int) -> Bools:
    return np.asarray(flags.any(axis=axis))


def _is_complete(table: pd.DataFrame) -> bool:
    return not np.isnan(table.to_numpy().min())  # one pass, and no table of flags


def _refuse(table: pd.DataFrame, bad: Bools, fault: str) -> None:
    if bad.any():
        row, column = np.argwhere(bad)[0]
        where = f"row {label(table.index[row])!r}, column {table.columns[column]!r}"
        raise InputError(f"{where}: {fault.format(table.iat[row, column])}")


def _observed(table: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    if _is_complete(table):
        return table
    present = table.notna().to_numpy()
    rows, columns = _any(present, 1), _any(present, 0)
    if not rows.any():
        raise InputError("every value is missing")
    if not columns.all():
        notes.append(
            Doubt(f"Set aside columns with no values: {listing(table.columns[~columns])}.")
        )
    if not rows.all():
        notes.append(f"Set aside rows with no values: {listing(map(label, table.index[~rows]))}.")
    return table if rows.all() and columns.all() else table.loc[rows, columns]


def _oldest_first(table: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    if table.index.is_monotonic_increasing:
        return table
    order = "newest first" if table.index.is_monotonic_decreasing else "out of order"
    notes.append(f"The rows were {order}, and were sorted oldest first.")
    return table.sort_index()


def _from_returns(table: pd.DataFrame, reading: Reading, notes: Notes) -> pd.DataFrame:
    if _is_complete(table):
        return table
    if reading.whole_history:
        whole_history(table, "", notes)
        return table
    returns = common_period(table, reading, 1, notes)
    if not isinstance(table.index, pd.DatetimeIndex):
        _refuse(returns, returns.isna().to_numpy(), "a return is missing; fill or remove the row")
    return without_gaps(returns, "return", "", reading, notes)


def _in_fractions(
    returns: pd.DataFrame, percent: Bools, reading: Reading, notes: Notes
) -> tuple[pd.DataFrame, str]:
    """The returns with any percent divided by 100, and the words for what they were in."""
    units = reading.units or ("percent" if percent.all() else None)
    if units is None and percent.any():
        rest = guess_units(returns.loc[:, ~percent], notes)
        notes.append(f"The percent in {listing(returns.columns[percent])} was divided by 100.")
        return returns.div(np.where(percent, 100, 1)), f"in percent and {rest}"
    units = units or guess_units(returns, notes)
    if units == "percent":
        return returns / 100, "in percent, divided by 100"
    return returns, "in fractions" if units == "fractions" else IN_MONEY


def _from_prices(
    table: pd.DataFrame, reading: Reading, notes: Notes
) -> tuple[pd.DataFrame, pd.Index]:
    """The returns, and the rows between which they were taken."""
    if pd.api.types.is_integer_dtype(table.index):
        table = _oldest_first(table, notes)
    if not isinstance(table.index, pd.DatetimeIndex):
        notes.append("There are no dates, so the prices were taken to run oldest first.")
    partial = not _is_complete(table)
    halting = partial and reading.whole_history
    prices = common_period(table, reading, 2, notes) if partial and not halting else table
    _refuse(
        prices,
        (prices <= 0).to_numpy(),
        "the price is {:g}, but must be above 0; leave the cell empty if it is unknown, or give "
        f"{setting('kind', 'returns')} if these are not prices",
    )
    _note_long_steps(prices.index, notes)
    if halting:
        whole_history(prices, _SPANNED, notes)
    elif partial:
        prices = without_gaps(prices, "price", _SPANNED, reading, notes)
    if len(prices) < 2:
        raise InputError("a return needs two rows with a price for every asset; add rows")
    returns = prices.to_numpy()[1:] / (prices.ffill() if halting else prices).to_numpy()[:-1]
    returns -= 1
    return pd.DataFrame(returns, prices.index[1:], prices.columns, copy=False), prices.index


def _note_long_steps(rows: pd.Index, notes: Notes) -> None:
    if (days := days_between(rows)).size:
        long = days > max(4, 1.75 * float(np.median(days)))  # above a long weekend
        if long.any():
            ends = listing(map(label, rows[1:][long]))
            note = f"Returns span gaps in the dates of up to {days.max():.0f} days: {ends}."
            closure = days.max() <= max(_CLOSURE, 1.75 * float(np.median(days)))
            notes.append(note if closure else Doubt(note))
