"""Passes forward and backward, until the two bounds meet."""

import math
import time
from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from polyrisk.data.trees.tree import grouped
from polyrisk.dynamic.multistage.sddp.inner import InnerApproximation
from polyrisk.dynamic.multistage.sddp.outer import OutcomeCuts, OuterApproximation, Tangents
from polyrisk.dynamic.multistage.sddp.stage import Stage
from polyrisk.dynamic.multistage.solve import TOLERANCE
from polyrisk.errors import InfeasibleError, SolverError, UnboundedError
from polyrisk.inputs import Floats, Progress
from polyrisk.lp.checks.certificate import Certificate

SIBLINGS = 4  # states made vertices at each stage of a pass; vertices are cheaper than cuts
SPREAD = 0.15
Stop: TypeAlias = Literal["gap", "time"]


class TrainingResult(NamedTuple):
    """`vertices` are by stage and Markov state. `bounds` has a row for each pass: seconds, lower,
    upper."""

    vertices: list[list[Floats]]
    certificate: Certificate
    bounds: Floats
    stopped: Stop


def train(
    stages: Sequence[Stage],
    initial: Floats,
    tolerance: float,
    seconds: float,
    progress: Progress,
    relative: float = 0,
) -> TrainingResult:
    """The first stage has one outcome, and the last hands nothing on. The gap allowed is
    `tolerance`, or `relative` times the size of the risk if that is more."""
    run, start, bounds = _Training(stages), time.monotonic(), []
    while True:
        improved = run.backward(run.forward(initial))
        lower, upper = run.lower(0, initial).values[0], run.upper(0, initial, 1)[0]
        if lower == np.inf:
            raise InfeasibleError(
                f"no decisions meet the rules on every path up to stage {run.last_infeasible}"
            )
        bounds.append((spent := time.monotonic() - start, np.fmax(lower, -np.inf), upper))
        allowed = max(tolerance, relative * abs(float(upper)) if upper < np.inf else 0)
        certificate = Certificate(
            float(bounds[-1][1]), float(upper), allowed, run.residuals(), precision=TOLERANCE
        )
        if certificate.gap < -TOLERANCE or max(certificate.residuals.values()) > TOLERANCE:
            raise SolverError(f"the bounds failed their check: {dict(certificate.residuals)}")
        if certificate.ok or spent >= seconds:
            vertices = [[inner.vertices for inner in stage] for stage in run.inner]
            return TrainingResult(
                vertices, certificate, np.array(bounds), "gap" if certificate.ok else "time"
            )
        if not improved:
            raise SolverError(f"rounding keeps the gap at {certificate.gap:.2g}; allow more")
        run.slack = min(certificate.gap, 0.1) / (10 * len(stages))
        near = math.log(min(abs(certificate.gap), 1)) / math.log(min(allowed, 0.5))
        progress(max(near, spent / seconds), f"pass {len(bounds)}, gap {certificate.gap:.2g}")


