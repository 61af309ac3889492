"""How a flag is declared, the flags that describe FILE, and a few that stand alone."""

import csv
from dataclasses import dataclass, fields
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from polyrisk.data.files.reading import Reading

DATA, MEASURE, RULES, OUTPUT = "Data", "Risk measure", "Rules", "Output"  # panels of the help
READING = "Reading FILE (inferred by default)"


class Kind(StrEnum):
    returns = "returns"
    prices = "prices"


class Units(StrEnum):
    fractions = "fractions"
    percent = "percent"
    money = "money"


class DateOrder(StrEnum):
    dmy = "dmy"
    mdy = "mdy"
    ymd = "ymd"


def flag(names: str, metavar: str | None, panel: str, description: str) -> Any:
    """A switch has no `metavar`. A blank one keeps its type out of the help."""
    return typer.Option(
        *names.split(), metavar=metavar or " ", rich_help_panel=panel, help=description
    )


@dataclass(frozen=True)
class TextFlags:
    """FILE, and how its text is spelt."""

    inputs: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[FILE]...",
            help="Returns, prices or a tree's nodes: CSV, Excel, Parquet or .npy, or - for "
            "standard input. Several files are joined by date. solve and frontier also take a "
            "folder of Parquet files. Default: a synthetic sample.",
        ),
    ] = None
    separator: Annotated[
        str | None, flag("--separator", "CHAR", READING, "A character, tab or space.")
    ] = None
    decimal: Annotated[str | None, flag("--decimal", "MARK", READING, "point or comma.")] = None
    encoding: Annotated[str | None, flag("--encoding", "NAME", READING, "Such as cp1250.")] = None
    sheet: Annotated[
        str | None, flag("--sheet", "NAME", READING, "A workbook's sheet, or its number from 1.")
    ] = None

    @property
    def file(self) -> Path | None:
        """The first FILE."""
        return self.inputs[0] if self.inputs else None

    @property
    def paths(self) -> list[Path]:
        others = [value for value in vars(self).values() if isinstance(value, Path)]
        return [*(self.inputs or ()), *others]


@dataclass(frozen=True)
class FileFlags(TextFlags):
    kind: Annotated[Kind | None, flag("--kind", "KIND", READING, "returns or prices.")] = None
    units: Annotated[
        Units | None, flag("--units", "UNITS", READING, "Of returns: fractions, percent or money.")
    ] = None
    date_order: Annotated[
        DateOrder | None, flag("--date-order", "ORDER", READING, "dmy, mdy or ymd.")
    ] = None
    field: Annotated[
        str | None, flag("--field", "NAME", READING, "Of quotes or a long table, such as Open.")
    ] = None
    keep: Annotated[list[str] | None, flag("--keep", "A,B", READING, "Read only these assets.")] = (
        None
    )
    drop: Annotated[
        list[str] | None, flag("--drop", "A,B", READING, "Leave out these columns.")
    ] = None
    whole_history: Annotated[
        bool,
        flag("--whole-history", None, READING, "Keep rows before an asset lists, for backtests."),
    ] = False
    content: Any = None  # not a flag: what FILE holds, if it has been read, for it may be a pipe

    @property
    def reading(self) -> dict[str, Any]:
        """The keywords of `read_returns`, as values that JSON can hold."""
        values = {field.name: getattr(self, field.name) for field in fields(Reading)}
        for name in ("keep", "drop"):  # quotes keep a comma within a name
            rows = csv.reader(values[name] or (), skipinitialspace=True)
            values[name] = [cell.strip() for row in rows for cell in row] or None
        return {name: str(v) if isinstance(v, StrEnum) else v for name, v in values.items()}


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


def quoted(name: str) -> str:
    """A name as --keep and --drop take it whole, whatever it holds."""
    return '"' + name.replace('"', '""') + '"'


def paths_in(weights: str | None) -> list[Path]:
    """The file that --weights may name."""
    return [Path(weights)] if weights else []


Weights = Annotated[
    str | None,
    flag(
        "--weights",
        "WEIGHTS",
        DATA,
        "The holdings: a file of weights, money or shares, a broker's export, the output of "
        "solve --json, or a list such as 'A=0.6,B=0.4,*=0', where * is each other asset.",
    ),
]
RiskFree = Annotated[
    str | None,
    flag("--risk-free", "R", "Objective", "The ratio's rate, per period or 3%/year. Default: 0."),
]
Json = Annotated[bool, flag("--json", None, OUTPUT, "Print one JSON object instead of tables.")]
Cvxpy = Annotated[bool, flag("--cvxpy", None, "Checks", "Also solve with cvxpy and Clarabel.")]
Tolerance = Annotated[
    float,
    flag(
        "--tolerance",
        "T",
        "Frontier",
        "The error allowed, as a share of the range of risk. 0 gives every corner.",
    ),
]
