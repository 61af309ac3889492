"""From the files that describe a Markov chain to the keywords of `plan_policy`."""

import csv
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import pandas as pd

from polyrisk.cli import output
from polyrisk.cli.flags.groups import refuse
from polyrisk.cli.flags.options import flag
from polyrisk.data.files.cells import read_cells
from polyrisk.data.files.numerals import parse_numbers
from polyrisk.data.files.reading import Notes, Reading
from polyrisk.data.files.text import read_text
from polyrisk.documents.formats import label_texts
from polyrisk.errors import InputError
from polyrisk.inputs import naming, require_unique, suggestion

PANEL = "Policy"


@dataclass(frozen=True)
class ChainFlags:
    transitions: Annotated[
        Path | None,
        flag("--transitions", "FILE", PANEL, "A Markov chain: a CSV with a row from each state."),
    ] = None
    states: Annotated[
        Path | None,
        flag("--states", "FILE", PANEL, "A CSV of row,state. Default: each row is a state."),
    ] = None
    start: Annotated[
        str | None, flag("--start", "STATE", PANEL, "The state that the chain is in now.")
    ] = None

    @property
    def paths(self) -> list[Path]:
        return [path for path in (self.transitions, self.states) if path]

    def load(self, rows: pd.Index) -> tuple[pd.DataFrame | None, list[str] | None]:
        """The transitions, and the state of each of these rows."""
        if self.transitions is None:
            refuse("it is for --transitions", states=self.states, start=self.start)
            return None, None
        chain, labels = _chain(self.transitions), label_texts(rows)
        if self.start not in chain.index:
            hint = suggestion(self.start or "", chain.index)
            raise InputError(f"--start must name the state that the chain is in now{hint}")
        if self.states is None:
            if stray := [label for label in labels if label not in chain.index]:
                raise InputError(f"row {stray[0]!r} is no state; give each row's with --states")
            return chain, labels
        given = _states(self.states)
        if missing := [label for label in labels if label not in given]:
            raise InputError(f"{self.states}: there is no state for the row {missing[0]!r}")
        states = [given[label] for label in labels]
        if stray := [state for state in states if state not in chain.index]:
            hint = suggestion(stray[0], chain.index)
            raise InputError(f"{self.states}: the chain has no state {stray[0]!r}{hint}")
        return chain, states


def _chain(path: Path) -> pd.DataFrame:
    notes: Notes = []
    with naming(path):
        body = read_cells(path, Reading(), notes).body
        values = parse_numbers(body.iloc[:, 1:], Reading(), notes)
    for note in notes:
        output.note(f"{path}: {note}")
    names = pd.Index([_name(cell) for cell in body.iloc[:, 0]])
    require_unique(names, f"the states in {path}")
    return pd.DataFrame(values, names, [_name(name) for name in body.columns[1:]])


def _states(path: Path) -> dict[str, str]:
    """Each row's state. A header is harmless, as it names no row."""
    with naming(path):
        lines = read_text(path, []).splitlines()
    rows = [[cell.strip() for cell in row] for row in csv.reader(lines) if row]
    if odd := [row for row in rows if len(row) != 2]:
        raise InputError(f"{path}: give a row's label, a comma and its state, not {odd[0]!r}")
    require_unique(pd.Index([label for label, _ in rows]), f"the rows in {path}")
    return {row[0]: row[1] for row in rows}


def _name(cell: object) -> str:
    """A reader may have taken the name 1 for a number."""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()
