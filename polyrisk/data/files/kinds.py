"""What the figures are: prices, or returns in fractions, percent or money."""

import numpy as np
import pandas as pd

from polyrisk.data.calendar import frequency
from polyrisk.data.files.reading import Kind, Notes, Units, label, setting
from polyrisk.errors import InputError
from polyrisk.inputs import listing

_LONG_ENOUGH = 20  # rows from which the way a column moves says what it is
_SAMPLE = 1000  # values of a column that show it
# By frequency, a typical size that few returns in fractions reach.
_LARGE = {
    "intraday": 0.08,
    "daily": 0.08,
    "weekly": 0.15,
    "fortnightly": 0.2,
    "monthly": 0.25,
    "quarterly": 0.4,
    "yearly": 0.8,
}


def _samples(table: pd.DataFrame) -> list[np.ndarray]:
    """The last values of each column."""
    columns = (x if np.isnan(x[-_SAMPLE:]).any() else x[-_SAMPLE:] for x in table.to_numpy().T)
    return [x[~np.isnan(x)][-_SAMPLE:] for x in columns]


def guess_kind(table: pd.DataFrame) -> Kind:
    """Prices are positive, and move little from row to row compared with their size."""
    columns = _samples(table)
    size = np.array([np.median(x) for x in columns])
    steps = np.array([np.median(np.abs(np.diff(x))) if x.size > 1 else 0 for x in columns])
    levels = np.array([(x > 0).mean() >= 0.75 for x in columns]) & (steps < 0.25 * size)
    negative = np.array([(x < 0).any() for x in columns])
    large, long = levels & (size > 0.5), len(table) >= _LONG_ENOUGH
    settle = setting("kind", "prices", "returns")
    if not (large.any() or (levels.all() and long)):
        if not negative.any() and (size > 0.5).all():
            raise InputError(f"the values are positive, like prices, but jump about; give {settle}")
        return "returns"
    if (signed := ~levels & negative).any():
        raise InputError(
            f"{listing(table.columns[large])} looks like prices, but "
            f"{listing(table.columns[signed])} like returns; --drop one sort, or give {settle}"
        )
    if long and (abs(size - 1) < 0.1).all() and all(map(_scatters, columns)):
        raise InputError(
            "the values scatter around 1, like gross returns; subtract 1 from each, or give "
            + setting("kind", "prices")
        )
    return "prices"


def _scatters(x: np.ndarray) -> bool:
    return bool(x.size < 2 or np.diff(x).std() >= x.std())


def guess_units(returns: pd.DataFrame, notes: Notes) -> Units:
    """Fractions where they are plausible, and money where percent is not. Between lies doubt."""
    values = returns.to_numpy()
    sizes = np.array([np.median(np.abs(x)) if x.size else 0 for x in _samples(returns)])
    lowest, typical = np.nanmin(values), float(np.median(sizes))
    if lowest < -100 or typical > 25:
        return "money"
    limit = _LARGE.get(frequency(returns.index).name, 0.5) if len(returns) >= _LONG_ENOUGH else 1
    if lowest < -1:
        row, column = np.argwhere(values == lowest)[0]
        cause = (
            f"row {label(returns.index[row])!r}, column {returns.columns[column]!r} is {lowest:g}"
        )
    elif typical > limit:
        cause = f"the typical size of a value is {typical:.2g}"
    else:
        if (large := sizes > min(limit, 0.25)).any():
            notes.append(
                f"The values of {listing(returns.columns[large])} are large for fractions; if "
                "they are percent, give --units percent."
            )
        return "fractions"
    raise InputError(
        f"{cause}, so these may be percent rather than fractions; give "
        + setting("units", "percent", "fractions", "money")
    )
