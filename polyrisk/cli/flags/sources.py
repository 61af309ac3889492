"""From files and flags to the tables and vectors that the library takes."""

import json
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from polyrisk.cli import output
from polyrisk.cli.flags.groups import refuse
from polyrisk.cli.flags.options import DataFlags, FileFlags, ScenarioFlags
from polyrisk.data import calendar
from polyrisk.data.files.dates import parse_dates
from polyrisk.data.gate import carried_probabilities
from polyrisk.data.read import read_any, read_rates, read_vector
from polyrisk.data.scenarios import Scenarios
from polyrisk.data.synthetic import sample_returns
from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.data.units import rates
from polyrisk.documents.formats import label_texts
from polyrisk.errors import InputError
from polyrisk.inputs import OTHERS, counted, listing, number, per_label, require_unique, vector

_PAIR = r"([^=]+)=([^,=]*)(?:,\s*|$)"  # a name may hold a comma


@dataclass(frozen=True, eq=False)
class Data:
    """What was read, and the settings that say where it came from."""

    returns: pd.DataFrame
    probabilities: pd.Series | None
    expected_returns: pd.Series | None
    settings: dict[str, Any]
    table: Scenarios | None = None  # after the horizon and the views

    @cached_property
    def scenarios(self) -> Scenarios:
        """What is solved, with its probabilities. `returns` stays as it was read."""
        return self.table or Scenarios(self.returns, probabilities=self.probabilities)

    @property
    def keywords(self) -> dict[str, Any]:
        """What the library's functions take beside the scenarios."""
        means = rates(self.expected_returns, "expected returns", self.scenarios.per_year)
        return {"expected_returns": means}


@dataclass(frozen=True, eq=False)
class Source:
    """What FILE holds. It is read once, because it may be a pipe."""

    content: pd.DataFrame | ScenarioTree
    settings: dict[str, Any]
    stated_per_year: float | None = None

    @property
    def per_year(self) -> float | None:
        """The rows of a history, or the stages of a tree, in a year."""
        if self.stated_per_year or isinstance(self.content, ScenarioTree):
            return self.stated_per_year
        return calendar.per_year(self.content.index)

    def stages_per_year(self, period: int) -> float | None:
        """For stages of `period` rows."""
        return self.per_year and self.per_year / period


def read_source(flags: FileFlags, per_year: float | None = None) -> Source:
    if per_year is not None and number(per_year, "--per-year") <= 0:
        raise InputError(f"--per-year must be above 0, such as 252 or 12, not {per_year:g}")
    content, notes = flags.content or read_content(flags)
    for note in notes:
        output.note(note)
    told = tuple(map(str, notes))
    files = [str(path) for path in flags.inputs or ()]
    settings = {"file": files[0] if files else None, "files": files} | flags.reading
    return Source(content, settings | {"synthetic": flags.file is None, "notes": told}, per_year)


def source_name(settings: dict[str, Any]) -> str:
    """What a picture or a page calls its data."""
    return Path(settings["file"]).name if settings["file"] else "the synthetic sample"


def load_data(source: Source, flags: ScenarioFlags) -> Data:
    returns = source.content
    if isinstance(returns, ScenarioTree):
        raise InputError(f"{flags.file} is a scenario tree; optimise on it with polyrisk plan")
    means = flags.expected_returns if isinstance(flags, DataFlags) else None
    given = {"probabilities": flags.probabilities, "expected_returns": means}
    settings = source.settings | {key: value and str(value) for key, value in given.items()}
    own, p = (
        carried_probabilities(returns),
        _matched(flags.probabilities, "probabilities", returns.index),
    )
    if own is not None and p is not None:
        output.note(f"{flags.probabilities} overrides the probabilities in {flags.file}.")
    return Data(
        returns,
        own if p is None else p,
        _matched_rates(means, "expected returns", returns.columns),
        settings | {"scenarios": len(returns), "assets": returns.shape[1]},
    )


def read_content(flags: FileFlags) -> tuple[pd.DataFrame | ScenarioTree, tuple[str, ...]]:
    if flags.inputs:
        with output.working("Reading"):
            found = read_any(flags.inputs, **flags.reading)
        return found, found.notes if isinstance(found, ScenarioTree) else found.attrs["notes"]
    refuse("it describes FILE, but no FILE was given", **flags.reading)
    returns = sample_returns()
    size = f"{counted(len(returns), 'return')} for {counted(returns.shape[1], 'asset')}"
    return returns, (f"No FILE given, so this is the synthetic sample: {size}.",)


