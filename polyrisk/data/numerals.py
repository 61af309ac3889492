"""From text cells to numbers: decimal marks, thousands, percent signs and missing values."""

import math
import re

import numpy as np
import pandas as pd

from polyrisk.data.cells import Notes
from polyrisk.errors import InputError
from polyrisk.inputs import Floats

_MISSING = frozenset({"", ".", "-", "na", "n/a", "#n/a", "nan", "null", "none"})
_NOTATIONS = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?\d)([1-9]\d{{0,2}}([{group} '’\xa0\u202f]\d{{3}})+|\d*)"
        rf"([{mark}]\d*)?([eE][+-]?\d+)?\s?%?"
    )
    for mark, group in (".,", ",.")
}


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    return any(notation.fullmatch(cell.replace("−", "-")) for notation in _NOTATIONS.values())


def is_text(cell: str) -> bool:
    return not is_missing(cell) and not is_number(cell)


def parse_numbers(cells: pd.DataFrame, notes: Notes) -> Floats:
    """The cells' values, with NaN where one is missing. One decimal mark holds for all."""
    text = cells.to_numpy(dtype=object)
    try:
        values = np.where(text == "", "nan", text).astype(np.float64)
    except ValueError:
        values = _spelled_out(cells, notes)
    if np.isinf(values).any():
        raise _fault(cells, int(np.isinf(values).argmax()), "is not finite")
    return values


def _spelled_out(cells: pd.DataFrame, notes: Notes) -> Floats:
    flat = [cell.replace("−", "-") for cell in cells.to_numpy().ravel()]
    misfits = {
        mark: [k for k, cell in enumerate(flat) if not (rule.fullmatch(cell) or is_missing(cell))]
        for mark, rule in _NOTATIONS.items()
    }
    mark = min(misfits, key=lambda mark: len(misfits[mark]))
    if misfits[mark]:
        k = misfits[mark][0]
        fault = "is written unlike the other numbers" if is_number(flat[k]) else "is not a number"
        raise _fault(cells, k, fault)
    comma = next((k for k, cell in enumerate(flat) if "," in cell), None)
    if comma is not None and not any(misfits.values()):
        raise _fault(cells, comma, "may have a decimal comma or a thousands comma")
    if mark == ",":
        notes.append("Commas were read as decimal marks.")
    if any(cell.endswith("%") for cell in flat):
        notes.append("Values with a percent sign were divided by 100.")
    return np.array([_value(cell, mark) for cell in flat]).reshape(cells.shape)


def _value(cell: str, mark: str) -> float:
    if is_missing(cell):
        return math.nan
    value = float(re.sub(rf"[^\deE+\-{mark}]", "", cell).replace(mark, "."))
    return value / 100 if cell.endswith("%") else value


def _fault(cells: pd.DataFrame, position: int, fault: str) -> InputError:
    row, column = divmod(position, cells.shape[1])
    return InputError(
        f"line {cells.index[row]}, column {cells.columns[column]!r}: {cells.iat[row, column]!r} "
        f"{fault}; write a plain number such as 1234.5"
    )
