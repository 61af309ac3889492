"""From an export's lines to an account, with each figure checked against the others."""

import math
from collections import defaultdict
from collections.abc import Collection

import numpy as np
import pandas as pd

from polyrisk.data.accounts.account import Account, no_prices
from polyrisk.data.accounts.positions import FIGURES, Line
from polyrisk.data.accounts.vocabulary import is_cash
from polyrisk.data.files.numerals import parse_figures
from polyrisk.data.files.reading import Notes, Reading
from polyrisk.data.notes import Doubt
from polyrisk.errors import InputError
from polyrisk.inputs import listing

_LARGEST = 1e50  # so that no product overflows
_ROUNDING = 0.005  # of a price or a value as printed, and the share by which they may disagree
_CAUSES = {0.01: "a price in percent of par, or in pence", 100: "an option on 100 shares"}


def figures_of(lines: list[Line], reading: Reading, notes: Notes) -> list[dict[str, float]]:
    """Each line's numbers, with NaN where it has none. A bond's price may be in percent."""
    cells = pd.DataFrame([line.figures for line in lines], [line.number for line in lines])
    figures, percent = parse_figures(cells[list(FIGURES)].astype(object), reading, notes)
    for k in np.flatnonzero(percent[:, [0, 2]].any(axis=1)):
        raise InputError(
            f"line {lines[k].number} has a percentage for shares or money; head its column 'weight'"
        )
    for k in np.flatnonzero((np.abs(figures) > _LARGEST).any(axis=1)):
        raise InputError(f"line {lines[k].number} has a number above {_LARGEST:g}; correct it")
    rows = np.where(percent, figures / 100, figures).tolist()
    return [dict(zip(FIGURES, row, strict=True)) for row in rows]


def account_of(
    lines: list[Line],
    figures: list[dict[str, float]],
    quoted: pd.Series,
    known: Collection[str],
    notes: Notes,
) -> Account:
    """Lots of one asset are added up. The export's own prices come before those `quoted`."""
    labels = {str(name): name for name in quoted.index}
    lots: dict[str, list[tuple[float, float]]] = defaultdict(list)
    cash: dict[str, float] = defaultdict(float)
    worth = []
    for line, stated in zip(lines, figures, strict=True):
        name = next((name for name in line.names if name in known), next(iter(line.names), ""))
        if line.total:
            worth.append(stated["value"])
        elif name not in known and _is_cash(line, stated):
            worth.append(_valued(line, stated, 1, notes)[1])
            cash[name] += worth[-1]
        else:
            price = float(quoted[labels[name]]) if name in labels else math.nan
            lots[name].append(_valued(line, stated, 1 if name in cash else price, notes))
            worth.append(lots[name][-1][1])
    if unpriced := [name for name, held in lots.items() if any(math.isnan(v) for _, v in held)]:
        raise InputError(no_prices(unpriced, quoted.index))
    _check_totals(lines, worth, notes)
    if len(currencies := {line.currency for line in lines if not line.total} - {""}) > 1:
        notes.append(
            Doubt(
                f"The lines are in {listing(sorted(currencies))}, and were added up unconverted. "
                "Give their values in one currency, under a header such as 'Value in EUR'."
            )
        )
    if repeated := [name for name, held in lots.items() if len(held) > 1]:
        notes.append(f"Added up the lines of {listing(repeated)}.")
    if cash:
        notes.append(f"Read {listing(cash)} as cash, which counts in the value and earns nothing.")
    if any(math.isnan(s["price"]) and math.isnan(s["value"]) for s in figures) and len(quoted):
        notes.append("Shares without a price of their own were valued at the last prices.")
    return _added_up(lots, cash, _with_quotes(quoted, lines, figures, lots), notes)


def _with_quotes(
    quoted: pd.Series, lines: list[Line], figures: list[dict[str, float]], names: Collection[str]
) -> pd.Series:
    """A line with no shares gives the price of an asset that may be bought."""
    labels, prices = {str(name): name for name in quoted.index}, quoted.to_dict()
    for line, stated in zip(lines, figures, strict=True):
        name = next((name for name in line.names if name in names), None)
        if name is not None and stated["shares"] == 0 and stated["price"] > 0:
            size = 1 if math.isnan(stated["multiplier"]) else stated["multiplier"]
            prices[labels.get(name, name)] = stated["price"] * size
    return pd.Series(prices, dtype=float)


