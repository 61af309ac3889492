"""The flags that turn the data into the scenarios that the user believes in."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import pandas as pd

from polyrisk.cli import output
from polyrisk.cli.flags.groups import refuse
from polyrisk.cli.flags.options import flag
from polyrisk.cli.flags.sources import Data, amount, stated_rates
from polyrisk.data.read import read_stress
from polyrisk.data.scenarios import Scenarios
from polyrisk.documents.formats import label_texts
from polyrisk.errors import InputError
from polyrisk.inputs import counted, naming

_PANEL = "Horizon and views (applied in this order)"


@dataclass(frozen=True)
class ViewFlags:
    per_year: Annotated[
        float | None, flag("--per-year", "N", _PANEL, "Rows in a year. Default: from the dates.")
    ] = None
    horizon: Annotated[
        str | None,
        flag("--horizon", "SPAN", _PANEL, "Measure risk over this many rows, or '1 month'."),
    ] = None
    half_life: Annotated[
        str | None,
        flag("--half-life", "SPAN", _PANEL, "A row this much older counts half, as in '1 year'."),
    ] = None
    means: Annotated[
        str | None,
        flag("--means", "MEANS", _PANEL, "Shift assets to means: a file, or 'A=6%/year,B=0'."),
    ] = None
    view: Annotated[
        list[str] | None,
        flag("--view", "VIEW", _PANEL, "Reweight so that 'A - B >= 2%/year'. May be repeated."),
    ] = None
    stress: Annotated[
        Path | None,
        flag("--stress", "FILE", _PANEL, "Add scenarios: a table with a return for each asset."),
    ] = None
    stress_probability: Annotated[
        str | None,
        flag("--stress-probability", "P", _PANEL, "What the stress scenarios share, such as 1%."),
    ] = None

    def __post_init__(self) -> None:
        if self.stress is None:
            refuse("it is for --stress", stress_probability=self.stress_probability)
        elif self.stress_probability is None:
            raise InputError("--stress needs its probability, such as --stress-probability 1%")

    @property
    def paths(self) -> list[Path]:
        return [Path(name) for name in (self.means, self.stress) if name]

    def applied(self, data: Data) -> Data:
        """The data with its one table of scenarios, and a note of what the flags made of it."""
        given = Scenarios(data.returns, probabilities=data.probabilities, per_year=self.per_year)
        table = self.apply(given)
        if table.steps:
            each = f", each of {_lasting(table.period)}" if table.period else ""
            size = f"{counted(len(table.p), 'scenario')}{each}"
            made = [
                *table.notes[len(given.notes) :],
                f"Made {size}, with an effective size of {table.effective_size:,.1f}.",
            ]
            for note in made:
                output.note(note)
        return replace(data, table=table, settings=data.settings | self.settings)

    def apply(self, table: Scenarios) -> Scenarios:
        if self.horizon is not None:
            table = table.over(self.horizon)
        if self.half_life is not None:
            table = table.decayed(self.half_life)
        assets = dict(zip(label_texts(table.assets), table.assets, strict=True))
        if self.means is not None:
            means = stated_rates(self.means, "--means")
            table = table.with_means(means.rename(assets))
        if self.view:
            table = table.with_views(self.view)
        if self.stress is not None:
            share = amount(self.stress_probability or "", "--stress-probability")
            rows = _read(self.stress).rename(columns=assets)
            with naming(self.stress):
                table = table.with_stress(rows, probability=share)
        return table

    @property
    def settings(self) -> dict[str, Any]:
        """The flags that were given."""
        share = self.stress_probability and amount(self.stress_probability, "--stress-probability")
        typed = {"stress": self.stress and str(self.stress), "stress_probability": share}
        return {key: x for key, x in (vars(self) | typed).items() if x is not None and x != []}


def _lasting(period: str) -> str:
    return period if period[0].isdigit() else f"one {period}"


def _read(path: Path) -> pd.DataFrame:
    rows = read_stress(path)
    for note in rows.attrs["notes"]:
        output.note(f"{path}: {note}")
    return rows
