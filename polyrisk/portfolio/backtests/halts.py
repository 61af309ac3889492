"""Assets without a quote for a while: they keep their last price, and cannot be traded."""

import numpy as np
import pandas as pd

from polyrisk.inputs import Bools, Floats

_BETA = 2  # the most that is believed, since the first rows say little


def halts_of(table: pd.DataFrame) -> Bools:
    """The blanks between an asset's first return and its last."""
    known = table.notna().to_numpy()
    begun, unfinished = (np.logical_or.accumulate(rows, axis=0) for rows in (known, known[::-1]))
    return np.asarray(begun & unfinished[::-1] & ~known)


def estimated(table: pd.DataFrame, halts: Bools) -> pd.DataFrame:
    """The returns to decide from. Taken at its last price, a halted asset would look like cash.
    So it follows the quoted assets' mean, times its beta so far, and the return that ends the halt
    gives that back. No row depends on a later one."""
    if not halts.any():
        return table
    values = table.to_numpy(copy=True)
    resumed = np.vstack([np.zeros_like(halts[:1]), halts[:-1]]) & ~halts
    plain = ~np.isnan(values) & ~resumed
    market = np.where(plain, values, 0).sum(axis=1) / np.maximum(plain.sum(axis=1), 1)
    for j in np.flatnonzero(halts.any(axis=0)):
        products = np.cumsum(np.where(plain[:, j], market * values[:, j], 0))
        squares = np.cumsum(np.where(plain[:, j], market**2, 0))
        beta = np.clip(products / np.where(squares > 0, squares, 1), -_BETA, _BETA)
        proxy, growth = np.maximum(beta * market, -0.99), 1.0
        for k in np.flatnonzero(halts[:, j] | resumed[:, j]):
            values[k, j] = proxy[k] if halts[k, j] else (1 + values[k, j]) / growth - 1
            growth = growth * (1 + proxy[k]) if halts[k, j] else 1.0
    return pd.DataFrame(values, table.index, table.columns)


def tradable(wanted: Floats, held: Floats, halted: Bools) -> Floats:
    """The halted weights stay, and the others make up the difference in proportion to their
    sizes. If none of them is wanted, cash does.

    >>> tradable(np.array([0.5, 0.25, 0.25]), np.array([0.2, 0, 0.8]), np.arange(3) == 0).tolist()
    [0.2, 0.4, 0.4]
    """
    if not halted.any():
        return wanted
    sizes = np.where(halted, 0, np.abs(wanted))
    spare = (wanted - held)[halted].sum()
    return np.where(halted, held, wanted + spare * sizes / (sizes.sum() or 1))
