"""Columns that are made from others: changes, multiples, and the prices within a day.

Each function takes successive rows, oldest first, and speaks of columns by their positions."""

from collections.abc import Iterator
from itertools import permutations

import numpy as np

from polyrisk.data.columns.profile import LONG_ENOUGH, Profile, medians
from polyrisk.inputs import Floats

FEW = 8  # rows below which columns may agree by chance
MANY = 40  # rows in which they do not, however many columns there are
_NEIGHBOURS = 8  # a quote's prices stand together among columns sorted by size
_PAIRS = 1_000_000  # of columns, beyond which they are not compared


def _typical(x: Floats) -> float:
    return float(medians(np.abs(x)[:, None])[0])


def _mostly(holds: np.ndarray, *columns: Floats, share: float = 0.9) -> bool:
    known = np.isfinite(columns).all(axis=0)
    return bool(known.sum() >= FEW // 2 and holds[known].mean() >= share)


def _quoted_together(*columns: Floats) -> bool:
    """The fields of one quote are known on the same rows, and on enough of them."""
    known = np.isfinite(columns)
    return bool(known.all(axis=0).sum() >= max(FEW, 0.9 * known.any(axis=0).sum()))


def _growth(prices: Floats) -> Floats:
    return np.diff(np.log(np.where(prices > 0, prices, np.nan)), axis=0)


def _likeness(left: Floats, right: Floats) -> Floats:
    """The cosine between each pair of columns, with outliers such as a split clipped."""

    def unit(x: Floats) -> Floats:
        most = 5 * medians(np.abs(np.where(x == 0, np.nan, x)))
        x = np.nan_to_num(x.clip(-most, most))
        return np.asarray(x / np.maximum(np.linalg.norm(x, axis=0), 1e-300))

    return unit(left).T @ unit(right)


def changes(values: Floats, columns: list[int], prices: list[int]) -> dict[int, int]:
    """The price whose difference, return or log return each column is, where there is one."""
    found: dict[int, int] = {}
    if not 0 < len(columns) * len(prices) <= _PAIRS or len(values) <= FEW // 2:
        return found
    for rows in (values, values[::-1]):
        growth = _growth(rows[:, prices])
        for moves in (rows[1:], rows[:-1]):  # a change may stand beside the earlier price
            best = _likeness(moves[:, columns], growth).argmax(axis=1)
            for k, j in zip(columns, best, strict=True):
                if k not in found and _is_change(moves[:, k], rows[:, prices[j]], growth[:, j]):
                    found[k] = prices[j]
    return found


def _is_change(x: Floats, price: Floats, growth: Floats) -> bool:
    relative = [scale * r for r in (np.expm1(growth), growth) for scale in (1, 100, 10_000)]
    return any(
        _mostly(
            np.abs(x - exact) <= 0.1 * np.abs(exact) + 0.1 * _typical(exact), x, exact, share=0.8
        )
        for exact in (np.diff(price), *relative)
        if _typical(exact) > 0 or np.nansum(np.abs(exact)) > 0
    )


def multiples(values: Floats, prices: list[int]) -> dict[int, int]:
    """The smaller price that each column moves in proportion to, where there is one."""
    if not 1 < len(prices) ** 2 <= _PAIRS or len(values) < FEW:
        return {}
    growth, size = _growth(values[:, prices]), medians(values[:, prices])
    alike = np.where(size[:, None] > size, _likeness(growth, growth), 0)
    return {
        prices[k]: prices[j]
        for k, j in enumerate(alike.argmax(axis=1))
        if alike[k, j] > 0.95
        and _typical(growth[:, k] - growth[:, j]) < 0.2 * _typical(growth[:, j])
    }


def is_near(x: Floats, price: Floats) -> bool:
    """Whether `x` stays within a few rows' moves of the price, as a day's open or high does."""
    close = np.abs(x - price) <= 5 * _typical(np.diff(price))
    return _quoted_together(x, price) and _mostly(close, x, price)


def lag(x: Floats, price: Floats) -> float:
    """How far `x` is from the previous price. An open is close to the previous close."""
    return _typical(x[1:] - price[:-1])


def follows(x: Floats, price: Floats) -> bool:
    """Whether `x` starts where the price stood a row before, as an open does."""
    if not _quoted_together(x, price):
        return False
    return lag(x, price) < 0.6 * min(lag(price, x), lag(price, price), _typical(x - price))


def ranges(values: Floats, prices: list[int]) -> Iterator[tuple[int, int, list[int]]]:
    """Each day's high and low, and the columns that stay between them."""
    if len(prices) < 3 or len(values) < (FEW if len(prices) <= 5 else MANY):
        return
    seen = Profile(values[:, prices])
    order = np.argsort(np.nanmean(seen.values, axis=0), kind="stable")
    rows, step, taken = seen.values[:, order], seen.step[order], set[int]()
    for apart in range(min(_NEIGHBOURS, len(prices) - 1), 1, -1):
        spread = rows[:, apart:] - rows[:, :-apart]
        width, moves = medians(spread), np.minimum(step[apart:], step[:-apart])
        ordered = (spread < 0).mean(axis=0) <= 0.02
        for k in map(int, np.flatnonzero(ordered & (width > 0.2 * moves) & (width < 8 * moves))):
            if taken & {k, k + apart}:
                continue
            low, high = rows[:, k], rows[:, k + apart]
            inside = [j for j in range(k + 1, k + apart) if _is_between(rows[:, j], low, high)]
            if inside and _is_range(high, low, rows[:, inside]):
                taken.update(range(k, k + apart + 1))
                yield prices[order[k + apart]], prices[order[k]], [prices[order[j]] for j in inside]


def _is_between(x: Floats, low: Floats, high: Floats) -> bool:
    return _mostly((low <= x) & (x <= high), x, low, high, share=0.98)


def _is_range(high: Floats, low: Floats, inside: Floats) -> bool:
    """Share classes also keep their order, but each keeps its place between the others, while a
    close is at the top of its range on one day and at the bottom on the next."""
    if not _quoted_together(high, low, *inside.T):
        return False
    width = np.where(high > low, high - low, np.nan)
    place = (inside - low[:, None]) / width[:, None]
    wanders = bool(medians(np.abs(np.diff(place, axis=0))).max() > 0.1)
    return bool(wanders and np.isfinite(width).sum() >= LONG_ENOUGH) or any(
        follows(a, b) or (wanders and np.array_equal(a, b)) for a, b in permutations(inside.T, 2)
    )
