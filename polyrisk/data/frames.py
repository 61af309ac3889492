"""The dates, names and probabilities in a frame, found by the rules that files are read by."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from polyrisk.data.columns.probabilities import holds_probabilities, probabilities_of
from polyrisk.data.files import words
from polyrisk.data.files.labels import could_be_dates, split_labels
from polyrisk.data.files.numerals import holds_text
from polyrisk.data.files.reading import Notes, Reading, label
from polyrisk.data.notes import Doubt
from polyrisk.errors import InputError
from polyrisk.inputs import DATED, listing, naming, require_unique

_NUMBERS = ("floating", "integer", "mixed-integer-float", "decimal", "empty", "boolean", "complex")
_DATE_PARTS = ("year", "month", "day", "date", "time")
_STAMPS = ("date", "datetime", "datetime64", "period")


class Parts(NamedTuple):
    """`names` is what the caller calls the rows, and `labels` is the same with dates parsed."""

    assets: pd.DataFrame
    names: pd.Index
    labels: pd.Index
    probabilities: pd.Series | None


def split_frame(frame: pd.DataFrame, what: str, notes: Notes) -> Parts:
    require_unique(frame.columns, "assets")
    names, labels = frame.index, _dated(frame.index, notes)
    if not (suspects := _suspects(frame)):
        return Parts(frame, names, labels, None)
    if (whole := _with_one_date(frame, suspects, notes)) is not None:
        return split_frame(whole, what, notes)
    taken, p = [], None
    with naming(what):
        for k in suspects:
            if p is None and (p := _probabilities(frame.iloc[:, k], notes)) is not None:
                taken.append(k)
        found = {k: _labels(frame.iloc[:, k], k, notes) for k in suspects if k not in taken}
        columns = {k: rows for k, rows in found.items() if rows is not None}
        if columns and not isinstance(labels, DATED):
            best = min(columns, key=lambda k: not isinstance(columns[k], DATED))
            if isinstance(columns[best], DATED) or labels.dtype.kind in "iu":
                names = labels = columns.pop(best)
                taken.append(best)
                _require_once(labels, frame.columns[best])
    if others := [k for k, rows in columns.items() if not rows.equals(labels)]:
        _require_once(labels, "the index")
        if dated := [k for k in others if isinstance(columns[k], DATED)]:
            _require_same_days(labels, {frame.columns[k]: columns[k] for k in dated}, what)
        if untold := [k for k in others if frame.dtypes.iloc[k].kind not in "fiu"]:
            notes.append(Doubt(f"Set aside {listing(frame.columns[untold])}: labels, not returns."))
    kept = np.setdiff1d(np.arange(frame.shape[1]), [*taken, *columns])
    together = kept.size and kept[-1] - kept[0] + 1 == kept.size  # a slice copies nothing
    assets = frame.iloc[:, kept[0] : kept[-1] + 1] if together else frame.iloc[:, kept]
    return Parts(assets, names, labels, p)


def _with_one_date(frame: pd.DataFrame, suspects: list[int], notes: Notes) -> pd.DataFrame | None:
    """The frame with a date that is spread over columns, such as year and month, in one."""
    spread = [k for k in suspects if words.word(frame.columns[k]) in _DATE_PARTS]
    if len(spread) < 2:
        return None
    parts = pd.concat([_spelt(frame.iloc[:, k]) for k in spread], axis=1)
    rest, dates = split_labels(parts, Reading(), [])
    if rest.shape[1] or not isinstance(dates, DATED):
        return None
    names = frame.columns[spread]
    notes.append(f"Columns {listing(names)} give the dates.")
    whole = frame.drop(columns=names)
    whole.insert(0, names[0], dates)
    return whole


def _suspects(frame: pd.DataFrame) -> list[int]:
    """The columns that may be no asset, going by their types, their names and one row."""
    if min(frame.shape) < 1 or frame.shape[1] < 2:
        return []
    first, names = frame.iloc[:1].to_numpy()[0].tolist(), frame.columns.tolist()
    return [
        k
        for k, (name, cell) in enumerate(zip(names, first, strict=True))
        if not isinstance(cell, int | float)
        or (cell >= 170001 and cell % 1 == 0)
        or cell != cell
        or (isinstance(name, str) and _is_telling(name))
    ]


@lru_cache(maxsize=8192)
def _is_telling(name: str) -> bool:
    plain = words.word(name)
    known = plain in words.LABELS or plain in words.MAYBE_PROBABILITY
    return known or bool(words.PROBABILITY.fullmatch(plain))


def _probabilities(column: pd.Series, notes: Notes) -> pd.Series | None:
    if column.dtype.kind not in "fiu" or not holds_probabilities(column := column.astype(float)):
        return None
    p = probabilities_of(column, notes)
    if words.word(column.name) in words.MAYBE_PROBABILITY:
        notes[-1] = Doubt(f"{notes[-1]} If it is an asset, rename it.")
    return p


def _labels(column: pd.Series, k: int, notes: Notes) -> pd.Index | None:
    """The labels that the column holds. Numbers need a telling name, or to be valid dates."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object)
    kind = pd.api.types.infer_dtype(column)
    if kind in _STAMPS:
        return _stamps(pd.Index(column), f"column {str(column.name)!r}")
    if kind not in _NUMBERS:
        rows = _read(text := _spelt(column), k, notes)
        return pd.Index(column) if rows is None and holds_text(text) else rows
    if column.dtype.kind not in "fiu":
        return None
    numbers = column.astype(float)
    named = isinstance(column.name, str) and words.word(column.name) in words.LABELS
    if not (numbers % 1 == 0).all() or not (
        named or could_be_dates(np.asarray(numbers, np.float64))
    ):
        return None
    rows = _read(_spelt(numbers.map("{:.0f}".format)), k, [])
    if rows is None or not (named or isinstance(rows, DATED)):
        return None
    role = "the dates" if isinstance(rows, DATED) else "the rows' labels"
    notes.append(
        Doubt(
            f"The numbers in column {str(column.name)!r} were taken for {role}, not for an "
            "asset. Put them in the index to say so."
        )
    )
    return rows


