"""Constraints as named rows of a linear program."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import scipy

from polyrisk.inputs import Floats
from polyrisk.lp.program import Region
from polyrisk.portfolio.constraints import Constraints


@dataclass(frozen=True, eq=False)
class Rule:
    """`lower <= coefficients @ variables <= upper`, in the user's units."""

    name: str
    coefficients: Floats
    lower: float = -np.inf
    upper: float = np.inf

    @property
    def norm(self) -> float:
        return float(np.abs(self.coefficients).max()) or 1.0

    def __str__(self) -> str:
        if self.lower == self.upper:
            return f"{self.name} = {self.lower:g}"
        sides = (">=", self.lower), ("<=", self.upper)
        return f"{self.name} " + " and ".join(f"{op} {b:g}" for op, b in sides if np.isfinite(b))


@dataclass(frozen=True, eq=False)
class Rules:
    """Bounds and rules on the weights. `size` is their unit: 1, or an amount of money."""

    assets: pd.Index
    lower: Floats
    upper: Floats
    rows: tuple[Rule, ...]
    size: float

    @classmethod
    def of(cls, constraints: Constraints, assets: pd.Index) -> "Rules":
        lower, upper = constraints.box(assets)
        budget, ones = constraints.budget, np.ones(len(assets))
        rows = () if budget is None else (Rule("budget", ones, budget, budget),)
        ends = np.abs(np.append(lower, upper))
        size = abs(budget or 0) or ends[np.isfinite(ends)].max(initial=0) or 1
        return cls(assets, lower, upper, rows, float(size))

    def with_rows(self, *rows: Rule) -> "Rules":
        return replace(self, rows=self.rows + rows)

    @cached_property
    def units(self) -> Floats:
        """What 1 in each row of the region stands for."""
        return np.array([self.size * rule.norm for rule in self.rows])

    @cached_property
    def region(self) -> Region:
        matrix = np.array([rule.coefficients / rule.norm for rule in self.rows])
        return Region(
            self.lower / self.size,
            self.upper / self.size,
            scipy.sparse.csr_array(matrix.reshape(-1, self.lower.size)),
            np.array([rule.lower for rule in self.rows]) / self.units,
            np.array([rule.upper for rule in self.rows]) / self.units,
        )
