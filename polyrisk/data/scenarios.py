"""A checked table of returns: scenarios by assets, with probabilities."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NoReturn, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from polyrisk.data.notes import warn
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Vector, floats, probability_vector, require_unique

Table: TypeAlias = pd.DataFrame | ArrayLike

PROBABILITIES = "probabilities"  # the key in `DataFrame.attrs`


class RowProbabilities(dict[Any, float]):
    """Probabilities by row label, which a table carries from the file that it was read from."""

    def __deepcopy__(self, memo: object) -> Self:
        return self  # pandas would copy it in every operation on the table


def carried_probabilities(table: Table) -> pd.Series | None:
    """Those that came with the table. They outlive slicing, after which they no longer apply."""
    if not isinstance(table, pd.DataFrame | pd.Series) or PROBABILITIES not in table.attrs:
        return None
    p = pd.Series(dict(table.attrs[PROBABILITIES]))
    if len(p) != len(table) or not p.index.isin(table.index).all():
        raise InputError(
            "the returns were read with a column of probabilities, but their rows have changed "
            "since; pass probabilities for these rows, or del returns.attrs['probabilities']"
        )
    return p.reindex(table.index)


def require_history(table: Table) -> None:
    """The rows of a history are equally likely, so probabilities would be ignored."""
    if isinstance(table, pd.DataFrame | pd.Series) and PROBABILITIES in table.attrs:
        raise InputError(
            "this needs a history, whose rows are equally likely, but the returns were read with "
            "a column of probabilities; drop that column"
        )


@dataclass(frozen=True, eq=False, init=False)
class Scenarios:
    """A checked table of returns. `values` is the caller's own memory wherever possible, and is
    never written to. It may instead be a `Partitioned` table, which acts as a matrix."""

    values: Floats
    p: Floats
    means: Floats
    labels: pd.Index
    assets: pd.Index
    per_year: float | None = None
    notes: tuple[str, ...] = ()

    def __init__(
        self, returns: Table, *, probabilities: Vector | None = None, per_year: float | None = None
    ) -> None:
        vars(self).update(vars(self.of(returns, probabilities)), per_year=per_year)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"values" if k == "returns" else k: v for k, v in state.items()})

    @classmethod
    def checked(
        cls, values: Floats, p: Floats, labels: pd.Index, assets: pd.Index, **more: Any
    ) -> "Scenarios":
        """From arrays that have passed the gate. Nothing is checked or copied."""
        made, means = object.__new__(cls), more.pop("means") if "means" in more else p @ values
        vars(made).update(values=values, p=p, means=means, labels=labels, assets=assets, **more)
        return made

    @property
    def returns(self) -> pd.DataFrame:
        return pd.DataFrame(self.values, self.labels, self.assets, copy=False)

    @property
    def probabilities(self) -> pd.Series:
        return pd.Series(self.p, self.labels, name="probabilities", copy=True)

    @property
    def effective_size(self) -> float:
        return float(1 / (self.p @ self.p))

    @classmethod
    def of(cls, table: Table, probabilities: Vector | None = None) -> "Scenarios":
        if isinstance(table, Scenarios):
            return table
        if _is_partitioned(table):
            return cls._partitioned(table, probabilities)
        returns, labels, assets = _numbers(table)
        require_unique(assets, "assets")
        given = carried_probabilities(table) if probabilities is None else probabilities
        p = probability_vector(given, labels)
        with np.errstate(invalid="ignore", over="ignore"):
            means = p @ returns
        # A NaN or an infinity spoils its column's mean, which saves a pass over the table.
        if not (np.isfinite(means).all() and np.isfinite(returns[p == 0]).all()):
            _refuse_gaps(returns, labels, assets)
        scenarios = cls.checked(returns, p, labels, assets, means=means)
        scenarios._warn_of_units(returns.min(), lambda: _lowest(returns))
        return scenarios

    @classmethod
    def _partitioned(cls, table: Any, probabilities: Vector | None) -> "Scenarios":
        from polyrisk.data.remote import Partitioned

        remote: Any = table if isinstance(table, Partitioned) else Partitioned(table)
        labels, assets = pd.RangeIndex(len(remote)), remote.assets
        require_unique(assets, "assets")
        means, lows, rows = remote.survey(p := probability_vector(probabilities, labels))
        for j in np.flatnonzero(~np.isfinite(lows)).tolist():
            _refuse_gaps(lows[None, [j]], labels[rows[[j]]], assets[[j]], counted=False)
        scenarios, j = cls.checked(remote, p, labels, assets, means=means), int(lows.argmin())
        scenarios._warn_of_units(lows[j], lambda: (rows[j], j))
        return scenarios

    def scale(self) -> float:
        """The mean size of a return, over at most 256 scenarios spread evenly by probability."""
        spread = np.searchsorted(np.cumsum(self.p), (np.arange(256) + 0.5) / 256)
        for rows in (np.unique(spread), self.p > 0):
            if size := float(np.abs(self.values[rows]).mean()):
                return size
        return 1.0

    def _warn_of_units(self, lowest: float, where: Callable[[], tuple[int, int]]) -> None:
        if lowest < -1:
            k, j = where()
            message = (
                f"the return of {str(self.assets[j])!r} at {str(self.labels[k])!r} is {lowest:g}, "
                "below -100%. That is fine for profit and loss; divide percentages by 100"
            )
        elif lowest > 0 and self.means.min() > 0.5:
            message = (
                "every value is positive and large, like prices or gross returns. That is fine "
                "for profit and loss; otherwise pass net returns, such as prices.pct_change()"
            )
        else:
            return
        warn(message)


def _lowest(returns: Floats) -> tuple[int, int]:
    j = int(returns.min(axis=0).argmin())
    return int(returns[:, j].argmin()), j


def _is_partitioned(table: object) -> bool:
    """Whether it is a Dask collection or our view of one, without importing Dask."""
    return hasattr(type(table), "__dask_graph__") or hasattr(type(table), "most_rows")


def _numbers(table: Table) -> tuple[Floats, pd.Index, pd.Index]:
    if isinstance(table, pd.Series):
        table = table.to_frame()
    if isinstance(table, pd.DataFrame):
        if any(dtype.kind not in "fiu" for dtype in set(table.dtypes)):
            _refuse_text(table)
        returns = table.to_numpy(dtype=float, na_value=np.nan) if _nullable(table) else table
    else:
        returns = table  # type: ignore[assignment]
    array = floats(returns, "returns")
    if array.ndim != 2 or not array.size:
        raise InputError(
            f"returns must be a table of scenarios by assets, but the shape is {array.shape}"
        )
    if isinstance(table, pd.DataFrame):
        return array, table.index, table.columns
    return array, pd.RangeIndex(array.shape[0]), pd.RangeIndex(array.shape[1])


def _nullable(table: pd.DataFrame) -> bool:
    return any(not isinstance(dtype, np.dtype) for dtype in set(table.dtypes))


def _refuse_text(table: pd.DataFrame) -> None:
    for asset, column in table.items():
        if column.dtype.kind in "fiu":
            continue
        for label, value in column.items():
            if isinstance(value, bool) or not isinstance(value, int | float | np.number):
                raise InputError(
                    f"returns: column {str(asset)!r} has {value!r} at row {str(label)!r}. Every "
                    "column must hold numbers; put dates and labels in the index"
                )


def _refuse_gaps(
    returns: Floats, labels: pd.Index, assets: pd.Index, counted: bool = True
) -> NoReturn:
    bad = ~np.isfinite(returns)
    k, j = np.unravel_index(bad.argmax(), bad.shape)
    total = f" ({bad.sum()} such in all)" * counted
    raise InputError(
        f"returns: row {str(labels[int(k)])!r}, column {str(assets[int(j)])!r} is {returns[k, j]}"
        f"{total}. Remove those rows or columns; zero is not a safe filler"
    )
