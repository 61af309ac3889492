"""What a file's columns that are no assets come to: they are set aside, or draw a warning."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from polyrisk.data.columns.headers import says_log_return
from polyrisk.data.columns.judge import judge
from polyrisk.data.columns.verdict import Belief, Verdicts, grouped
from polyrisk.data.files.kinds import guess_units
from polyrisk.data.files.reading import Notes, Reading
from polyrisk.data.files.words import may_weigh
from polyrisk.data.notes import Doubt
from polyrisk.errors import InputError
from polyrisk.inputs import listing


def without_foreign(
    table: pd.DataFrame, percent: Collection[object], reading: Reading, notes: Notes
) -> tuple[pd.DataFrame, Verdicts]:
    """The table without the columns that are no assets, and the verdicts on those."""
    found = {k: v for k, v in _verdicts(table, percent, reading).items() if v.foreign}
    for verdict, columns in grouped(found).items():
        note = (
            f"Set aside {listing(table.columns[columns])}, whose values look like {verdict.what}; "
            "--keep names the assets instead."
        )
        notes.append(note if verdict.belief is Belief.PROVEN else Doubt(note))
    return table.drop(columns=table.columns[list(found)]) if found else table, found


def note_odd(
    assets: pd.DataFrame, percent: Collection[object], reading: Reading, notes: Notes
) -> None:
    for verdict, columns in grouped(_verdicts(assets, percent, reading)).items():
        names = assets.columns[columns]
        note = (
            f"Read {listing(names)} as an asset, though the values look like {verdict.what}; "
            f"--drop {','.join(names[:6])} removes it, and --keep confirms it."
        )
        notes.append(note if verdict.belief is Belief.REMARKED else Doubt(note))


def _verdicts(table: pd.DataFrame, percent: Collection[object], reading: Reading) -> Verdicts:
    if reading.keep:
        return {}
    free = [k for k, name in enumerate(table.columns) if not may_weigh(name)]
    weighted = len(free) < table.shape[1]
    returns = reading.kind == "returns" or bool(reading.units)
    found = judge(table.iloc[:, free] if weighted else table, percent, returns=returns)
    return {free[k]: verdict for k, verdict in found.items()}


def log_columns(table: pd.DataFrame, title: str) -> list[str]:
    """The columns that their header, or the file's title, calls logarithmic returns."""
    named = [name for name in table.columns if says_log_return(name)]
    if named or not says_log_return(title):
        return named
    return [name for name in table.columns if not may_weigh(name)]


def simple_returns(
    table: pd.DataFrame,
    logs: list[str],
    percent: Collection[object],
    reading: Reading,
    notes: Notes,
) -> pd.DataFrame:
    """The table with its logarithmic returns made simple ones, in the same units."""
    values = table[logs].where(table[logs] > -99)  # the rest are codes for a missing value
    marked = values.columns.isin(percent) | (reading.units == "percent")
    if not reading.units and values.loc[:, ~marked].notna().to_numpy().any():
        guess_units(values.loc[:, ~marked], [])  # expm1 would hide the signs of percent
    scale = np.where(marked, 100, 1)
    table = table.copy()
    if (huge := values.max().to_numpy() / scale > 700).any():
        name = logs[int(huge.argmax())]
        raise InputError(f"column {name!r} is too large for logarithmic returns; check its header")
    table[logs] = np.expm1(values.to_numpy() / scale) * scale
    notes.append(f"Turned the logarithmic returns in {listing(logs)} into simple returns.")
    return table
