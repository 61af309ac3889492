"""A checked table of returns: scenarios by assets, with probabilities."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias, Union

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from polyrisk.data import calendar
from polyrisk.data.containers import is_partitioned
from polyrisk.data.gate import admit, means_of, probabilities_for
from polyrisk.data.notes import warn_of
from polyrisk.data.oddities import is_judged, of_series
from polyrisk.data.rows import Rows
from polyrisk.data.series import by_row
from polyrisk.data.views.methods import Viewable
from polyrisk.data.views.steps import compounded
from polyrisk.data.views.stress import stressed_series, without_stress
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Vector, counted, labels_of, number, vector

_LEVELS = (np.arange(256) + 0.5) / 256


class ArrowStream(Protocol):
    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...


class LazyFrame(Protocol):
    def collect(self) -> Any: ...


Table: TypeAlias = pd.DataFrame | ArrayLike
Returns: TypeAlias = Union[Table, "Scenarios", Mapping[Any, Any], ArrowStream, LazyFrame]


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Scenarios(Viewable):
    """Returns with their probabilities, checked once. It is accepted wherever returns are.

    `returns` is a pandas or polars frame, an Arrow table, a dict of columns or an array. A column
    of dates or names labels the rows, and dated rows are sorted oldest first. `per_year` is the
    number of rows in a year, by default from the dates. `notes` tells what was assumed.

    >>> s = Scenarios({"date": ["2024-02-29", "2024-01-31"], "A": [0.02, -0.01]},
    ...               probabilities=[0.75, 0.25])
    >>> s.returns["A"].tolist(), s.probabilities.tolist(), round(s.effective_size, 4)
    ([-0.01, 0.02], [0.25, 0.75], 1.7548)
    """

    # In order of time. `values` is the caller's own memory wherever possible, and is never
    # written to. It may instead be a `Partitioned` table, which acts as a matrix.
    values: Floats
    p: Floats
    means: Floats
    labels: pd.Index
    assets: pd.Index
    notes: tuple[str, ...] = ()
    weighted: bool = False  # whether probabilities were given
    moved: Rows | None = None  # None if the caller's rows are `labels`
    stated_per_year: float | None = None
    indices: Mapping[str, Floats] | None = None  # columns set aside, which may be a benchmark

    def __init__(
        self,
        returns: Returns,
        *,
        probabilities: Vector | None = None,
        per_year: float | None = None,
    ) -> None:
        vars(self).update(vars(self.of(returns, probabilities)))
        if per_year is not None:
            if number(per_year, "per_year") <= 0:
                raise InputError(f"per_year must be above 0, such as 252 or 12, not {per_year!r}")
            vars(self)["stated_per_year"] = per_year

    @classmethod
    def of(cls, table: Returns, probabilities: Vector | None = None) -> "Scenarios":
        """What every function calls. A `Scenarios` is not judged again."""
        if not isinstance(table, Scenarios):
            return cls.checked(**admit(table, probabilities))
        if probabilities is not None:
            p = probabilities_for(probabilities, table.labels, table.rows)
            table = table.changed(p=p, weighted=True)
        elif is_partitioned(table.values):
            return table
        # The memory may be the caller's, who may have written to it since.
        return table.changed(means=means_of(table.values, table.p, table.labels, table.assets))

    @classmethod
    def history(cls, table: Returns, *, gaps: bool = False) -> "Scenarios":
        """Equally likely rows. With `gaps`, values may be missing, and `means` counts them as 0."""
        given = isinstance(table, Scenarios)
        found = cls.of(table) if given else cls.checked(**admit(table, None, gaps=gaps))
        found.require_history("this")
        if found.weighted and not (given and np.ptp(found.p) == 0):
            raise InputError(
                "this needs a history, whose rows are equally likely, but the returns came with "
                + (
                    "decay or views; leave those out"
                    if found.steps
                    else "a column of probabilities; drop that column"
                )
            )
        return found

    @classmethod
    def checked(
        cls, values: Floats, p: Floats, labels: pd.Index, assets: pd.Index, **more: Any
    ) -> "Scenarios":
        """From arrays that have passed the gate. Nothing is checked or copied."""
        made, means = object.__new__(cls), more.pop("means") if "means" in more else p @ values
        vars(made).update(values=values, p=p, means=means, labels=labels, assets=assets, **more)
        return made

    def changed(self, **fields: Any) -> "Scenarios":
        """The same but for these fields, which must agree with the rest."""
        return self.checked(**vars(self) | fields)

    @property
    def returns(self) -> pd.DataFrame:
        """Scenarios by assets, oldest first if they are dated. A `Partitioned` table stays one."""
        if is_partitioned(values := self.values):
            return values  # type: ignore[return-value]
        (view := values.view()).flags.writeable = False
        return pd.DataFrame(view, self.labels, self.assets, copy=False)

    @property
    def probabilities(self) -> pd.Series:
        return pd.Series(self.p, self.labels, name="probabilities", copy=True)

    @property
    def per_year(self) -> float | None:
        """The number of rows in a year, or None if neither the caller nor the dates say."""
        return self.stated_per_year or calendar.per_year(self.labels)

    @property
    def rows(self) -> Rows:
        return self.moved or Rows(self.labels, self.labels)

    def as_given(self) -> "Scenarios":
        """With the rows in the caller's order, for work in which time plays no part."""
        rows = self.rows
        values, p = rows.restore(self.values), rows.restore(self.p)
        indices = {name: rows.restore(x) for name, x in (self.indices or {}).items()}
        return self.changed(values=values, p=p, labels=rows.names, indices=indices, moved=None)

    def owned(self) -> "Scenarios":
        """With memory of its own, for a result that keeps the table."""
        return (
            self
            if is_partitioned(self.values)
            else self.changed(
                values=self.values.copy("K"), origin=self.origin and self.origin.owned()
            )
        )

    def series(self, returns: Any, what: str) -> Floats:
        """Other returns for the same rows, such as a benchmark's. They may cover more dates.
        Those for the rows of the data are compounded and stressed as the table was."""
        if self.origin is not None and not self._fits(returns):
            return self._followed(self.origin, returns, what)
        found = vector(
            by_row(returns, what, self.labels, self.rows, longer=True), what, self.labels
        )
        if not is_judged():
            warn_of(of_series(found, what, self.values, self.labels))
        return found

    def _fits(self, returns: Any) -> bool:
        """Whether the values are one for each of these rows, whatever steps made them."""
        if (own := labels_of(returns)) is not None:
            return own.equals(self.labels)
        return isinstance(returns, list | tuple | np.ndarray) and len(returns) == len(self.p)

    def _followed(self, origin: "Scenarios", returns: Any, what: str) -> Floats:
        past = returns if self.stress is None else without_stress(returns, self.stress)
        found = compounded(origin.series(past, what), self.horizon)
        if self.stress is None:
            return found
        return np.concatenate([found, stressed_series(returns, what, self.stress)])

    def scale(self) -> float:
        """The mean size of a return, over at most 256 scenarios spread evenly by probability."""
        spread = np.zeros(self.p.size, dtype=bool)
        spread[self.p.cumsum().searchsorted(_LEVELS)] = True
        for rows in (spread.nonzero()[0], self.p > 0):
            sizes = np.abs(self.values[rows])
            if size := float(sizes.sum()) / sizes.size:
                return size
        return 1.0

    def __repr__(self) -> str:
        size = f"{counted(len(self.p), 'scenario')} of {counted(len(self.assets), 'asset')}"
        return f"Scenarios({size}{f', {self.per_year:g} a year' if self.per_year else ''})"

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Pickles of the first release call the matrix `returns`."""
        vars(self).update({"values" if k == "returns" else k: v for k, v in state.items()})
