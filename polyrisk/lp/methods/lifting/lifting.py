"""A program solved as another, which has more variables after its own."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from polyrisk.inputs import Floats
from polyrisk.lp.methods.method import Method
from polyrisk.lp.program import Program, ProgramRisk, Solution
from polyrisk.lp.region import Region

Chooser = Callable[[Program, Floats | None], Method]


class Lifting(ABC):
    """`owners` has, for each new variable, the risk that it is part of and its weight there."""

    def __init__(
        self,
        program: Program,
        owners: list[tuple[ProgramRisk, float]],
        risks: Iterable[ProgramRisk],
        choose: Chooser,
        start: Floats | None,
    ) -> None:
        self.program, width, outcomes = program, program.cost.size, program.outcomes
        self._cost = np.array([weight * (risk.row is None) for risk, weight in owners])
        limits = np.zeros((program.region.row_lower.size, len(owners)))
        for j, (risk, weight) in enumerate(owners):
            if risk.row is not None:
                limits[risk.row, j] = weight
        lifted = replace(
            program,
            outcomes=replace(outcomes, charge=np.append(outcomes.charge, 0 * self._cost)),
            region=self._region(limits),
            cost=np.append(program.cost, self._cost),
            risks=tuple(risks),
            tighten=lambda v, noise: self._raised(program.tighten(v[:width], noise)),
        )
        self._method = choose(lifted, None if start is None else self._raised(start))

    @property
    def stale(self) -> bool:
        return self._method.stale

    @abstractmethod
    def _raised(self, v: Floats) -> Floats:
        """The point with the least values of the new variables."""

    @abstractmethod
    def _region(self, limits: Floats) -> Region:
        """`limits` are the new variables' columns in the old rows. The new rows come last."""

    def _solved(self, cost: Floats) -> tuple[Solution, Floats, Floats]:
        """The lifted answer, and the multipliers of the old rows and of the new."""
        found = self._method.solve(np.append(cost, self._cost))
        old, new = np.split(found.multipliers, [self.program.region.row_lower.size])
        return found, old, new
