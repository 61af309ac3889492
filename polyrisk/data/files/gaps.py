"""Assets that start late, end early or halt: what that costs the others, and what to do."""

import numpy as np
import pandas as pd

from polyrisk.data.files.periods import removal
from polyrisk.data.files.reading import Notes, Reading, label, setting
from polyrisk.data.notes import Doubt
from polyrisk.errors import InputError
from polyrisk.inputs import Bools, Ints, counted, listing

_SPELT = 12  # the most names that a warning's flag spells out


def whole_history(table: pd.DataFrame, outcome: str, notes: Notes) -> None:
    """Tell of the blanks that stay."""
    present = table.notna().to_numpy()
    starts, stops = _spans(present)
    rows = np.arange(len(table))[:, None]
    listed = (starts <= rows) & (rows < stops)
    if (partial := stops - starts < len(table)).any():
        names = listing(table.columns[partial])
        notes.append(f"Kept the whole history, with NaN where not listed: {names}.")
    if (gaps := listed & ~present).any():
        notes.append(f"No value for {_where(table, gaps)}: kept as a halt, with NaN{outcome}.")


def common_period(table: pd.DataFrame, reading: Reading, least: int, notes: Notes) -> pd.DataFrame:
    """From the last asset's start to the first one's end, which must be `least` rows."""
    starts, stops = _spans(table.notna().to_numpy())
    start, stop = int(starts.max()), int(stops.min())
    if stop - start < least <= (stops - starts).max():
        raise InputError(_no_overlap(table, starts, stops, least, reading))
    for lost, limiting, verb, row in (
        (start, starts == start, "starts", start),
        (len(table) - stop, stops == stop, "ends", stop - 1),
    ):
        if lost:
            notes.append(
                Doubt(
                    f"Kept the common period: {listing(table.columns[limiting])} {verb} at "
                    f"{label(table.index[row])!r}, which leaves out {counted(lost, 'row')} of "
                    f"{len(table):,}. {_remedy(table.columns, limiting, reading)}"
                )
            )
    return table.iloc[start:stop]


def without_gaps(
    table: pd.DataFrame, noun: str, outcome: str, reading: Reading, notes: Notes
) -> pd.DataFrame:
    gaps = table.isna().to_numpy()
    if not (lost := int(gaps.any(axis=1).sum())):
        return table
    counts = gaps.sum(axis=0)
    remedy = _remedy(table.columns, 2 * counts >= counts.max(), reading)
    if lost == len(table):
        raise InputError(f"no row has a {noun} for every asset: {_where(table, gaps)}. {remedy}")
    notes.append(
        Doubt(
            f"No {noun} for {_where(table, gaps)}: {counted(lost, 'row')} of {len(table):,} "
            f"set aside for every asset{outcome}. {remedy}"
        )
    )
    return table.dropna()


def _spans(present: Bools) -> tuple[Ints, Ints]:
    return present.argmax(axis=0), len(present) - present[::-1].argmax(axis=0)


def _where(table: pd.DataFrame, gaps: Bools) -> str:
    names, rows = table.columns[gaps.sum(axis=0) > 0], table.index[gaps.sum(axis=1) > 0]
    return f"{listing(names)} at {listing(map(label, rows), 3)}"


def _flag(assets: pd.Index, gone: Bools, reading: Reading) -> str:
    """The flag that leaves these assets out, in place of any that was given."""
    dropped, kept = [*(reading.drop or ()), *assets[gone]], list(assets[~gone])
    if reading.keep or len(dropped) > max(len(kept), _SPELT):
        return removal("keep", kept)
    return removal("drop", dropped)


def _remedy(assets: pd.Index, gone: Bools, reading: Reading) -> str:
    backtest = f"a backtest keeps every row with {setting('whole_history')}."
    if gone.all() or min(gone.sum(), (~gone).sum()) > _SPELT:
        return f"{setting('drop')} leaves assets out; {backtest}"
    return f"{_flag(assets, gone, reading)} keeps more of the others' rows; {backtest}"


def _no_overlap(
    table: pd.DataFrame, starts: Ints, stops: Ints, least: int, reading: Reading
) -> str:
    """It offers the most assets that share a period, and of such sets the longest."""

    def merit(kept: Bools) -> tuple[int, int]:
        return int(kept.sum()), int(stops[kept].min() - starts[kept].max()) if kept.any() else 0

    best = max(((starts <= k) & (stops >= k + least) for k in np.unique(starts)), key=merit)
    early, late = stops - starts.max() < least, stops.min() - starts < least
    if not (early != late).any():
        fault = f"{listing(table.columns[early])} has too few values"
    else:
        verb = "ends before" if stops.min() <= starts.max() else "ends by the time"
        fault = f"{listing(table.columns[early])} {verb} {listing(table.columns[late])} starts"
    return f"{fault}, so the assets share no period; give {_flag(table.columns, ~best, reading)}"