def _read(
    path: Path, what: str, reader: Callable[[Path, str], pd.Series] = read_vector
) -> pd.Series:
    values = reader(path, what)
    for note in values.attrs["notes"]:
        output.note(f"{path}: {note}")
    return values


def _matched(path: Path | None, what: str, labels: pd.Index) -> pd.Series | None:
    """A file's values in the order of the labels, which it spells as text."""
    if path is None:
        return None
    values = _read(path, what)
    if isinstance(labels, pd.DatetimeIndex):
        notes: list[str] = []
        spelt = pd.Series(values.index, range(1, len(values) + 1), object, str(path))
        if (dates := parse_dates(spelt, None, notes)) is not None:
            values = values.set_axis(label_texts(dates))
        for note in notes:
            output.note(f"{path}: {note}")
    return pd.Series(vector(values, f"{what} in {path}", pd.Index(label_texts(labels))), labels)


def _matched_rates(path: Path | None, what: str, assets: pd.Index) -> pd.Series | None:
    if path is None:
        return None
    values = _read(path, what, read_rates)
    places = pd.Series(range(len(values)), values.index)
    order = vector(places, f"{what} in {path}", pd.Index(label_texts(assets)))
    return values.iloc[order.astype(int)].set_axis(assets)


def stated_rates(text: str, flag: str) -> pd.Series:
    """Rates by name, from a file or from `A=6%/year,B=0`."""
    if "=" in text and not os.path.exists(text):
        return _pairs(text, flag)
    return _read(Path(text), flag.removeprefix("--"), read_rates)


def load_named(text: str, flag: str, labels: pd.Index, others: float | None = None) -> pd.Series:
    """A value for each label, from a CSV, from the weights in the JSON that `solve` prints, or
    from `A=0.6,B=0.4`. Labels that are left out get `others`, if it is given."""
    return matched_by_name(stated(text, flag), flag, labels, others)


def stated(text: str, flag: str) -> pd.Series:
    if "=" in text and not os.path.exists(text):
        return _listed(text, flag)
    if text.lower().endswith(".json"):
        return _solved(Path(text))
    return _read(Path(text), flag.removeprefix("--"))


def matched_by_name(
    given: pd.Series, flag: str, labels: pd.Index, others: float | None = None
) -> pd.Series:
    names = pd.Index(label_texts(labels))
    if others is not None and OTHERS not in given.index:
        given[OTHERS] = others
    if set(given.index) < set(names):
        missing = listing(names[~names.isin(given.index)])
        raise InputError(f"{flag}: no value for {missing}; add *=0 for none of the others")
    return pd.Series(per_label(given, flag, names), labels)


def _listed(text: str, flag: str) -> pd.Series:
    pairs = _pairs(text, flag)
    return pd.Series([amount(x, f"{flag}: {name!r}") for name, x in pairs.items()], pairs.index)


def _pairs(text: str, flag: str) -> pd.Series:
    if not re.fullmatch(f"(?:{_PAIR})+", text):
        raise InputError(f"{flag}: write NAME=NUMBER with commas between, not {text!r}")
    pairs = [(name.strip(), value) for name, value in re.findall(_PAIR, text)]
    names = pd.Index([name for name, _ in pairs])
    require_unique(names, flag)
    return pd.Series([value for _, value in pairs], names)


def _solved(path: Path) -> pd.Series:
    try:
        weights = json.loads(path.read_bytes())["weights"].items()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path}: found no weights; give the output of solve --json") from None
    return pd.Series({name: number(value, f"{path}: {name!r}") for name, value in weights})


def amount(text: str, what: str) -> float:
    digits = text.strip()
    try:
        return float(digits[:-1]) / 100 if digits.endswith("%") else float(digits)
    except ValueError:
        raise InputError(f"{what} must be a number such as 0.25 or 25%, not {text!r}") from None


def amounts(text: str, flag: str) -> list[float]:
    return [amount(part, f"each of {flag}") for part in text.split(",")]