class _Training:
    def __init__(self, stages: Sequence[Stage]) -> None:
        self.stages, last = stages, len(stages) - 1
        counts = [len(stage.p) for stage in stages[1:]] + [int(stages[-1].markov_states.max()) + 1]
        pairs = list(enumerate(zip(stages, counts, strict=True)))
        self.outcome_cuts = [OutcomeCuts(later, stage.width) for stage, later in pairwise(stages)]
        self.outer = [
            [
                OuterApproximation(
                    stage.within(s), partial(self.outcome_cuts[t].tangent, s) if t < last else None
                )
                for s in range(n)
            ]
            for t, (stage, n) in pairs
        ]
        end = np.array([[1.0, 0.0]])
        self.inner = [
            [InnerApproximation(stage.within(s), end if t == last else None) for s in range(n)]
            for t, (stage, n) in pairs
        ]
        self._by_markov_state = [
            grouped(np.arange(s.markov_states.size), s.markov_states) for s in stages
        ]
        self._passes, self.slack, self.last_infeasible = 0, 1e-4, 0

    def residuals(self) -> dict[str, float]:
        return {
            "rules": max(inner.breach for stage in self.inner for inner in stage),
            "multipliers": max(outer.imbalance for stage in self.outer for outer in stage),
        }

    def lower(self, t: int, state: Floats) -> Tangents:
        groups, markov_states = self._by_markov_state[t], self.stages[t].markov_states
        try:
            parts = [
                self.outer[t][markov_states[ks[0]]].tangents(ks, state, self.slack) for ks in groups
            ]
        except UnboundedError:
            raise UnboundedError(
                f"the decision at stage {t} can gain without end; give its variables bounds"
            ) from None
        order = np.argsort(np.concatenate(groups))
        return Tangents(*(np.concatenate(arrays)[order] for arrays in zip(*parts, strict=True)))

    def upper(self, t: int, state: Floats, unit: float) -> Floats:
        markov_states = self.stages[t].markov_states
        values = np.empty(markov_states.size)
        for ks in self._by_markov_state[t]:
            values[ks] = self.inner[t][markov_states[ks[0]]].choices(ks, state, unit).values
        return values

    def forward(self, state: Floats) -> list[Floats]:
        """The states along the path where the bounds are furthest apart. Its outcomes count by
        their own probability as well as by the worst case, which may give them none."""
        states, markov_state = [], 0
        for t, stage in enumerate(self.stages[:-1]):
            low, high, p = self.lower(t, state), self.upper(t, state, 1), stage.p[markov_state]
            if (low.values[p > 0] == np.inf).any():
                break
            if (
                unknown := (p > 0) & np.isinf(high)
            ).any():  # the worst one's vertices serve the rest
                score = np.where(unknown, np.nan_to_num(low.values), -np.inf)
            else:
                gaps = np.where(p > 0, high, 0) - np.where(p > 0, np.nan_to_num(low.values), 1)
                score = (p + stage.risk(markov_state, high)[1]) * gaps - (p == 0)
            order = np.argsort(-score)[: min(SIBLINGS, np.count_nonzero(p))]
            states.append(low.states[order])
            state, markov_state = states[-1][0], int(stage.markov_states[order[0]])
        return states

    def backward(self, states: list[Floats]) -> bool:
        """Tighten both bounds at each state, in every Markov state. Say if anything was new."""
        self._passes += 1
        improved = False
        for t, (state, *siblings) in reversed(list(enumerate(states))):
            unit = float(not all(stage.homogeneous for stage in self.stages[t + 1 :]))
            improved |= self._add_cut(t, state) | bool(unit and self._add_vertex(t, state, 0))
            # Where wealth matters, later states are richer and poorer than any on one path.
            spread = SPREAD * math.sqrt(t) * ((self._passes * 0.618) % 1)
            scaled = [state * math.exp(sign * spread) for sign in (-1, 1) if unit and t]
            for one in (state, *siblings, *scaled):
                improved |= self._add_vertex(t, one, unit)
            if not all(inner.vertices[:, -2].any() for inner in self.inner[t]) or self._passes == 1:
                improved |= self._add_vertex(t, 0 * state, 1)
        return improved

    def _add_cut(self, t: int, state: Floats) -> bool:
        stage, low, improved = self.stages[t + 1], self.lower(t + 1, state), False
        self.outcome_cuts[t].add(state, low)
        for markov_state, outer in enumerate(self.outer[t]):
            risk, q = stage.risk(markov_state, low.values)
            if np.isfinite(risk):
                improved |= outer.add_cut(state, risk, q @ low.slopes)
            elif risk == np.inf:
                self.last_infeasible = max(self.last_infeasible, t + 1)
                failed = np.flatnonzero((low.values == np.inf) & (stage.p[markov_state] > 0))
                breaches = (
                    self.outer[t + 1][stage.markov_states[k]].breach(k, state) for k in failed
                )
                depth, slopes = max(breaches, key=lambda breach: breach[0])
                improved |= outer.add_cut(state, depth, slopes, weight=0)
        return improved

    def _add_vertex(self, t: int, state: Floats, unit: float) -> bool:
        stage, high = self.stages[t + 1], self.upper(t + 1, state, unit)
        added = [
            one.add_vertex(state, unit, stage.risk(s, high)[0])
            for s, one in enumerate(self.inner[t])
        ]
        return any(added)
