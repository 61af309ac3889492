"""SDDP on a lattice program. Portfolio policies and general strategies are both trained here."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from polyrisk.dynamic.multistage.lattices.branches import given
from polyrisk.dynamic.multistage.lattices.evidence import evidence_of
from polyrisk.dynamic.multistage.lattices.lower_proof import lower_bound
from polyrisk.dynamic.multistage.lattices.program import LatticeProgram
from polyrisk.dynamic.multistage.lattices.proving import mixtures, multipliers
from polyrisk.dynamic.multistage.sddp.ledger import Ledger
from polyrisk.dynamic.multistage.sddp.stage import Stage
from polyrisk.dynamic.multistage.sddp.training import Stop, train
from polyrisk.dynamic.multistage.solve import TOLERANCE
from polyrisk.errors import SolverError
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
    evidence: Mapping[str, Any] | None = None  # for an audit of both bounds, as it is stored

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
    evidence: bool = False,
) -> Trained:
    """The gap allowed is the larger of two shares: of the program's unit, and of the risk."""
    stages = program.measured(measures)
    ledger, start, (least, share) = Ledger(kept=evidence), program.start, tolerance
    found = train(stages, start, least, seconds, progress or silent, share, hints, ledger)
    trained = Trained(
        [describe(given(measure)) | {"label": repr(measure)} for measure in measures],
        found.certificate,
        found.stopped,
        found.bounds,
        found.vertices[:-1],
    )
    if evidence:
        trained = _proved(trained, stages, start, ledger, found.root)
    return trained.scaled(program.unit)


def _proved(
    trained: Trained, stages: Sequence[Stage], start: Floats, ledger: Ledger, root: int
) -> Trained:
    """With its evidence, which is checked as an audit will. The upper bound may fall."""
    stated, below = trained.certificate, []
    lower, fault = stated.lower, 0.0
    if lower > -np.inf:
        below = list(multipliers(stages, ledger, root))
        lower, fault = lower_bound(stages, start, below)
    replay, above = mixtures(stages, start, trained.vertices, stated.upper < np.inf)
    residuals = {"rules": replay.fault, "multipliers": fault}
    worse = lower < stated.lower - TOLERANCE or replay.risk > stated.upper + TOLERANCE
    if worse or not all(size <= TOLERANCE for size in residuals.values()):
        raise SolverError(f"the evidence for the bounds failed its check: {residuals}")
    certificate = replace(stated, lower=lower, upper=replay.risk, residuals=residuals)
    bounds = np.vstack([trained.bounds[:-1], [trained.bounds[-1, 0], lower, replay.risk]])
    stopped: Stop = "gap" if certificate.ok else trained.stopped
    evidence = evidence_of(below, above)
    return Trained(trained.measures, certificate, stopped, bounds, replay.vertices, evidence)


def by_pass(bounds: Floats) -> pd.DataFrame:
    passes = pd.RangeIndex(1, len(bounds) + 1, name="pass")
    return pd.DataFrame(bounds, passes, ["seconds", "lower", "upper"])
