"""Read constraints from a TOML mandate. Its keys are the fields of `Constraints`."""

import os
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from polyrisk.data.accounts.account import Account
from polyrisk.data.accounts.prices import Prices
from polyrisk.data.accounts.read import read_holdings
from polyrisk.data.accounts.vocabulary import is_cash
from polyrisk.data.accounts.weights import as_weights, settled
from polyrisk.data.attributes import attribute_table
from polyrisk.data.files.reading import Notes
from polyrisk.data.files.text import read_text
from polyrisk.data.notes import Doubt, warn_of
from polyrisk.data.read import read_returns, read_vector
from polyrisk.errors import DataWarning, InputError
from polyrisk.inputs import OTHERS, count, naming
from polyrisk.lp.measures.base import Measure
from polyrisk.lp.measures.registry import SETTINGS
from polyrisk.lp.measures.spelling import stated
from polyrisk.lp.measures.var import VaR
from polyrisk.portfolio.orders import account as tradable
from polyrisk.portfolio.rules.constraints import Constraints, Criterion, Relative
from polyrisk.portfolio.rules.mandate_document import parse_mandate
from polyrisk.portfolio.rules.mandate_objective import StatedObjective, measure_settings
from polyrisk.portfolio.rules.mandate_values import Entry

T = TypeVar("T")
_KEYS = ("version", *(field.name for field in fields(Constraints) if field.name != "convex"))


def read_mandate(path: str | os.PathLike[str], *, prices: Prices | None = None) -> Constraints:
    """The constraints in a TOML file. Files that it names are found from its own folder.
    `prices` value holdings that are given in shares, as in `read_account`."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a mandate, not {type(path).__name__}")
    notes: Notes = []
    with naming(path):
        document = parse_mandate(read_text(path, notes))
        constraints = _Reader(Path(path).expanduser().parent, prices).constraints(document)
    for note in notes:
        warnings.warn(f"{path}: {note}", DataWarning, stacklevel=2)
    return constraints


def mandate_objective(path: Path) -> tuple[str, StatedObjective | None]:
    """The mandate's name, which is by default its file's, and its objective if it has one."""
    with naming(path):
        document = parse_mandate(read_text(path, []))
        entries = Entry(document).fields(document)
        if "objective" in entries:
            _refuse_strays(entries["objective"])
        name, objective = _name_and_objective(entries)
    return name or path.stem, objective


def _name_and_objective(entries: dict[str, Entry]) -> tuple[str | None, StatedObjective | None]:
    """Takes them out of the entries, which leaves the rules."""
    name, objective = entries.pop("name", None), entries.pop("objective", None)
    return name.text() if name else None, StatedObjective.of(objective) if objective else None


def mandate_files(path: Path) -> list[Path]:
    """The mandate, and every file that it may name."""
    try:
        document = parse_mandate(read_text(path, []))
    except InputError:
        return [path]  # read_mandate says what is wrong
    folder = path.expanduser().parent
    return [path, *(folder / os.path.expanduser(text) for text in _texts(document))]


def stated_in(path: Path, key: str) -> object:
    """A key's value as it is written, or None. Some are needed before the data are read."""
    if not os.path.isfile(path.expanduser()):  # a pipe can be read only once
        return None
    with naming(path):
        return parse_mandate(read_text(path, [])).get(key)


def benchmark_column(path: Path) -> str | None:
    """The column of the data that the mandate takes for its benchmark."""
    return _column(Entry(stated_in(path, "benchmark_returns")), path.expanduser().parent)


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)


