"""Passes forward and backward, until the two bounds meet."""

import math
import time
from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from polyrisk.data.trees.tree import grouped
from polyrisk.dynamic.multistage.sddp.inner import Inner
from polyrisk.dynamic.multistage.sddp.outer import Outer, Planes, Tangents
from polyrisk.dynamic.multistage.sddp.stage import Stage
from polyrisk.dynamic.multistage.solve import TOLERANCE
from polyrisk.errors import InfeasibleError, SolverError
from polyrisk.inputs import Floats, Progress
from polyrisk.lp.checks.certificate import Certificate

SIBLINGS = 4  # stocks anchored at each stage of a pass; anchors are cheaper than cuts
SPREAD = 0.15
Stop: TypeAlias = Literal["gap", "time"]


class Trained(NamedTuple):
    """`anchors` are by stage and state. `bounds` has a row for each pass: seconds, lower, upper."""

    anchors: list[list[Floats]]
    certificate: Certificate
    bounds: Floats
    stopped: Stop


def train(
    stages: Sequence[Stage], initial: Floats, tolerance: float, seconds: float, progress: Progress
) -> Trained:
    """The first stage has one outcome, and the last hands nothing on."""
    run, start, bounds = _Run(stages), time.monotonic(), []
    while True:
        learnt = run.backward(run.forward(initial))
        lower, upper = run.lower(0, initial).values[0], run.upper(0, initial, 1)[0]
        if lower == np.inf:
            raise InfeasibleError("no decisions meet the rules on every path")
        bounds.append((spent := time.monotonic() - start, np.fmax(lower, -np.inf), upper))
        certificate = Certificate(
            float(bounds[-1][1]), float(upper), tolerance, run.residuals(), precision=TOLERANCE
        )
        if certificate.gap < -TOLERANCE or max(certificate.residuals.values()) > TOLERANCE:
            raise SolverError(f"the bounds failed their check: {dict(certificate.residuals)}")
        if certificate.ok or spent >= seconds:
            anchors = [[inner.anchors for inner in stage] for stage in run.inner]
            return Trained(
                anchors, certificate, np.array(bounds), "gap" if certificate.ok else "time"
            )
        if not learnt:
            raise SolverError(f"rounding keeps the gap at {certificate.gap:.2g}; allow more")
        run.slack = min(certificate.gap, 0.1) / (10 * len(stages))
        near = math.log(min(abs(certificate.gap), 1)) / math.log(min(tolerance, 0.5))
        progress(max(near, spent / seconds), f"pass {len(bounds)}, gap {certificate.gap:.2g}")


class _Run:
    def __init__(self, stages: Sequence[Stage]) -> None:
        self.stages, last = stages, len(stages) - 1
        counts = [len(stage.p) for stage in stages[1:]] + [int(stages[-1].states.max()) + 1]
        pairs = list(enumerate(zip(stages, counts, strict=True)))
        self.planes = [Planes(later, stage.width) for stage, later in pairwise(stages)]
        self.outer = [
            [
                Outer(stage, partial(self.planes[t].tangent, s) if t < last else None)
                for s in range(n)
            ]
            for t, (stage, n) in pairs
        ]
        end = np.array([[1.0, 0.0]])
        self.inner = [
            [Inner(s, end if t == last else None) for _ in range(n)] for t, (s, n) in pairs
        ]
        self._by_state = [grouped(np.arange(s.states.size), s.states) for s in stages]
        self._passes, self.slack = 0, 1e-4

    def residuals(self) -> dict[str, float]:
        return {
            "rules": max(inner.breach for stage in self.inner for inner in stage),
            "multipliers": max(outer.imbalance for stage in self.outer for outer in stage),
        }

    def lower(self, t: int, stock: Floats) -> Tangents:
        groups, states = self._by_state[t], self.stages[t].states
        parts = [self.outer[t][states[ks[0]]].tangents(ks, stock, self.slack) for ks in groups]
        order = np.argsort(np.concatenate(groups))
        return Tangents(*(np.concatenate(arrays)[order] for arrays in zip(*parts, strict=True)))

    def upper(self, t: int, stock: Floats, unit: float) -> Floats:
        states = self.stages[t].states
        values = np.empty(states.size)
        for ks in self._by_state[t]:
            values[ks] = self.inner[t][states[ks[0]]].choices(ks, stock, unit).values
        return values

    def forward(self, stock: Floats) -> list[Floats]:
        """The stocks along the path where the bounds are furthest apart. Its outcomes count by
        their own probability as well as by the worst case, which may give them none."""
        stocks, state = [], 0
        for t, stage in enumerate(self.stages[:-1]):
            low, high, p = self.lower(t, stock), self.upper(t, stock, 1), stage.p[state]
            if (low.values[p > 0] == np.inf).any():
                break
            if (
                unknown := (p > 0) & np.isinf(high)
            ).any():  # the worst one's anchors serve the rest
                score = np.where(unknown, np.nan_to_num(low.values), -np.inf)
            else:
                gaps = np.where(p > 0, high, 0) - np.where(p > 0, np.nan_to_num(low.values), 1)
                score = (p + stage.risk(state, high)[1]) * gaps - (p == 0)
            order = np.argsort(-score)[: min(SIBLINGS, np.count_nonzero(p))]
            stocks.append(low.stocks[order])
            stock, state = stocks[-1][0], int(stage.states[order[0]])
        return stocks

    def backward(self, stocks: list[Floats]) -> bool:
        """Tighten both bounds at each stock, in every state. Say if anything was new."""
        self._passes += 1
        learnt = False
        for t, (stock, *siblings) in reversed(list(enumerate(stocks))):
            unit = float(not all(stage.homogeneous for stage in self.stages[t + 1 :]))
            learnt |= self._cut(t, stock) | bool(unit and self._anchor(t, stock, 0))
            # Where wealth matters, later states are richer and poorer than any on one path.
            spread = SPREAD * math.sqrt(t) * ((self._passes * 0.618) % 1)
            scaled = [stock * math.exp(sign * spread) for sign in (-1, 1) if unit and t]
            for one in (stock, *siblings, *scaled):
                learnt |= self._anchor(t, one, unit)
            if not all(inner.anchors[:, -2].any() for inner in self.inner[t]) or self._passes == 1:
                learnt |= self._anchor(t, 0 * stock, 1)
        return learnt

    def _cut(self, t: int, stock: Floats) -> bool:
        stage, low, learnt = self.stages[t + 1], self.lower(t + 1, stock), False
        self.planes[t].add(stock, low)
        for state, outer in enumerate(self.outer[t]):
            risk, q = stage.risk(state, low.values)
            if np.isfinite(risk):
                learnt |= outer.cut(stock, risk, q @ low.slopes)
            elif risk == np.inf:
                failed = np.flatnonzero((low.values == np.inf) & (stage.p[state] > 0))
                breaches = (self.outer[t + 1][stage.states[k]].breach(k, stock) for k in failed)
                depth, slopes = max(breaches, key=lambda breach: breach[0])
                learnt |= outer.cut(stock, depth, slopes, weight=0)
        return learnt

    def _anchor(self, t: int, stock: Floats, unit: float) -> bool:
        stage, high = self.stages[t + 1], self.upper(t + 1, stock, unit)
        added = [
            one.anchor(stock, unit, stage.risk(s, high)[0]) for s, one in enumerate(self.inner[t])
        ]
        return any(added)