def _added_up(
    lots: dict[str, list[tuple[float, float]]],
    cash: dict[str, float],
    quoted: pd.Series,
    notes: Notes,
) -> Account:
    labels = {str(name): name for name in quoted.index}
    prices, shares, values = quoted.to_dict(), {}, {}
    for name, held in lots.items():
        units, value = map(sum, zip(*held, strict=True))
        if units * value > 0:
            shares[labels.get(name, name)], prices[labels.get(name, name)] = units, value / units
        else:
            values[labels.get(name, name)] = value
    return Account(shares=shares, values=values, prices=prices, cash=cash, notes=notes)


def _is_cash(line: Line, stated: dict[str, float]) -> bool:
    """A fund or a ticker may be named like cash, but its price is not 1."""
    return any(map(is_cash, line.names)) and not abs(stated["price"] - 1) > 0.01


def _valued(line: Line, stated: dict[str, float], last: float, notes: Notes) -> tuple[float, float]:
    """A line's shares and their value. What the export says they are worth comes first."""
    shares, price, value = stated["shares"], stated["price"], stated["value"]
    if line.short:
        shares, value = -abs(shares), -abs(value)
    size = shares * (1 if math.isnan(stated["multiplier"]) else stated["multiplier"])
    if math.isnan(value) and math.isnan(shares):
        raise InputError(
            f"line {line.number} has no shares or value for {line.names[0]!r}; give one"
        )
    if math.isnan(value):
        if price < 0:
            raise InputError(f"line {line.number}: the price is {price:g}; give one above 0")
        if price / last > 20 or price / last < 0.05:
            notes.append(
                Doubt(
                    f"Line {line.number} prices {line.names[0]!r} at {price:,.10g}, far from its "
                    f"last price of {last:,.10g}. The line's price is used; check its unit."
                )
            )
        return shares, size and size * (last if math.isnan(price) else price)
    if abs(size * price - value) > _ROUNDING * (abs(value) + abs(size) + abs(price) / 10):
        ratio = value / (size * price) if size * price else math.inf
        causes = (cause for factor, cause in _CAUSES.items() if abs(ratio / factor - 1) < 0.05)
        cause = "a short position" if ratio < 0 else next(causes, "a price in another currency")
        value = -abs(value) if shares < 0 else value
        notes.append(
            Doubt(
                f"Line {line.number}: {shares:,.10g} of {line.names[0]!r} at {price:,.10g} come to "
                f"{size * price:,.2f}, not the stated {stated['value']:,.2f}. This may be {cause}; "
                f"the value used is {value:,.2f}."
            )
        )
    if math.isnan(shares) and price > 0:
        shares = value / price
    return shares, -abs(value) if shares < 0 else value


def _check_totals(lines: list[Line], worth: list[float], notes: Notes) -> None:
    """A total covers the lines since some earlier total, or all lines, with or without cash."""
    held = np.array([0 if line.total else value for line, value in zip(lines, worth, strict=True)])
    invested = held * [not any(map(is_cash, line.names)) for line in lines]
    sums = np.cumsum([held, invested], axis=1)
    starts = [np.zeros(2)]
    for k, (line, total) in enumerate(zip(lines, worth, strict=True)):
        if not line.total:
            continue
        covered = np.append(sums[:, k] - np.array(starts[:1] + starts[-50:]), sums[:, -1])
        starts.append(sums[:, k])
        if np.abs(covered - total).min() <= max(_ROUNDING * len(lines), 1e-5 * abs(total)):
            notes.append(f"The total on line {line.number} agrees with the lines.")
        elif not line.names:
            raise InputError(f"line {line.number} has no name, and is no total; name its asset")
        elif not math.isnan(total):
            notes.append(
                Doubt(
                    f"The total on line {line.number} is {total:,.2f}, but the lines add up to "
                    f"{sums[0, k] or sums[0, -1]:,.2f}. The lines are used; one may be missing."
                )
            )
