"""The groups of flags that commands share. Others are in `measures`, `rules` and `delivery`."""

from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

DATA, MEASURE, RULES, OUTPUT = "Data", "Risk measure", "Rules", "Output"  # panels of the help


class Kind(StrEnum):
    returns = "returns"
    prices = "prices"


def flag(names: str, metavar: str | None, panel: str, description: str) -> Any:
    return typer.Option(*names.split(), metavar=metavar, rich_help_panel=panel, help=description)


@dataclass(frozen=True)
class FileFlags:
    file: Annotated[
        Path | None,
        typer.Argument(
            metavar="FILE",
            help="A CSV of returns or prices, a column for each asset, or of a tree's nodes. "
            "Default: a synthetic sample.",
        ),
    ] = None
    kind: Annotated[
        Kind | None,
        flag("--kind", "KIND", DATA, "What FILE holds: returns or prices. Default: inferred."),
    ] = None

    @property
    def paths(self) -> list[Path]:
        return [value for value in vars(self).values() if isinstance(value, Path)]


@dataclass(frozen=True)
class ScenarioFlags(FileFlags):
    probabilities: Annotated[
        Path | None,
        flag("--probabilities", "FILE", DATA, "A CSV of scenario,probability. Default: equal."),
    ] = None


@dataclass(frozen=True)
class DataFlags(ScenarioFlags):
    expected_returns: Annotated[
        Path | None,
        flag("--expected-returns", "FILE", DATA, "A CSV of asset,mean. Default: the data's means."),
    ] = None


Weights = Annotated[
    str | None,
    flag(
        "--weights",
        "WEIGHTS",
        DATA,
        "The holdings: a CSV of asset,weight, the output of solve --json, or a list such as "
        "'A=0.6,B=0.4,*=0', where * is each other asset.",
    ),
]
RiskFree = Annotated[
    float | None,
    flag("--risk-free", "R", "Objective", "The ratio's risk-free rate, per period. Default: 0."),
]
Json = Annotated[bool, flag("--json", None, OUTPUT, "Print one JSON object instead of tables.")]
