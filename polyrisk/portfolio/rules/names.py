"""What the names in rules stand for: groups, and the columns and values of the attributes."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from polyrisk.data.files.numerals import is_number
from polyrisk.inputs import Floats, excerpt, listing


class _Meaning(NamedTuple):
    name: str
    full_name: str  # which tells it from others of the same name
    value: Floats | str  # a coefficient for each asset, or why there is none


@dataclass(frozen=True, eq=False)
class Names:
    """`sums` has a coefficient for each asset. `faults` says why the other names cannot be used,
    which matters only if a rule uses one."""

    sums: dict[str, Floats]
    faults: dict[str, str]

    @classmethod
    def of(
        cls, groups: Mapping[str, Floats], table: pd.DataFrame | None, assets: pd.Index
    ) -> "Names":
        if table is None:
            return cls(dict(groups), {})
        labels = pd.Index(list(map(str, assets)))
        meanings = [_Meaning(name, f"group:{name}", value) for name, value in groups.items()]
        meanings += _attributes(table, labels)
        clashing = labels.intersection([meaning.name for meaning in meanings])
        meanings += [_Meaning(a, f"asset:{a}", (labels == a).astype(float)) for a in clashing]
        by_name: dict[str, list[_Meaning]] = {}
        for meaning in meanings:
            for name in dict.fromkeys(meaning[:2]):
                by_name.setdefault(name, []).append(meaning)
        found = {name: _only(name, several) for name, several in by_name.items()}
        # A sector in which none of these assets lies is empty, as it may be early in a backtest.
        for name, full_name, value in _of_other_assets(table, labels):
            found |= {n: value for n in (name, full_name) if n not in found and n not in labels}
        return cls(
            {name: value for name, value in found.items() if not isinstance(value, str)},
            {name: value for name, value in found.items() if isinstance(value, str)},
        )


def attribute_groups(table: pd.DataFrame | None, assets: pd.Index) -> dict[str, dict[str, Any]]:
    """For each column of text, the assets that have each value. Blanks are in no group."""
    found: dict[str, dict[str, Any]] = {}
    for column, cells in () if table is None else _own(table, assets).items():
        for asset, cell in zip(assets, cells, strict=True):
            if isinstance(cell, str):
                found.setdefault(str(column), {}).setdefault(cell, []).append(asset)
    return found


def mentioned(table: pd.DataFrame, assets: pd.Index, text: str) -> pd.DataFrame:
    """The part of the table on which rules with this text can depend."""
    named = table.map(lambda cell: isinstance(cell, str) and cell in text).astype(bool)
    columns = [name for name in table.columns if name in text or named[name].any()]
    rows = table.index.isin(list(map(str, assets))) | named.any(axis=1).to_numpy()
    return table.loc[rows, columns]


def _own(table: pd.DataFrame, assets: pd.Index) -> pd.DataFrame:
    return table[~table.index.duplicated()].reindex(list(map(str, assets)))


def _only(name: str, meanings: list[_Meaning]) -> Floats | str:
    if len(meanings) == 1:
        return meanings[0].value
    options = " or ".join(meaning.full_name for meaning in meanings)
    return f"{name!r} has more than one meaning; write {options}"


def _group(column: object, cell: str, value: Floats | str) -> _Meaning:
    """A code such as 10 has only its full name, so that 10 in a rule stays a number."""
    full_name = f"{column}:{cell}"
    return _Meaning(full_name if is_number(cell) else cell, full_name, value)


def _attributes(table: pd.DataFrame, labels: pd.Index) -> Iterator[_Meaning]:
    for column, cells in _own(table, labels).items():
        gap = _gap(table, cells)
        words = cells[[isinstance(cell, str) for cell in cells]]
        for cell in words.unique():
            yield _group(column, cell, gap or (cells == cell).to_numpy(dtype=float))
        yield _Meaning(str(column), f"column:{column}", gap or _numbers(cells, words))


def _of_other_assets(table: pd.DataFrame, labels: pd.Index) -> Iterator[_Meaning]:
    others = table[~table.index.isin(labels)]
    for column, cells in _own(table, labels).items():
        value = _gap(table, cells) or np.zeros(len(labels))
        words = (cell for cell in others[column].unique() if isinstance(cell, str))
        yield from (_group(column, cell, value) for cell in words)


def _gap(table: pd.DataFrame, cells: pd.Series) -> str | None:
    """Why a column does not cover the assets."""
    if len(absent := cells.index[~cells.index.isin(table.index)]):
        known = f"its rows are {listing(table.index)}" if len(table) else "it is empty"
        hint = f" ({known})" * (len(absent) == len(cells))
        return f"the attributes have no row for {listing(absent)}{hint}; add one for each asset"
    if len(twice := cells.index[cells.index.isin(table.index[table.index.duplicated()])]):
        return f"the attributes have more than one row for {listing(twice)}; keep one"
    if len(blank := cells.index[cells.isna()]):
        return f"the attribute {cells.name!r} is blank for {listing(blank)}; fill it in"
    return None


def _numbers(cells: pd.Series, words: pd.Series) -> Floats | str:
    if len(words) == len(cells):
        return f"{cells.name!r} is a column of text; name one of {listing(words.unique())}"
    if not len(words) and np.isfinite(values := cells.to_numpy(dtype=float)).all():
        return values
    odd = words if len(words) else cells[np.isinf(cells.to_numpy(dtype=float))]
    return (
        f"the attribute {cells.name!r} is {excerpt(str(odd.iloc[0]))!r} for {odd.index[0]!r}; "
        "give a finite number"
    )
