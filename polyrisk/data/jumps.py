"""Returns that look like an unadjusted split or a change of unit, rather than a gain or a loss."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from polyrisk.data.files.reading import label
from polyrisk.data.notes import Doubt
from polyrisk.inputs import Floats

# Three for two is left out: a true fall of a third is too common.
_RATIOS = np.array([2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100, 1000])
_UNIT = 100  # from this ratio on, it is the unit that changed
_LEAST = 1.9  # no smaller ratio comes near a split
SPLIT = 1 / _LEAST - 1  # nor any milder fall
_ROWS = 5  # that show how an asset usually moves
_NEARBY = 60  # rows on each side of a jump that do
_SHOWN = 4


def jump_doubts(returns: pd.DataFrame) -> list[Doubt]:
    """`returns` is a history in fractions, and may have blanks."""
    found = list(_jumps(returns)) if len(returns) >= _ROWS else []
    if not found:
        return []
    more = f"; and {len(found) - _SHOWN} more like these" if len(found) > _SHOWN else ""
    return [
        Doubt(
            f"{'; '.join(found[:_SHOWN])}{more}. The figures were read as they are; unless that "
            "is a true gain or loss, use adjusted prices."
        )
    ]


def _jumps(returns: pd.DataFrame) -> Iterator[str]:
    values = returns.to_numpy()
    low, high = np.fmin.reduce(values, axis=0), np.fmax.reduce(values, axis=0)
    for j in np.flatnonzero((low > -1) & ((1 + low < 1 / _LEAST) | (1 + high > _LEAST))).tolist():
        moves = np.log1p(values[:, j])
        for k in np.flatnonzero(np.abs(moves) > np.log(_LEAST)).tolist():
            nearby = moves[max(k - _NEARBY, 0) : k + _NEARBY]
            if ratio := _round_ratio(moves[k], nearby, np.delete(values[k], j)):
                yield (
                    f"{str(returns.columns[j])!r} moves by {values[k, j]:+,.1%} at "
                    f"{label(returns.index[k])}, like {_cause(ratio, moves[k])}"
                )


def _round_ratio(move: float, nearby: Floats, others: Floats) -> int | None:
    """The ratio that leaves an ordinary logarithmic move, if the market did not move with it."""
    ratio = int(_RATIOS[np.abs(np.log(_RATIOS) - abs(move)).argmin()])
    usual = 1.48 * float(np.nanmedian(np.abs(nearby)))  # a standard deviation, jumps apart
    # Shares that truly halved in a day or a week moved by up to 18 of their standard deviations.
    if abs(move) < (8 if ratio >= _UNIT else 20) * usual:
        return None
    rest = move - np.sign(move) * np.log(ratio)
    if ratio >= _UNIT:
        return ratio if abs(rest) < 0.3 else None
    others = others[others > -1]
    market = float(np.median(np.log1p(others))) if others.size else 0
    if market * np.sign(move) > 0.15:
        return None
    # Crashes of about a half do happen, so that ratio has to fit best.
    slack = np.clip(3 * usual, 0.02, 0.04 if ratio == 2 else 0.08)
    return ratio if min(abs(rest), abs(rest - market)) < slack else None


def _cause(ratio: int, move: float) -> str:
    if ratio >= _UNIT:
        return f"a change of unit by a factor of {ratio:,}"
    if move < 0:
        return f"an unadjusted split of {ratio} for 1"
    return f"an unadjusted reverse split of 1 for {ratio}"
