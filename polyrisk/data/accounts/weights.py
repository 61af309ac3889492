"""Holdings that are bare numbers: fractions, or percent without its sign."""

import pandas as pd

from polyrisk.data.accounts.account import MOST_LEVERAGE, Account
from polyrisk.data.accounts.prices import Prices
from polyrisk.data.accounts.vocabulary import is_cash, roles_of
from polyrisk.data.files.reading import Notes
from polyrisk.errors import InputError
from polyrisk.inputs import OTHERS


def as_weights(figures: pd.Series, notes: Notes) -> pd.Series:
    """Bare numbers are percent only if they total 100, to within a half."""
    if OTHERS in figures.index and figures[OTHERS]:
        return figures
    if abs(figures.sum() - 100) <= 0.5 + 1e-9 and not figures.attrs.get("percent"):
        notes.append(f"The weights add up to {figures.sum():.10g}, so they were read as percent.")
        return figures / 100
    if "position" in roles_of([figures.attrs.get("header", "")]):
        _require_weights(figures)
    return figures


def account_of_weights(weights: pd.Series, prices: Prices | None, notes: Notes) -> Account:
    """An account of value 1. Whatever the weights leave over is cash."""
    if weights.get(OTHERS, 0):
        raise InputError(f"an account names each of its holdings; replace {OTHERS!r} with them")
    _require_weights(weights)
    weights = weights.drop(OTHERS, errors="ignore")
    liquid = weights.index.map(is_cash).to_numpy(dtype=bool)
    cash = weights[liquid].to_dict()
    if abs(rest := 1 - weights.sum()) > 1e-9:
        notes.append(f"The weights add up to {weights.sum():.10g}; the rest counts as cash.")
        cash[None] = rest
    return Account(values=weights[~liquid], prices=prices, cash=cash, notes=notes)


def settled(weights: pd.Series, notes: Notes) -> pd.Series | Account:
    """Weights that add up to 1 are a whole account, in which the other assets have no part."""
    whole = abs(weights.sum() - 1) <= 0.005 + 1e-9 or any(map(is_cash, weights.index))
    if whole and not weights.get(OTHERS, 0) and weights.abs().sum() <= MOST_LEVERAGE:
        return account_of_weights(weights, None, notes)
    return weights


def _require_weights(figures: pd.Series) -> None:
    if figures.abs().sum() > MOST_LEVERAGE and abs(figures.sum() - 1) > 0.005:
        raise InputError(
            f"the holdings add up to {figures.sum():,.10g}, so they may be numbers of shares or "
            "amounts of money; head their column 'shares' or 'value'. Weights add up to 1 or 100"
        )
