"""The arguments and flags that commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from polyrisk.cli.measures import MEASURES


class Kind(StrEnum):
    returns = "returns"
    prices = "prices"


def _flag(name: str, metavar: str, panel: str, description: str) -> Any:
    return typer.Option(name, metavar=metavar, rich_help_panel=panel, help=description)


File = Annotated[
    Path | None,
    typer.Argument(
        metavar="FILE",
        help="A CSV of returns or prices, a column for each asset. Default: a synthetic sample.",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of tables.")]

FileKind = Annotated[
    Kind | None,
    _flag("--kind", "KIND", "Data", "What FILE holds: returns or prices. Default: inferred."),
]
Probabilities = Annotated[
    Path | None,
    _flag("--probabilities", "FILE", "Data", "A CSV of scenario,probability. Default: equal."),
]
ExpectedReturns = Annotated[
    Path | None,
    _flag("--expected-returns", "FILE", "Data", "A CSV of asset,mean. Default: the data's means."),
]
Weights = Annotated[
    str | None,
    _flag(
        "--weights",
        "WEIGHTS",
        "Data",
        "The holdings: a CSV of asset,weight, the output of solve --json, or a list such as "
        "'A=0.6,B=0.4,*=0', where * is each other asset.",
    ),
]

Risk = Annotated[str, _flag("--risk", "NAME", "Risk measure", f"One of {', '.join(MEASURES)}.")]
Tail = Annotated[
    float | None, _flag("--tail", "P", "Risk measure", "The tail's probability. Default: 0.05.")
]
Confidence = Annotated[
    float | None, _flag("--confidence", "P", "Risk measure", "1 - tail, such as 0.95.")
]
Weight = Annotated[
    float | None,
    _flag(
        "--weight",
        "C",
        "Risk measure",
        "The weight on a mean-risk measure's risky term. Default: 0.5.",
    ),
]

MinWeight = Annotated[
    str, _flag("--min-weight", "W", "Rules", "The least weight of each asset, or none.")
]
MaxWeight = Annotated[
    str, _flag("--max-weight", "W", "Rules", "The greatest weight of each asset, or none.")
]
Budget = Annotated[float, _flag("--budget", "B", "Rules", "What the weights add up to.")]
MinReturn = Annotated[
    float | None,
    _flag("--min-return", "R", "Rules", "The least expected return, per period of the data."),
]
