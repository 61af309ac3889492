"""From the flags for trading, attributes and a benchmark to fields of the constraints."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from polyrisk.cli import output
from polyrisk.cli.flags.groups import refuse
from polyrisk.cli.flags.sources import Source, amount, load_named
from polyrisk.data.indices import set_aside
from polyrisk.data.read import read_returns
from polyrisk.errors import InputError
from polyrisk.inputs import listing, naming
from polyrisk.portfolio.rules.constraints import Constraints
from polyrisk.portfolio.rules.mandate import names_column


def costs_of(text: str, flag: str, assets: pd.Index) -> float | pd.Series:
    if "=" in text or os.path.exists(text) or not names_column(text, Path()):
        return load_named(text, flag, assets)
    if not 0 <= (cost := amount(text, flag)) < 1:
        raise InputError(f"{flag} is a share of each trade, such as 0.001 or 0.1%, not {text}")
    return cost


def benchmark_of(text: str) -> dict[str, Any]:
    if names_column(text, Path()):
        return {"benchmark": None, "benchmark_returns": text}
    with naming("--benchmark"):
        if (table := read_returns(text)).shape[1] != 1:
            raise InputError(f"{text} has {listing(table.columns)}; give a file of one column")
    output.note(f"{text}: {table.attrs['notes'][0]}")
    return {"benchmark": None, "benchmark_returns": table.iloc[:, 0]}


def without_benchmark(source: Source, column: str | None) -> Source:
    """With the benchmark's column out of the assets, before any flag is matched to them."""
    table = source.content
    if not isinstance(table, pd.DataFrame) or column not in table.columns:
        return source
    if table.shape[1] == 1:
        raise InputError(f"the benchmark {column!r} is the only column, so no asset is left")
    output.note(f"{column!r} is the benchmark, and not an asset.")
    return replace(source, content=set_aside(table, str(column)))


def tell_of_horizon(rules: Constraints, assets: pd.Index, flag: str | None, stated: bool) -> None:
    """`stated` is whether the mandate gives a horizon."""
    if rules.costs is None and rules.sell_costs is None:
        refuse("there are no --costs to spread", cost_horizon=flag)
    elif flag is None and not stated and any(one.any() for one in rules.trading_costs(assets)):
        output.note(
            "Assumed that a trade is held for one period, whose return bears its whole cost. "
            "--cost-horizon '1 year' spreads the cost over a year."
        )
