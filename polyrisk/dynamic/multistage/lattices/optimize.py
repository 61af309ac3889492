"""SDDP on a lattice program. Portfolio policies and general strategies are both trained here."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from polyrisk.dynamic.multistage.lattices.branches import given
from polyrisk.dynamic.multistage.lattices.program import LatticeProgram
from polyrisk.dynamic.multistage.sddp.training import Stop, train
from polyrisk.inputs import Floats, Progress, silent
from polyrisk.lp.checks.certificate import Certificate
from polyrisk.lp.measures.base import Measure
from polyrisk.lp.measures.registry import Description, describe

REASONS = {"gap": "the gap", "time": "time, not on the gap"}


class Trained(NamedTuple):
    """The `vertices` of the inner approximation, by stage and Markov state, make the decisions.
    `bounds` has a row for each pass: seconds, lower, upper."""

    measures: Sequence[Description]
    certificate: Certificate
    stopped: Stop
    bounds: Floats
    vertices: Sequence[Sequence[Floats]]

    def scaled(self, unit: float) -> "Trained":
        """With the bounds in money, if the program's 1 is `unit` of it."""
        bounds = self.bounds * [1, unit, unit]
        return self._replace(certificate=self.certificate.scaled(unit), bounds=bounds)


def optimize(
    program: LatticeProgram,
    measures: Sequence[Measure],
    tolerance: tuple[float, float],
    seconds: float,
    progress: Progress | None,
    hints: Sequence[Floats] = (),
) -> Trained:
    """The gap allowed is the larger of two shares: of the program's unit, and of the risk."""
    stages = program.measured(measures)
    found = train(
        stages, program.start, tolerance[0], seconds, progress or silent, tolerance[1], hints
    )
    return Trained(
        [describe(given(measure)) | {"label": repr(measure)} for measure in measures],
        found.certificate,
        found.stopped,
        found.bounds,
        found.vertices[:-1],
    ).scaled(program.unit)


def by_pass(bounds: Floats) -> pd.DataFrame:
    passes = pd.RangeIndex(1, len(bounds) + 1, name="pass")
    return pd.DataFrame(bounds, passes, ["seconds", "lower", "upper"])
