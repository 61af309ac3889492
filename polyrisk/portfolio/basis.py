"""What a result's figures are measured in, and how a person would say them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from polyrisk.data.scenarios import Scenarios
from polyrisk.lp.measures.base import Polyhedral
from polyrisk.portfolio.rules.constraints import Criterion, measure_of


@dataclass(frozen=True, eq=False)
class Basis:
    """The period of the figures, and whether they are money or fractions.

    >>> daily = Basis.of(Scenarios([[0.01], [-0.02]], per_year=252))
    >>> daily.rate(0.0170495), daily.yearly(0.07), Basis(in_money=True).rate(1234.5)
    ('1.70% a day', '7.00% a year', '1,234.50 a period')
    """

    heading: Scenarios | None = None  # the table without its numbers; its dates are read on demand
    in_money: bool = False
    digits: int = 3
    stressed: tuple[int, ...] = ()  # the positions of stress scenarios among the outcomes

    @classmethod
    def of(cls, table: Scenarios, in_money: bool = False) -> "Basis":
        none, stated = np.empty(0), ("stated_per_year", "stated_period")
        kept = {name: getattr(table, name) for name in stated}
        heading = Scenarios.checked(none, none, table.labels, table.assets, means=none, **kept)
        if not table.stress_rows:
            return cls(heading, in_money)
        last = np.arange(table.p.size) >= table.p.size - table.stress_rows
        return cls(
            heading, in_money, stressed=tuple(np.flatnonzero(table.rows.restore(1.0 * last)))
        )

    @cached_property
    def per_year(self) -> float | None:
        return None if self.heading is None else self.heading.per_year

    @cached_property
    def period(self) -> str:
        """As it follows a figure: "a day", "over 10 days", or "a period" if nothing says."""
        name = (self.heading and self.heading.period) or "period"
        return f"over {name}" if name[0].isdigit() else f"a {name}"

    @property
    def per(self) -> str:
        """As it follows the name of a figure: "per day"."""
        return "per " + self.period.removeprefix("a ").removeprefix("over ")

    def amount(self, value: float) -> str:
        """Two decimals, or as many as show three digits of a small figure."""
        size = value if self.in_money else 100 * value
        lead = math.floor(math.log10(abs(size))) if 1e-7 < abs(size) < 1 else 0
        return f"{size:z,.{min(self.digits - 1 - lead, 7)}f}{'' if self.in_money else '%'}"

    def rate(self, value: float) -> str:
        return f"{self.amount(value)} {self.period}"

    def risk(self, value: float, criterion: Criterion) -> str:
        """A drawdown is a fall over the whole history, and so belongs to no period."""
        measure = measure_of(criterion)
        if isinstance(measure, Polyhedral) and any(term.chronological for term in measure.terms):
            return f"{self.amount(value)} from a peak"
        return self.rate(value)

    def mean(self, value: float) -> str:
        """An expected return, with the yearly one beside it."""
        if not self.per_year or self.per_year == 1:
            return self.rate(value)
        return f"{self.rate(value)}, {self.yearly(value * self.per_year)}"

    def yearly(self, value: float) -> str:
        """A figure that is already for a year."""
        return f"{self.amount(value)} a year"


PLAIN = Basis()  # fractions, for a period of unknown length
