"""From --weights and --holdings to what is held of each asset."""

import os
from pathlib import Path

import pandas as pd

from polyrisk.cli import output
from polyrisk.cli.flags.sources import Source, matched_by_name, stated
from polyrisk.data.accounts.account import Account
from polyrisk.data.accounts.read import read_holdings
from polyrisk.data.accounts.weights import as_weights, settled
from polyrisk.data.files.reading import Notes
from polyrisk.documents.formats import label_texts
from polyrisk.inputs import naming


def weights_or_equal(text: str | None, returns: pd.DataFrame) -> pd.Series:
    if text is None:
        output.note("No --weights given, so the assets have equal weights.")
        return pd.Series(1 / returns.shape[1], returns.columns)
    held = load_weights(text, "--weights", returns.columns, returns)
    if isinstance(held, Account):
        with naming(text):
            return pd.Series(held.weights_of(returns.columns), returns.columns)
    if abs(held.sum() - 1) > 1e-6:
        output.note(f"The weights add up to {held.sum():,.10g}, and are used as given.")
    return held


def load_weights(
    text: str, flag: str, assets: pd.Index, returns: pd.DataFrame | None
) -> Account | pd.Series:
    """Holdings for one period. Shares are valued at the prices that the `returns` came from."""
    held, notes = _read(text, flag, assets, returns), list[str]()
    if isinstance(held, Account):
        return held
    with naming(text):
        held = as_weights(held, notes)
        if _is_table(text) and set(held.index) != set(label_texts(assets)):
            held = settled(held, notes)
    _tell(text, notes)
    return held if isinstance(held, Account) else matched_by_name(held, flag, assets)


def load_amounts(
    text: str, flag: str, assets: pd.Index, returns: pd.DataFrame | None
) -> Account | pd.Series:
    """Holdings in money, whatever they add up to."""
    held = _read(text, flag, assets, returns)
    return held if isinstance(held, Account) else matched_by_name(held, flag, assets)


def history_of(source: Source) -> pd.DataFrame | None:
    return source.content if isinstance(source.content, pd.DataFrame) else None


def _is_table(text: str) -> bool:
    return ("=" not in text or os.path.exists(text)) and not text.lower().endswith(".json")


def _read(
    text: str, flag: str, assets: pd.Index, returns: pd.DataFrame | None
) -> Account | pd.Series:
    if not _is_table(text):
        return stated(text, flag)
    notes: Notes = []
    with naming(text):
        held = read_holdings(Path(text), flag.removeprefix("--"), notes, returns, assets=assets)
    if isinstance(held, Account):
        notes.append(f"The account is worth {held.value:,.2f}.")
    _tell(text, notes)
    return held


def _tell(text: str, notes: Notes) -> None:
    for note in notes:
        output.note(f"{text}: {note}")