def _spelt(column: pd.Series) -> pd.Series:
    cells = np.where(column.isna(), "", [str(cell).strip() for cell in column.tolist()])
    return pd.Series(cells, pd.RangeIndex(1, len(column) + 1), object, str(column.name))


def _read(text: pd.Series, k: int, notes: Notes) -> pd.Index | None:
    """What a file's reader makes of this column, at position k beside columns of values."""
    beside = pd.Series(0.5, text.index, name="\0")
    body = pd.concat([beside, text] if k else [text, beside], axis=1)
    rest, rows = split_labels(body, Reading(keep=["\0"]), notes)
    return rows if rest.shape[1] == 1 else None


def _stamps(rows: pd.Index, where: str) -> pd.Index:
    if rows.hasnans:
        k = int(rows.isna().argmax())
        raise InputError(f"{where} has no date in row {k + 1}; give one, or remove the row")
    if isinstance(rows, DATED):
        return rows
    if isinstance(rows[0], pd.Period):
        return pd.PeriodIndex(rows.tolist(), name=rows.name)
    zones = {getattr(stamp, "tzinfo", None) for stamp in rows}
    stamps = [stamp.replace(tzinfo=None) for stamp in rows] if len(zones) > 1 else rows.tolist()
    return pd.DatetimeIndex(stamps, name=rows.name)


def _dated(index: pd.Index, notes: Notes) -> pd.Index:
    """The index as dates, if it spells them. An index may name its rows in any other way."""
    if isinstance(index, (*DATED, pd.RangeIndex, pd.MultiIndex)) or index.empty:
        return index
    try:
        if pd.api.types.infer_dtype(plain := pd.Index(index.to_numpy())) in _STAMPS:
            return _stamps(plain, "the index").rename(index.name)
        if plain.dtype.kind != "O" and not (
            plain.dtype.kind in "iu" and could_be_dates(plain.to_numpy(dtype=float))
        ):
            return index
        rows = _read(_spelt(plain.to_series(name="index")), 1, found := list[str]())
    except InputError as error:
        note = f"The rows stay in the order given, as their labels are not all dates: {error}."
        notes.append(Doubt(note) if "order of the rows" in str(error) else note)
        return index
    if not isinstance(rows, DATED):
        return index
    notes += [note for note in found if "'index'" not in note]
    return rows.rename(index.name)


def _require_once(labels: pd.Index, column: object) -> None:
    if not labels.is_unique:
        raise InputError(
            f"{label(labels[labels.duplicated()][0])!r} appears more than once in {str(column)!r}. "
            "Each row needs its own label; pivot a long table to a column for each asset"
        )


def _require_same_days(labels: pd.Index, columns: dict[object, pd.Index], what: str) -> None:
    for name, dates in columns.items():
        if list(map(label, dates)) != list(map(label, labels)):
            raise InputError(
                f"{what}: column {str(name)!r} holds other dates than those of the rows; join the "
                "assets by date, or drop that column"
            )
