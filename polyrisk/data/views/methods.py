"""The methods that make one table of scenarios from another."""

from collections.abc import Iterable, Mapping
from typing import Any, Self

import numpy as np
import pandas as pd

from polyrisk.data.containers import is_partitioned
from polyrisk.data.notes import warn
from polyrisk.data.units import Rate, Span, period_name, span, whole_rows
from polyrisk.data.views.means import meeting, view_texts
from polyrisk.data.views.steps import Step, compounded, decay, named_means
from polyrisk.data.views.stress import stress_table
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Vector, counted, listing, number

FEW = 5  # effective scenarios in a tail


def effective_size(p: Floats) -> float:
    p = p[p > 0]
    return float(p.size if np.ptp(p) == 0 else np.exp(-p @ np.log(p)))


class Viewable:
    """The part of `Scenarios` that takes views. Each method returns a table and changes none."""

    values: Floats
    p: Floats
    means: Floats
    labels: pd.Index
    assets: pd.Index
    notes: tuple[str, ...]
    indices: Mapping[str, Floats] | None
    horizon: int = 1  # the rows of the data that one scenario runs over
    stress: pd.DataFrame | None = None  # the last rows as they were given, with any other columns
    steps: tuple[Step, ...] = ()
    origin: Self | None = None  # the table before the steps
    stated_period: str | None = None

    @property
    def per_year(self) -> float | None:
        raise NotImplementedError

    def changed(self, **fields: Any) -> Self:
        raise NotImplementedError

    @property
    def effective_size(self) -> float:
        """`exp(-Σ p log p)`: the number of equally likely scenarios that would say as much."""
        return effective_size(self.p)

    @property
    def stress_rows(self) -> int:
        """How many of the last rows are stress scenarios."""
        return 0 if self.stress is None else len(self.stress)

    @property
    def period(self) -> str | None:
        """What one scenario lasts, such as "day", "month" or "10 days", if that is known."""
        return self.stated_period or period_name(self.per_year)

    def over(self, rows: Span) -> Self:
        """Returns compounded over every run of that many rows, or of a time such as "1 month".
        The runs overlap, and each has the date and the probability of its last row."""
        if (size := whole_rows(rows, "the horizon", per_year := self.per_year)) == 1:
            return self
        self.require_history("a longer horizon")
        self._require_memory("a longer horizon")
        if not (p := self.p[size - 1 :]).any():
            raise InputError(
                f"the horizon is {counted(size, 'row')}, but the data have "
                f"{np.flatnonzero(self.p)[-1] + 1:,}; give a shorter one"
            )
        if (least := self.values.min()) < -1:
            raise InputError(
                f"a return of {least:g} loses more than everything, so it cannot be compounded; "
                "a horizon needs returns as fractions, not in percent or money"
            )
        named = isinstance(rows, str) and per_year and period_name(per_year / size)
        return self._after(
            Step("over", {"rows": rows if isinstance(rows, str) else size}),
            values=compounded(self.values, size),
            indices={name: compounded(x, size) for name, x in (self.indices or {}).items()},
            p=p / p.sum(),
            labels=self.labels[size - 1 :],
            moved=None,
            horizon=size,
            stated_per_year=per_year and per_year / size,
            stated_period=named or f"{size} {self.period or 'row'}s",
        )

    def decayed(self, half_life: Span) -> Self:
        """A row that many rows older, or a time such as "1 year", has half the probability.
        Stress scenarios have no age, and keep theirs."""
        # Overlapping runs are as far apart as the rows of the data.
        rows = span(half_life, "the half-life", self.per_year and self.per_year * self.horizon)
        past, stress = np.split(self.p, [self.p.size - self.stress_rows])
        step = Step("decayed", {"half_life": half_life if isinstance(half_life, str) else rows})
        return self._reweighted(step, np.r_[decay(past, rows) if past.any() else past, stress])

    def with_means(self, means: Mapping[Any, Rate] | Vector) -> Self:
        """The named assets' returns, each shifted by a constant to have the given mean."""
        self._require_memory("shifting the means")
        places, wanted = named_means(means, self.assets, self.per_year)
        shift = np.zeros(len(self.assets))
        shift[places] = wanted - self.p @ self.values[:, places]
        stated = dict(zip(map(str, self.assets[places]), wanted.tolist(), strict=True))
        return self._after(Step("with_means", {"means": stated}), values=self.values + shift)

    def with_views(self, views: str | Iterable[str]) -> Self:
        """The same returns, with the nearest probabilities under which their means meet views
        such as "A - B >= 2%/year". Nearest is in relative entropy."""
        texts = view_texts(views)
        q = meeting(texts, self.values, self.p, self.assets, self.per_year)
        return self._reweighted(Step("with_views", {"views": texts}), q)

    def with_stress(self, table: Any, *, probability: float) -> Self:
        """With more rows, which share `probability` equally. The others shrink in proportion.
        `table` is a frame, or a dict such as `{"crash": {"A": -0.2, "B": 0.01}}`."""
        self._require_memory("a stress table")
        if not 0 <= (share := number(probability, "the stress probability")) < 1:
            raise InputError(f"the stress probability must be from 0 to below 1, not {share:g}")
        stress = stress_table(table, self.assets, self.labels, self.stress_rows)
        rows, others = stress[self.assets], stress.columns[len(self.assets) :]
        beside = stress.reindex(columns=list(indices := self.indices or {}))
        if (least := rows.to_numpy().min()) < -1 <= self.values.min():
            warn(f'A stress return of {least:g} loses more than everything; write -0.2 or "-20%".')
        others = others.drop(kept := [name for name in others if name in (self.indices or ())])
        stated = stress[[*self.assets, *kept]].dropna(axis=1).rename(columns=str).to_dict("index")
        note = f"The stress table has {listing(others)} beside the assets, for use as a benchmark."
        return self._after(
            Step("with_stress", {"table": stated, "probability": share}),
            values=np.vstack([self.values, rows.to_numpy()]),
            indices={name: np.r_[x, beside[name]] for name, x in indices.items()},
            p=np.r_[self.p * (1 - share), np.full(len(rows), share / len(rows))],
            labels=self.labels.astype(object).append(stress.index),
            moved=None,
            weighted=True,
            stress=pd.concat([self.stress, stress]),
            stated_per_year=self.per_year,
            notes=self.notes + (note,) * bool(len(others)),
        )

    def require_history(self, what: str) -> None:
        """Refuse rows that did not follow one another in time."""
        if self.horizon > 1 or self.stress_rows:
            these = "include stress scenarios" if self.stress_rows else "overlap"
            step = "stress" if self.stress_rows else "horizon"
            raise InputError(
                f"{what} needs rows that follow one another in time, but these {these}; "
                f"use the table without the {step}"
            )

    def warn_of_thin(self, tail: float) -> None:
        """Warn if decay or views have left this tail very few scenarios."""
        size = self.effective_size if self.steps else np.inf
        reweighted = any(step.method in ("decayed", "with_views") for step in self.steps)
        if reweighted and size * tail < FEW and size < 0.8 * len(self.p):
            warn(
                f"The {len(self.p):,} scenarios have an effective size of {size:.3g}, so a tail of "
                f"{100 * tail:g}% rests on about {size * tail:.2g} of them. Use a longer "
                "half-life, milder views or a wider tail."
            )

    def _reweighted(self, step: Step, p: Floats) -> Self:
        table = self._after(step, p=p, weighted=True)
        if table.effective_size < min(20, self.effective_size / 10):  # too few for any usual tail
            table.warn_of_thin(0.05)
        return table

    def _after(self, step: Step, **fields: Any) -> Self:
        means = fields.get("p", self.p) @ fields.get("values", self.values)
        steps = (*self.steps, step)
        return self.changed(**fields, means=means, steps=steps, origin=self.origin or self)

    def _require_memory(self, what: str) -> None:
        if is_partitioned(self.values):
            raise InputError(
                f"{what} needs the whole table in memory, but this one is partitioned; "
                "decay and views work on it as it is"
            )
