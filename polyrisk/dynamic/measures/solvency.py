"""The Swiss Solvency Test, after Vogelpoth's thesis on dynamic risk measures and solvency."""

from dataclasses import dataclass, fields
from typing import TypeAlias

import numpy as np
import pandas as pd

from polyrisk.data.scenarios import Table
from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.display import card
from polyrisk.dynamic.measures.capital import Capital
from polyrisk.dynamic.measures.monotone_hull import monotone_hull
from polyrisk.dynamic.measures.nested import Nested
from polyrisk.dynamic.recursion.stopping import When
from polyrisk.inputs import Floats, Vector, number, tail_level, vector
from polyrisk.lp.checks.certificate import Certificate
from polyrisk.lp.measures.avar import AVaR

Figure: TypeAlias = float | pd.Series  # a number at the root, or one for each node of `at`

_FAN = (
    "Nothing branches after the first year, so nested AVaR is just the static AVaR of the final "
    "capital. For a nested figure, cluster the paths into a tree first."
)


@dataclass(frozen=True, eq=False, repr=False)
class Solvency:
    """`target_capital` is `one_year_capital + risk_margin`, and also `capital + risk`.

    `monotone_hull`, `lower_bound` and the `nested_avar` of the final capital compare with `risk`,
    which is Γ. `hull_capital` is the process below the capital whose Γ is the hull.
    `certificate` proves the hull; of several nodes, it is the one with the widest gap.
    """

    capital: Figure
    one_year_capital: Figure
    risk_margin: Figure
    target_capital: Figure
    risk: Figure
    monotone_hull: Figure
    lower_bound: Figure
    nested_avar: Figure
    hull_capital: pd.Series
    certificate: Certificate
    notes: tuple[str, ...]

    def to_table(self) -> pd.DataFrame:
        """A row for each node, and a column for each figure."""
        figures = {field.name: getattr(self, field.name) for field in fields(self)[:8]}
        return pd.DataFrame(figures, None if isinstance(self.risk, pd.Series) else ["now"])

    def __repr__(self) -> str:
        table = self.to_table()
        return "\n".join([repr(table.T if len(table) < 5 else table), *self.notes])

    def _repr_html_(self) -> str:
        table, notes = self.to_table(), " ".join(self.notes) or None
        figures = {"Hull proved": self.certificate.ok, "Note": notes}
        return card("Solvency", figures, {"Figures": table.T if len(table) < 5 else table})


@dataclass(frozen=True, init=False)
class SwissSolvency:
    """`Γ(C) = AVaR(C₁) + spread · Σ AVaR(Cₜ - Cₜ₋₁)` over t ≥ 2, for risk-bearing capital C.

    Each method takes a tree and the capital at its nodes, or else a table with a row for each
    path, which begins with today's capital. `at` is a later stage or a stopping time.

    >>> SwissSolvency(tail=0.25, spread=0.06)([[0, 0, 0], [0, 1, 0]])
    0.06
    """

    tail: float
    spread: float

    def __init__(
        self, *, tail: float | None = None, confidence: float | None = None, spread: float = 0.06
    ) -> None:
        object.__setattr__(self, "tail", tail_level(tail, confidence, 0.01))
        object.__setattr__(self, "spread", number(spread, "spread, a rate such as 0.06,", 0, 1))

    def __call__(
        self,
        tree: ScenarioTree | Table,
        capital: Vector | None = None,
        *,
        at: When | None = None,
        probabilities: Vector | None = None,
    ) -> Figure:
        """Γ. The target capital is today's capital plus this."""
        seen = Capital.of(tree, capital, at, probabilities)
        ahead, later = seen.split(AVaR(tail=self.tail), seen.values)
        return seen.labelled(ahead + self.spread * later, "risk")

    def monotone_hull(
        self,
        tree: ScenarioTree | Table,
        capital: Vector | None = None,
        *,
        at: When | None = None,
        probabilities: Vector | None = None,
    ) -> Figure:
        """The greatest coherent measure below Γ: the least Γ(D) over adapted D ≤ C."""
        seen = Capital.of(tree, capital, at, probabilities)
        return seen.labelled(monotone_hull(seen, self.tail, self.spread).values, "monotone_hull")

    def lower_bound(
        self,
        tree: ScenarioTree | Table,
        capital: Vector | None = None,
        *,
        at: When | None = None,
        probabilities: Vector | None = None,
    ) -> Figure:
        """`(1 - spread) AVaR(C₁) + spread · AVaR(final C)`: coherent, and at most the hull."""
        seen = Capital.of(tree, capital, at, probabilities)
        return seen.labelled(self._lower_bound(seen), "lower_bound")

    def summary(
        self,
        tree: ScenarioTree | Table,
        capital: Vector | None = None,
        *,
        at: When | None = None,
        probabilities: Vector | None = None,
    ) -> Solvency:
        """The target capital and its two parts, with the other measures beside Γ."""
        seen, avar = Capital.of(tree, capital, at, probabilities), AVaR(tail=self.tail)
        tree, stops = seen.tree, seen.stops
        now = vector(seen.values[stops], "capital", tree.names[stops])
        ahead, later = seen.split(avar, seen.values)
        hull, margin = monotone_hull(seen, self.tail, self.spread), self.spread * later
        figures = {
            "capital": now,
            "one_year_capital": now + ahead,
            "risk_margin": margin,
            "target_capital": now + ahead + margin,
            "risk": ahead + margin,
            "monotone_hull": hull.values,
            "lower_bound": self._lower_bound(seen),
            "nested_avar": Nested(avar).value(tree, np.where(tree.is_leaf, seen.values, 0), stops),
        }
        beyond = seen.years > 1
        fan = beyond.any() and np.isin(tree.probabilities[beyond], (0, 1)).all()
        return Solvency(
            **{name: seen.labelled(values, name) for name, values in figures.items()},
            hull_capital=pd.Series(hull.process, tree.names, name="hull_capital"),
            certificate=hull.certificate,
            notes=(_FAN,) if fan else (),
        )

    def _lower_bound(self, seen: Capital) -> Floats:
        avar, dates = AVaR(tail=self.tail), (seen.next, seen.tree.is_leaf)
        ahead, final = (seen.risks(avar, seen.values, nodes) for nodes in dates)
        return (1 - self.spread) * ahead + self.spread * final
