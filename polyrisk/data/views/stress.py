"""Scenarios that the user writes down, matched to the assets by label."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from polyrisk.data.containers import frame_of, is_table
from polyrisk.data.units import rate
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, labels_of, listing, require_unique, suggestion

_NAME = "stress"


def stress_table(table: Any, assets: pd.Index, taken: pd.Index, earlier: int) -> pd.DataFrame:
    """Named rows, with the assets first and then any other columns, such as a benchmark's.
    `taken` labels the rows that there are, of which `earlier` are stress rows."""
    frame = _frame(table, assets)
    require_unique(frame.columns, "the columns of the stress table")
    others = frame.columns[~frame.columns.isin(assets)]
    if len(missing := assets[~assets.isin(frame.columns)]):
        hint = suggestion(missing[0], others) if len(others) else ""
        raise InputError(
            f"the stress table has no return for {listing(missing)}. Give one for every asset, "
            f"with 0 for one that does not move{hint}"
        )
    if not len(frame):
        raise InputError("the stress table has no rows")
    texts = [name for name in others if all(isinstance(x, str) for x in frame[name])]
    if pd.api.types.is_integer_dtype(frame.index):
        numbered = [f"{_NAME} {earlier + k + 1}" for k in range(len(frame))]
        frame = frame.set_index(texts[0]) if texts else frame.set_axis(numbered)
    elif isinstance(frame.index, pd.DatetimeIndex):  # the history may have these dates too
        frame = frame.set_axis([f"{_NAME} {day:%Y-%m-%d}" for day in frame.index])
    names = pd.Index(frame.index.map(str), dtype=object)
    require_unique(names.append(taken[taken.isin(names)].astype(object)), "the stress scenarios")
    cells = {
        asset: [_cell(x, name, asset) for name, x in zip(names, frame[asset], strict=True)]
        for asset in assets
    }
    rest = frame.drop(columns=assets).select_dtypes("number").set_axis(names)
    return pd.concat([pd.DataFrame(cells, names), rest], axis=1)


def _cell(value: object, name: str, asset: object) -> float:
    where = f"the return of {str(asset)!r} in the stress scenario {name!r}"
    if isinstance(value, str) and not value.rstrip("% ")[-1:].isdigit():
        raise InputError(f'{where} must be a number such as -0.2 or "-20%", not {value!r}')
    return rate(value, where, None)


def _frame(table: Any, assets: pd.Index) -> pd.DataFrame:
    if isinstance(table, pd.DataFrame):
        return table
    if isinstance(table, pd.Series):
        return table.to_frame(0 if table.name is None else str(table.name)).T
    if is_table(table) and not isinstance(table, Mapping):
        return frame_of(table, "the stress table")
    try:
        if not isinstance(table, Mapping):
            if labels_of(table[0]) is not None:
                return pd.DataFrame([dict(row) for row in table])
            return pd.DataFrame(np.atleast_2d(table), columns=assets)
        if all(np.isscalar(x) for x in table.values()):
            return pd.DataFrame([table])
        if assets.isin(list(table)).any():
            return pd.DataFrame(table)
        if all(labels_of(row) is not None for row in table.values()):
            return pd.DataFrame([dict(row) for row in table.values()], list(table))
        return pd.DataFrame(list(table.values()), list(table), assets)
    except (TypeError, ValueError, IndexError) as error:
        raise InputError(
            'the stress table must be a frame, or a dict such as {"crash": {"A": -0.2, "B": 0}}, '
            f"with a return for each of {listing(assets)} ({error})"
        ) from None


def stressed_series(returns: Any, what: str, stress: pd.DataFrame) -> Floats:
    """The values of another series in the stress rows: its own, or the column of its name."""
    own, name = labels_of(returns), getattr(returns, "name", returns)
    if own is not None and stress.index.isin(own).all():
        return np.array([_cell(returns[row], row, what) for row in stress.index])
    if isinstance(name, str) and name in stress.columns:
        return np.array([_cell(x, str(row), name) for row, x in stress[name].items()])
    column = f"the column {name!r}" if isinstance(name, str) else "a column with the series' name"
    raise InputError(
        f"{what} has no value in the stress scenarios {listing(stress.index)}. Add {column} to "
        "the stress table, or give the benchmark as weights"
    )


def without_stress(returns: Any, stress: pd.DataFrame) -> Any:
    """The part of another series that belongs to the history."""
    if (own := labels_of(returns)) is None or not (named := own.isin(stress.index)).any():
        return returns
    rest = pd.Series(returns)[~named]
    return rest.set_axis(pd.Index(list(rest.index)))
