"""What orders aim at: weights, and the rules, costs and scenarios that came with them."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np
import pandas as pd

from polyrisk.data.scenarios import Returns, Scenarios
from polyrisk.errors import InputError
from polyrisk.inputs import Bools, Floats, listing
from polyrisk.lp.program import ProgramRisk

WEIGHT, SIZE, BOUGHT, SOLD = range(4)  # the lines of an array of exposures, by asset


def exposures(after: Floats, traded: Floats) -> Floats:
    return np.array([after, np.abs(after), np.maximum(traded, 0), np.maximum(-traded, 0)])


class Linear(NamedTuple):
    """The rule `lower <= Σ coefficients · exposures <= upper`."""

    name: str
    coefficients: Floats
    lower: float
    upper: float


class Reading(NamedTuple):
    """What a rule that is not linear comes to at a point. Whatever keeps the rule keeps the
    `cuts`, and a `broken` point does not."""

    value: float
    lower: float
    upper: float
    broken: bool
    cuts: tuple[Linear, ...]


class Curved(Protocol):
    @property
    def name(self) -> str: ...

    def read(self, point: Floats, table: "Table | None") -> Reading | None:
        """None if the rule cannot be checked."""


@dataclass(frozen=True, eq=False)
class Table:
    """The returns of the `known` assets, and the `charge` of each exposure in one period."""

    values: Floats
    known: Bools
    p: Floats
    charge: Floats


@dataclass(frozen=True, eq=False)
class Risk:
    """A measure of exposures, which is a rule if `upper` is finite. `unit` is the program's."""

    name: str
    risk: ProgramRisk
    unit: float
    upper: float = np.inf
    size: float = 1  # the unit of the program's weights

    def value(self, point: Floats, table: Table | None) -> float:
        if table is None or point[WEIGHT, ~table.known].any():
            return np.nan
        z = self._outcomes(point, table)
        return self.unit * self.risk.at(point[WEIGHT] / self.size, z, table.p)

    def read(self, point: Floats, table: Table | None) -> Reading | None:
        if table is None or np.isnan(value := self.value(point, table)):
            return None
        witnesses = self.risk.witnesses(self._outcomes(point, table), table.p)
        q, level = self.risk.minorant(witnesses, table.p)
        slope = q.sum() * table.charge
        slope[WEIGHT, table.known] -= q @ table.values
        if (peak := self.risk.peak) is not None:
            rise = peak.weight * peak.witness(point[WEIGHT] / self.size)
            slope[WEIGHT] += rise * self.unit / self.size
            level -= float(rise @ peak.centre)
        cut = Linear(self.name, slope, -np.inf, self.upper - self.unit * level)
        return Reading(value, -np.inf, self.upper, value > self.upper + 1e-9 * self.unit, (cut,))

    def _outcomes(self, point: Floats, table: Table) -> Floats:
        z = table.values @ point[WEIGHT, table.known] - np.vdot(table.charge, point)
        return np.asarray(z / self.unit)


@dataclass(frozen=True, eq=False)
class Target:
    """The weights are amounts if `in_money`. `costs` has a line for buying and one for selling.
    `optimum` is the `risk` of the weights, and `limited` says whether a rule needs the table."""

    assets: pd.Index
    weights: Floats
    lower: Floats
    upper: Floats
    costs: Floats
    in_money: bool = False
    rows: tuple[Linear, ...] = ()
    curved: tuple[Curved, ...] = ()
    max_assets: int | None = None
    min_position: float | None = None
    risk: Risk | None = None
    optimum: float = np.nan
    table: Table | None = None
    limited: bool = False

    def on(self, returns: Returns) -> "Target":
        """With the whole table that was solved, of which a result may keep only a part."""
        if self.table is None:
            raise InputError(
                "returns= is for the result of an optimisation, and these weights carry no "
                "measure; use evaluate(returns, risk, orders.weights)"
            )
        given = Scenarios.of(returns)
        if odd := sorted(set(given.assets) ^ set(self.assets), key=str):
            raise InputError(f"returns and the result do not both have {listing(odd)}")
        if given.p.size != self.table.p.size:
            raise InputError(
                f"returns has {given.p.size:,} rows, but the result is for {self.table.p.size:,}; "
                "give the table that was solved"
            )
        values = given.values
        if not given.assets.equals(self.assets):
            values = values[:, given.assets.get_indexer(self.assets)]
        known = np.full(len(self.assets), True)
        table = replace(self.table, values=values, known=known)
        if self.risk is not None and not table.charge.any():  # a charge depends on the holdings
            found = self.risk.value(exposures(self.weights, self.weights), table)
            if abs(found - self.optimum) > 1e-6 * (self.risk.unit + abs(found)):
                raise InputError(
                    f"on these returns the result's risk is {found:.6g}, not {self.optimum:.6g}; "
                    "give the table that was solved"
                )
        return replace(self, table=table)


@runtime_checkable
class Result(Protocol):
    def order_target(self) -> Target: ...
