"""From text cells to numbers: decimal marks, thousands, signs and missing values."""

import math
import re
import unicodedata

import numpy as np
import pandas as pd

from polyrisk.data.files.codes import is_missing as is_missing, without_letters
from polyrisk.data.files.reading import Notes, Reading, setting
from polyrisk.errors import InputError
from polyrisk.inputs import Bools, Floats

_LARGEST = 1e150  # its square is still finite
_NOTATIONS = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?\d)([1-9]\d{{0,2}}([{group} '’]\d{{3}})+|[1-9]\d?(,\d\d)+,\d{{3}}|\d*)"
        rf"([{mark}]\d*)?([eE][+-]?\d+)?%?"
    )
    for mark, group in (".,", ",.")
}
_PLAIN = re.compile(r"[-+]?[\d.,]*\d(e-?\d+)?%?", re.ASCII)
_CURRENCY = r"(?:US\$|R\$|[$€£¥₹₩]|USD|EUR|GBP|CHF|JPY)"
_DRESSED = re.compile(r"[^\t -~]|[$(]|USD|EUR|GBP|CHF|JPY| %|-%?$")  # all that `_plain` changes
_GROUPED = re.compile(r"[+-]?([1-9]\d{0,2}(\.\d{3})+|\d*)")


def is_number(cell: str) -> bool:
    plain = _plain(cell)
    return bool(_NOTATIONS["."].fullmatch(plain) or _NOTATIONS[","].fullmatch(plain))


def is_text(cell: str) -> bool:
    return not is_missing(cell) and not is_number(cell)


def holds_text(column: pd.Series) -> bool:
    """Whether the column has words and no number. One stray word does not make it text."""
    if column.dtype != object:
        return False
    return not any(map(is_number, column)) and not all(map(is_missing, column))


def parse_numbers(cells: pd.DataFrame, reading: Reading, notes: Notes) -> Floats:
    """The values, with NaN where one is missing, and 0.05 for 5%."""
    values, percent = parse_figures(cells, reading, notes)
    if percent.any():
        notes.append("Values with a percent sign were divided by 100.")
    return np.where(percent, values / 100, values)


def parse_figures(cells: pd.DataFrame, reading: Reading, notes: Notes) -> tuple[Floats, Bools]:
    """The figures as they stand, and which have a percent sign. One decimal mark holds for all."""
    spelt = (cells.dtypes == np.dtype(object)).to_numpy()
    percent = np.zeros(cells.shape, dtype=bool, order="F")
    if spelt.any():
        values = np.empty(cells.shape, order="F")
        values[:, ~spelt] = cells.loc[:, ~spelt].to_numpy(dtype=float)
        values[:, spelt], percent[:, spelt] = _parse(cells.loc[:, spelt], reading, notes)
        if (huge := np.isfinite(values) & (np.abs(values) > _LARGEST)).any():
            raise _fault(cells, int(huge.argmax()), "is too large to compute with")
    else:
        values = cells.to_numpy(dtype=float)
    if np.isinf(values).any():
        raise _fault(cells, int(np.isinf(values).argmax()), "is not finite")
    return values, percent


def _parse(cells: pd.DataFrame, reading: Reading, notes: Notes) -> tuple[Floats, Bools]:
    text = cells.to_numpy(dtype=object)
    # Where semicolons separate the cells, 1.234 is as likely to be a whole number.
    doubt = reading.separator == ";" and all(map(_GROUPED.fullmatch, text.flat))
    if reading.decimal == "." or not (reading.decimal or doubt):
        try:
            return np.where(text == "", "nan", text).astype(np.float64), np.zeros(text.shape, bool)
        except ValueError:
            pass  # some cell needs a closer look
    text = without_letters(cells, notes).to_numpy(dtype=object)
    flat = ["" if is_missing(cell) else _plain(cell) for cell in text.flat]
    mark = _mark(cells, flat, reading, notes)
    spare = str.maketrans({mark: "."} | dict.fromkeys(set(".,'’ %") - {mark}, ""))
    values = np.array([float(cell.translate(spare)) if cell else math.nan for cell in flat])
    percent = np.array([cell.endswith("%") for cell in flat], dtype=bool)
    return values.reshape(text.shape), percent.reshape(text.shape)


def _plain(cell: str) -> str:
    """A number without its currency, and with its minus sign in front.

    >>> _plain("($1,200.50)"), _plain("3,5- %"), _plain("−2 €")
    ('-1,200.50', '-3,5%', '-2')
    """
    if _PLAIN.fullmatch(cell) or not _DRESSED.search(cell):
        return cell
    text = re.sub("[−–]", "-", unicodedata.normalize("NFKC", cell))
    text = re.sub(rf"^([-+(]?) ?{_CURRENCY} ?(?=[-(.\d])|(?<=\d) ?{_CURRENCY}(?=\)?$)", r"\1", text)
    return re.sub(r"^\((.+)\)(%?)$|^(.+)-(%?)$", r"-\1\2\3\4", text.replace(" %", "%"))


def _mark(cells: pd.DataFrame, flat: list[str], reading: Reading, notes: Notes) -> str:
    misfits = {
        mark: [k for k, cell in enumerate(flat) if cell and not rule.fullmatch(cell)]
        for mark, rule in _NOTATIONS.items()
        if reading.decimal in (None, mark)
    }
    mark = min(misfits, key=lambda mark: len(misfits[mark]))
    if misfits[mark]:
        k = misfits[mark][0]
        unlike = f"is written unlike numbers with the decimal mark {mark!r}"
        raise _fault(cells, k, unlike if is_number(flat[k]) else "is not a number")
    if not reading.decimal and not any(misfits.values()):
        doubtful = {",": "", ";": ".,"}.get(reading.separator or "", ",")
        for k, cell in enumerate(flat):
            if any(sign in cell for sign in doubtful):
                remedy = f"write it plainly, or give {setting('decimal', 'point', 'comma')}"
                raise _fault(cells, k, "may have a decimal mark or a thousands mark", remedy)
        if any("," in cell for cell in flat):
            notes.append("Commas in numbers were read as thousands marks.")
    if mark == "," and not reading.decimal:
        notes.append("Commas were read as decimal marks.")
    return mark


def _fault(
    cells: pd.DataFrame, k: int, fault: str, remedy: str = "write a plain number such as 1234.5"
) -> InputError:
    row, column = divmod(k, cells.shape[1])
    where = f"line {cells.index[row]}, column {cells.columns[column]!r}"
    return InputError(f"{where}: {str(cells.iat[row, column])[:60]!r} {fault}; {remedy}")
