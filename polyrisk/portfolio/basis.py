"""What a result's figures are measured in, and how a person would say them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from polyrisk.data.scenarios import Scenarios

_PERIODS = {365: "day", 252: "day", 52: "week", 26: "fortnight", 12: "month", 4: "quarter"}


@dataclass(frozen=True, eq=False)
class Basis:
    """The period of the figures, and whether they are money or fractions.

    >>> daily = Basis.of(Scenarios([[0.01], [-0.02]], per_year=252))
    >>> daily.rate(0.0170495), daily.yearly(0.07), Basis(in_money=True).rate(1234.5)
    ('1.70% a day', '7.00% a year', '1,234.50 a period')
    """

    heading: Scenarios | None = None  # the table without its numbers; its dates are read on demand
    in_money: bool = False

    @classmethod
    def of(cls, scenarios: Scenarios, in_money: bool = False) -> "Basis":
        none = np.empty(0)
        return cls(scenarios.changed(values=none, p=none, means=none), in_money)

    @cached_property
    def per_year(self) -> float | None:
        return self.heading and self.heading.per_year

    @cached_property
    def period(self) -> str:
        """As it follows a figure: "a day", or "a period" if the rows have no regular dates."""
        return f"a {(_PERIODS | {1: 'year'}).get(self.per_year, 'period')}"

    def amount(self, value: float) -> str:
        """Two decimals, or as many as show three digits of a small figure."""
        size = value if self.in_money else 100 * value
        lead = math.floor(math.log10(abs(size))) if 1e-7 < abs(size) < 1 else 0
        return f"{size:z,.{min(2 - lead, 6)}f}{'' if self.in_money else '%'}"

    def rate(self, value: float) -> str:
        return f"{self.amount(value)} {self.period}"

    def yearly(self, value: float) -> str:
        """A figure that is already for a year."""
        return f"{self.amount(value)} a year"


PLAIN = Basis()  # fractions, for a period of unknown length
