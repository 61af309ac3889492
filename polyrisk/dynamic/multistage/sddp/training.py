"""Passes forward and backward, until the two bounds meet."""

import math
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from polyrisk.dynamic.multistage.sddp.bounds import ROUNDS, Lower, Upper
from polyrisk.dynamic.multistage.sddp.ledger import Ledger
from polyrisk.dynamic.multistage.sddp.stage import Stage
from polyrisk.dynamic.multistage.sddp.trials import Trials, forward
from polyrisk.dynamic.multistage.solve import TOLERANCE
from polyrisk.errors import InfeasibleError, SolverError
from polyrisk.inputs import Floats, Progress
from polyrisk.lp.checks.certificate import Certificate

QUICK = 4  # while the gap falls so many times in a pass, the widest path is enough
FIRST = 16  # trial states of the first pass that draws paths
GROWTH = 2  # of the trial states from pass to pass, since only the latest are accurate
MOST = 50_000  # LPs of one bound at one stage of a pass
THREADED = 2000  # LPs at a stage, from which a second thread gains more than it costs
SHORT = (2, 1, 1)  # stages of the passes after a full one, as the first see few states at once
Stop: TypeAlias = Literal["gap", "time"]


class TrainingResult(NamedTuple):
    """`vertices` are by stage and Markov state. `bounds` has a row for each pass: seconds, lower,
    upper. `root` is the ledger's number for the tangent that gave the lower bound."""

    vertices: list[list[Floats]]
    certificate: Certificate
    bounds: Floats
    stopped: Stop
    root: int


def train(
    stages: Sequence[Stage],
    initial: Floats,
    tolerance: float,
    seconds: float,
    progress: Progress,
    relative: float = 0,
    hints: Sequence[Floats] = (),
    ledger: Ledger | None = None,
) -> TrainingResult:
    """The first stage has one outcome, and the last hands nothing on. The gap allowed is
    `tolerance`, or `relative` times the size of the risk if that is more. `hints` has rows of
    states for each stage to hand on, where both bounds are tightened before the first pass.

    The first pass always ends. A later one is given up when the time runs out, so the result
    depends only on the number of passes.
    """
    run, start, bounds = (
        _Training(stages, initial, ledger or Ledger(kept=False)),
        time.monotonic(),
        [],
    )
    for t, states in reversed(list(enumerate(hints))):
        run.lower.tighten(t, states, states[:0])
        run.upper.tighten(t, states, every=1)
    improved = run.advance()
    while True:
        certificate = run.certificate(tolerance, relative)
        bounds.append((spent := time.monotonic() - start, certificate.lower, certificate.upper))
        result = TrainingResult(
            [[inner.vertices for inner in stage] for stage in run.upper.inner],
            certificate,
            np.array(bounds),
            "gap" if certificate.ok else "time",
            run.root,
        )
        if certificate.ok or spent >= seconds:
            return result
        if certificate.lower == -np.inf:
            run.lower.widen()
        elif not improved:
            raise SolverError(f"rounding keeps the gap at {certificate.gap:.2g}; allow more")
        near = math.log(min(abs(certificate.gap), 1)) / math.log(min(certificate.tolerance, 0.5))
        progress(max(near, spent / seconds), f"pass {len(bounds)}, gap {certificate.gap:.2g}")
        run.adapt(certificate, start + seconds)
        try:
            improved = run.advance()
        except _OutOfTimeError:
            return result


class _OutOfTimeError(Exception):
    pass


class _Training:
    def __init__(self, stages: Sequence[Stage], initial: Floats, ledger: Ledger) -> None:
        self.lower, self.upper, self._initial = Lower(stages, ledger), Upper(stages), initial
        self.root = -1
        self._outcomes = max(stage.markov_states.size for stage in stages)
        self._rng, self._size, self._deadline = np.random.default_rng(0), 0.0, np.inf
        self._gap = np.inf

    def adapt(self, found: Certificate, deadline: float) -> None:
        """Prepare the next pass. The gap falls about as fast as the trial states grow, so a pass
        that could be the last is made only as wide as it needs to be."""
        gap = abs(found.gap)
        needed = 1.3 * gap / found.tolerance
        wider = self._size * (needed if needed < 1.5 * GROWTH else GROWTH)
        if self._size or not gap < self._gap / QUICK:
            self._size = max(self._size, min(max(wider, FIRST), MOST / self._outcomes, 1000))
        self._gap = gap
        self.lower.slack = min(gap, 0.1) / (10 * len(self.lower.stages))
        self._deadline = deadline

    def advance(self) -> bool:
        """Make a pass, and say if anything was new."""
        made, improved = self._batches(), False
        for depth in (len(self.lower.stages), *(SHORT if self._size else ())):
            ahead = forward(self.lower, self.upper, self._initial, int(self._size), self._rng)
            trials = [self._in_time(one) for one in enumerate(islice(ahead, depth))]
            improved |= self._backward(trials[::-1])
        return improved or self._batches() > made

    def _batches(self) -> int:
        return sum(outer.batches for stage in self.lower.outer for outer in stage)

    def _backward(self, trials: list[tuple[int, Trials]]) -> bool:
        """The two sweeps share nothing, so they give the same on one core as on two."""

        def cuts() -> None:
            for t, one in map(self._in_time, trials):
                self.lower.tighten(t, one.states, one.others)

        def vertices() -> bool:
            steps = map(self._in_time, trials)
            return sum(self.upper.tighten(t, one.vertices) for t, one in steps) > 0

        most = max((len(one.states) for _, one in trials), default=0)
        if most * self._outcomes < THREADED:
            cuts()
            return vertices()
        with ThreadPoolExecutor(1) as thread:
            try:
                added = thread.submit(vertices)
                cuts()
                return added.result()
            except BaseException:  # such as Ctrl-C, which the other thread does not see
                self._deadline = -np.inf
                raise

    def _in_time(self, step: tuple[int, Trials]) -> tuple[int, Trials]:
        if time.monotonic() > self._deadline:
            raise _OutOfTimeError
        return step

    def certificate(self, tolerance: float, relative: float) -> Certificate:
        first = 0, np.zeros(1, dtype=np.intp), self._initial[None]
        below, high = self.lower.at(*first, ROUNDS), self.upper.at(*first).values[0]
        low, self.root = below.values[0], int(below.numbers[0])
        if low == np.inf:
            stage = self.lower.last_infeasible
            raise InfeasibleError(f"no decisions meet the rules on every path up to stage {stage}")
        residuals = {
            "rules": max(inner.breach for stage in self.upper.inner for inner in stage),
            "multipliers": max(outer.imbalance for stage in self.lower.outer for outer in stage),
        }
        allowed = max(tolerance, relative * abs(float(high)) if high < np.inf else 0)
        found = Certificate(
            float(np.fmax(low, -np.inf)), float(high), allowed, residuals, precision=TOLERANCE
        )
        if found.gap < -TOLERANCE or not all(size <= TOLERANCE for size in residuals.values()):
            raise SolverError(f"the bounds failed their check: {residuals}")
        return found
