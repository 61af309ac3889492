"""The one way in for a table: its container, its labels, the order of its rows, and its faults."""

from typing import Any, NoReturn, Self

import numpy as np
import pandas as pd

from polyrisk.data.containers import frame_of, is_partitioned, matrix_of, misshapen
from polyrisk.data.files.reading import Notes, label
from polyrisk.data.frames import split_frame
from polyrisk.data.indices import carried_indices
from polyrisk.data.notes import warn_of
from polyrisk.data.oddities import is_judged, oddities, of_units
from polyrisk.data.rows import Rows
from polyrisk.data.series import by_row
from polyrisk.errors import InputError
from polyrisk.inputs import DATED, Floats, Ints, probability_vector, require_unique, time_order

PROBABILITIES = "probabilities"  # the key in `DataFrame.attrs`
PER_YEAR = "per_year"  # likewise: the number of rows that it was stated for, and then the figure


class RowProbabilities(dict[Any, float]):
    """Probabilities by row label, which a table carries from the file that it was read from."""

    def __deepcopy__(self, memo: object) -> Self:
        return self  # pandas would copy it in every operation on the table


def carried_probabilities(table: object) -> pd.Series | None:
    """Those that came with the table. They outlive slicing, after which they no longer apply."""
    if not isinstance(table, pd.DataFrame | pd.Series) or PROBABILITIES not in table.attrs:
        return None
    p = pd.Series(dict(table.attrs[PROBABILITIES]))
    if len(p) != len(table) or not p.index.isin(table.index).all():
        raise InputError(
            "the returns were read with a column of probabilities, but their rows have changed "
            "since; pass probabilities for these rows, or del returns.attrs['probabilities']"
        )
    return p.reindex(table.index)


def admit(table: Any, probabilities: Any, *, gaps: bool = False) -> dict[str, Any]:
    """The fields of a `Scenarios`. With `gaps`, values may be missing, as in a backtest."""
    if is_partitioned(table):
        return _partitioned(table, probabilities)
    notes: Notes = []
    frame = frame_of(table, "returns")
    parts = split_frame(frame, "returns", notes)
    values, labels, assets = matrix_of(parts.assets, "returns"), parts.labels, parts.assets.columns
    if not values.size:
        raise misshapen(values.shape, "returns")
    if (order := _order(labels, moves := list[str]())) is not None:
        values, labels = values[order], labels[order]
    if gaps and len(values) > 1 and np.isnan(values[0]).all():
        moves.append(f"The first row, {label(labels[0])!r}, is empty, and was dropped.")
        order = (np.arange(len(values)) if order is None else order)[1:]
        values, labels = values[1:], labels[1:]
    rows = Rows(parts.names, frame.index, order, tuple(moves))
    notes += moves
    if probabilities is None:
        own = parts.probabilities
        probabilities = carried_probabilities(table) if own is None else own
    elif parts.probabilities is not None:
        notes.append("The probabilities that were given override that column.")
    p = probabilities_for(probabilities, labels, rows)
    means = means_of(np.where(np.isnan(values), 0, values) if gaps else values, p, labels, assets)
    if not is_judged() and not (gaps and np.isnan(values).all()):
        notes += oddities(values, means, labels, assets)
    told = tuple(frame.attrs.get("notes", ()))
    heard = {str(note).partition(";")[0] for note in told}  # the remedy differs for a file
    fresh = [note for note in notes if note.partition(";")[0] not in heard]
    warn_of(() if is_judged() else fresh)
    fields = {"values": values, "p": p, "means": means, "labels": labels, "assets": assets}
    fields["indices"] = carried_indices(frame, labels)
    stated = frame.attrs.get(PER_YEAR)
    if isinstance(stated, tuple) and stated[0] == len(frame):  # or else it may have been resampled
        fields["stated_per_year"] = stated[1]
    return fields | {"moved": rows, "weighted": probabilities is not None, "notes": (*told, *fresh)}


def probabilities_for(given: Any, labels: pd.Index, rows: Rows) -> Floats:
    matched = None if given is None else by_row(given, "probabilities", labels, rows)
    return probability_vector(matched, labels)


def means_of(values: Floats, p: Floats, labels: pd.Index, assets: pd.Index) -> Floats:
    with np.errstate(invalid="ignore", over="ignore"):
        means = p @ values
    # A NaN or an infinity spoils its column's mean, which saves a pass over the table.
    if not (np.isfinite(means).all() and np.isfinite(values[np.flatnonzero(p == 0)]).all()):
        _refuse_gaps(values, labels, assets)
    return means


def _order(labels: pd.Index, notes: Notes) -> Ints | None:
    if not isinstance(labels, DATED) or labels.is_monotonic_increasing:
        return None
    if (order := time_order(labels)) is None:
        notes.append("Some dates are repeated or missing, so the rows stay in the order given.")
    else:
        was = "newest first" if labels.is_monotonic_decreasing else "out of order"
        notes.append(f"The rows were {was}, and were sorted oldest first.")
    return order


def _partitioned(table: Any, probabilities: Any) -> dict[str, Any]:
    from polyrisk.data.remote import Partitioned

    remote: Any = table if isinstance(table, Partitioned) else Partitioned(table)
    labels, assets = pd.RangeIndex(len(remote)), remote.assets
    require_unique(assets, "assets")
    means, lows, rows = remote.survey(p := probability_vector(probabilities, labels))
    for j in np.flatnonzero(~np.isfinite(lows)).tolist():
        _refuse_gaps(lows[None, [j]], labels[rows[[j]]], assets[[j]], counted=False)
    j = int(lows.argmin())
    notes = tuple(of_units(lows[j], means, assets, lambda: (rows[j], assets[j])))
    warn_of(notes)
    fields = {"values": remote, "p": p, "means": means, "labels": labels, "assets": assets}
    return fields | {"weighted": probabilities is not None, "notes": notes}


def _refuse_gaps(
    returns: Floats, labels: pd.Index, assets: pd.Index, counted: bool = True
) -> NoReturn:
    bad = ~np.isfinite(returns)
    k, j = np.unravel_index(bad.argmax(), bad.shape)
    total = f" ({bad.sum()} such in all)" * counted
    raise InputError(
        f"returns: row {str(labels[int(k)])!r}, column {str(assets[int(j)])!r} is {returns[k, j]}"
        f"{total}. Remove those rows or columns; zero is not a safe filler"
    )