class _Reader:
    def __init__(self, folder: Path, prices: Prices | None) -> None:
        self.folder, self.prices = folder, prices

    def constraints(self, document: dict[str, Any]) -> Constraints:
        if "convex" in document:
            raise InputError("convex rules are Python functions, so a mandate cannot hold them")
        readers: dict[str, Callable[[Entry], Any]] = {
            "bounds": self.bounds,
            "groups": _groups,
            "group_bounds": lambda entry: _each(entry, _pair),
            "rules": _rules,
            "costs": self.weights,
            "sell_costs": self.weights,
            "cost_horizon": lambda e: e.value if isinstance(e.value, str) else e.number(),
            "attributes": self.attributes,
            "benchmark": self.weights,
            "benchmark_returns": self.series,
            "limits": _limits,
            "max_assets": lambda entry: count(entry.number(), entry.key),
            "time_limit": Entry.number,
        }
        entries = Entry(document).fields((*_KEYS, "name", "objective"))
        for entry in entries.values():
            _refuse_strays(entry)
        _name_and_objective(entries)
        held = entries.pop("holdings", None)
        rules = Constraints(**{k: readers.get(k, Entry.side)(e) for k, e in entries.items()})
        return replace(rules, holdings=self.holdings(held, rules.in_money)) if held else rules

    def bounds(self, entry: Entry) -> Any:
        if isinstance(entry.value, dict):
            return _each(entry, _pair)
        if isinstance(entry.value, list) and any(isinstance(one, list) for one in entry.value):
            return np.array([_pair(one) for one in entry.items()], dtype=object)
        return tuple(
            self.weights(side) if side.names_file or isinstance(side.value, dict) else side.side()
            for side in entry.pair()
        )

    def weights(self, entry: Entry) -> dict[str, float] | pd.Series:
        """Numbers by asset: from a table, from a CSV file, or one for all."""
        if entry.names_file:
            return self.file(entry, lambda path: read_vector(path, entry.key))
        if isinstance(entry.value, list):
            raise entry.fault("a table of asset = number, or the name of a CSV file")
        if isinstance(entry.value, dict):
            return _each(entry, Entry.number)
        return {OTHERS: entry.number()}

    def holdings(self, entry: Entry, in_money: bool) -> Any:
        """A file may hold an account. Its bare numbers are in the units of a budget in money."""
        if not entry.names_file:
            return self.weights(entry)
        notes: Notes = []
        held = self.file(entry, lambda path: self._held(path, in_money, notes))
        warn_of(Doubt(f"{entry.value}: {note}") for note in notes if isinstance(note, Doubt))
        return tradable.Account.of(held) if isinstance(held, Account) else held

    def _held(self, path: Path, in_money: bool, notes: Notes) -> Account | pd.Series:
        with naming(path):
            held = read_holdings(path, "holdings", notes, self.prices)
            if isinstance(held, Account) or in_money:
                return held
            held = as_weights(held, notes)
            partial = self.prices is not None or any(map(is_cash, held.index))
            return settled(held, notes) if partial else held

    def attributes(self, entry: Entry) -> pd.DataFrame:
        """From a file, or from a table of asset = value for each column."""
        if entry.names_file:
            return self.file(entry, attribute_table)
        columns = entry.fields(entry.value if isinstance(entry.value, dict) else ())
        return attribute_table({name: _each(one, _attribute) for name, one in columns.items()})

    def series(self, entry: Entry) -> list[float] | pd.Series | str:
        if column := _column(entry, self.folder):
            return column
        if not entry.names_file:
            return [item.number() for item in entry.items()]
        table = self.file(entry, read_returns)
        if table.shape[1] != 1:
            raise entry.fault(f"a file with one column of values (this has {table.shape[1]})")
        return pd.Series(table.iloc[:, 0])

    def file(self, entry: Entry, read: Callable[[Path], T]) -> T:
        with naming(entry.key):
            return read(self.folder / os.path.expanduser(entry.value))


def _column(entry: Entry, folder: Path) -> str | None:
    """The text, unless it is a file's path."""
    return entry.value if names_column(entry.value, folder) else None


def names_column(text: object, folder: Path) -> bool:
    """Whether this is text that neither leads to a file nor ends as a file's name does."""
    return isinstance(text, str) and not (
        os.path.isfile(folder / os.path.expanduser(text))
        or re.search(r"(?i)\.(csv|tsv|txt|xls[xmb]?|ods|parquet|npy|gz|zip)$|^[~.]*/", text)
    )


def _attribute(entry: Entry) -> object:
    is_text = isinstance(entry.value, str) and not re.fullmatch(r"[-+\d. ]+%", entry.value)
    return entry.value if is_text or isinstance(entry.value, bool) else entry.number()


def _refuse_strays(entry: Entry) -> None:
    """TOML puts a key into the table above it, which is seldom what a stray one means."""
    for table in entry.value if isinstance(entry.value, list) else [entry.value]:
        for name in table if isinstance(table, dict) else ():
            if name in _KEYS:
                raise InputError(
                    f"{name!r} stands inside [{entry.key}]; move it above the first [table], or "
                    "choose another name"
                )


def _each(entry: Entry, read: Callable[[Entry], Any]) -> dict[str, Any]:
    return {name: read(item) for name, item in entry.named().items()}


def _pair(entry: Entry) -> tuple[float | None, ...]:
    return tuple(side.side() for side in entry.pair())


def _groups(entry: Entry) -> dict[str, Any]:
    """The assets of each group, or the groups of each asset. A lone text could be either."""
    several = len(entry.named()) > 1
    return _each(entry, lambda e: e.value if several and isinstance(e.value, str) else _members(e))


def _members(entry: Entry) -> list[str]:
    return [str(item.value) if type(item.value) is int else item.text() for item in entry.items()]


def _rules(entry: Entry) -> list[str] | dict[str, str]:
    if isinstance(entry.value, dict):
        return _each(entry, Entry.text)
    return [item.text() for item in (entry.items() if isinstance(entry.value, list) else [entry])]


def _limits(entry: Entry) -> dict[Criterion, float]:
    limits: dict[Criterion, float] = {}
    for item in [entry] if isinstance(entry.value, dict) else entry.items():
        given = item.fields(("risk", *SETTINGS, "max", "relative"))
        if "risk" not in given or "max" not in given:
            raise InputError(f'{item.key} needs risk and max, as in risk = "avar" and max = 0.02')
        risk: Criterion = (measure := _measure(given))
        if "relative" in given and given["relative"].flag():
            risk = Relative(measure)
        if risk in limits:
            raise InputError(f"{item.key} is a second limit on {risk!r}; keep one")
        limits[risk] = given["max"].number()
    return limits


def _measure(given: dict[str, Entry]) -> Measure:
    text, settings = given["risk"].text(), measure_settings(given)
    with naming(given["risk"].key):
        measure = stated(text, settings)
        return measure.polyhedral() if isinstance(measure, VaR) else measure  # it says why not
