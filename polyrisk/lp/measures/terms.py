"""The piecewise linear terms that measures are sums of.

Formulas work along the last axis, so one call can evaluate many distributions.
"""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
import scipy

from polyrisk.inputs import Floats, Ints
from polyrisk.lp.highs.model import Sparse
from polyrisk.lp.measures.convex_term import ConvexTerm
from polyrisk.lp.measures.polytope import Polytope


@dataclass(frozen=True)
class Term(ConvexTerm):
    """A piecewise linear, homogeneous term. Its witnesses are the points of its polytope."""

    @abstractmethod
    def polytope(self, p: Floats) -> Polytope: ...

    def polytopes(self, p: Floats) -> Polytope:
        """The envelopes for the rows of p, side by side."""
        if (p == p[0]).all():
            return self.polytope(p[0]).repeated(len(p))
        return Polytope.beside([self.polytope(row) for row in p])

    @property
    def floor(self) -> float:
        return 0.0

    def density(self, y: Floats, p: Floats) -> Floats:
        return np.asarray(self.polytope(p).image @ y)

    def violation(self, y: Floats, p: Floats) -> float:
        return self.polytope(p).violation(y)


@dataclass(frozen=True)
class Batched(Term):
    """A term whose `polytope` takes many rows of probabilities as readily as one."""

    def polytopes(self, p: Floats) -> Polytope:
        return self.polytope(p)


@dataclass(frozen=True)
class Mean(Batched):
    """`-weight · E Z`. The only term whose weight may be negative."""

    def polytope(self, p: Floats) -> Polytope:
        one = np.ones((*p.shape[:-1], 1))
        return Polytope(_lines(self.weight * p).T, _lines(one), one.ravel(), np.inf * one.ravel())

    def witness(self, z: Floats, p: Floats) -> Floats:
        return np.ones((*z.shape[:-1], 1))

    def value(self, z: Floats, p: Floats) -> Floats:
        return -self.weight * dot(p, z)

    @property
    def floor(self) -> float:
        return self.weight

    @property
    def steepness(self) -> float | None:
        return self.weight if self.weight >= 0 else None

    def density(self, y: Floats, p: Floats) -> Floats:
        return self.weight * y * p

    def violation(self, y: Floats, p: Floats) -> float:
        return float(np.abs(y - 1).max())


@dataclass(frozen=True)
class Hinge(Batched):
    """`Σ caps · (η - z)₊` for a threshold η. These are the terms of the fast method."""

    @abstractmethod
    def caps(self, p: Floats) -> Floats: ...

    def edge(self, z: Floats, p: Floats) -> float:
        """The threshold at these outcomes: the best one to which the witness gives weight."""
        return float(z[self.witness(z, p)[: z.size] > 1e-12 * self.weight].max())


@dataclass(frozen=True)
class Tail(Hinge):
    """`weight` times the mean loss in the worst `tail` of probability. The threshold is free."""

    tail: float

    def caps(self, p: Floats) -> Floats:
        # No scenario can hold more than the whole tail, which also gives tail 0 its meaning.
        share = np.minimum(p, self.tail) / self.tail if self.tail else np.sign(p)
        return self.weight * share

    @property
    def floor(self) -> float:
        return self.weight if self.tail == 1 else 0.0

    @property
    def steepness(self) -> float:
        return self.weight / self.tail if self.tail else np.inf

    def polytope(self, p: Floats) -> Polytope:
        sides = np.full(p.size // p.shape[-1], float(self.weight))
        return Polytope(_possible(p), _lines(np.ones(p.shape)), sides, self.caps(p).ravel())

    def _filled(self, z: Floats, p: Floats) -> tuple[Ints, Floats, Floats]:
        """The worst scenarios, in order; their outcomes; and the weight each one takes."""
        order = lowest(z, p, self.tail)
        caps = self.caps(taken(p, order))
        y = np.minimum(np.maximum(self.weight - (caps.cumsum(axis=-1) - caps), 0), caps)
        return order, taken(z, order), y

    def witness(self, z: Floats, p: Floats) -> Floats:
        order, _, ordered = self._filled(z, p)
        y = np.zeros(z.shape)
        if z.ndim == 1:
            y[order] = ordered
        else:
            np.put_along_axis(y, order, ordered, axis=-1)
        return y

    def value(self, z: Floats, p: Floats) -> Floats:
        _, ordered, y = self._filled(z, p)
        return -dot(y, ordered)

    def density(self, y: Floats, p: Floats) -> Floats:
        return y

    def violation(self, y: Floats, p: Floats) -> float:
        return float(np.maximum(np.maximum(-y, y - self.caps(p)).max(), abs(y.sum() - self.weight)))


@dataclass(frozen=True)
class Shortfall(Hinge):
    """`weight · E(E Z - Z)₊`. The threshold is the mean. A witness ends with its own sum."""

    def caps(self, p: Floats) -> Floats:
        return self.weight * p

    def edge(self, z: Floats, p: Floats) -> float:
        return float(p @ z)

    def polytope(self, p: Floats) -> Polytope:
        one = np.ones((*p.shape[:-1], 1))
        caps = np.concatenate([self.caps(p), np.inf * one], axis=-1).ravel()
        sums = np.isinf(caps)
        pick = scipy.sparse.eye_array(caps.size, format="csr")
        image = _possible(p) @ pick[~sums] - _lines(p).T @ pick[sums]
        total = _lines(np.concatenate([np.ones(p.shape), -one], axis=-1))
        return Polytope(image, total, 0 * one.ravel(), caps)

    def witness(self, z: Floats, p: Floats) -> Floats:
        return with_sum(self.caps(p) * (z < dot(p, z)[..., None]))

    def value(self, z: Floats, p: Floats) -> Floats:
        return self.weight * dot(p, np.maximum(dot(p, z)[..., None] - z, 0))

    @property
    def mass(self) -> float:
        return 0.0

    @property
    def floor(self) -> float:
        return -self.weight

    def density(self, y: Floats, p: Floats) -> Floats:
        return y[..., :-1] - p * y[..., -1:]

    def violation(self, y: Floats, p: Floats) -> float:
        below, total = y[:-1], y[-1]
        return float(np.max([-y.min(), (below - self.caps(p)).max(), abs(below.sum() - total)]))


@dataclass(frozen=True)
class Deficit(Hinge):
    """`weight · E(target - Z)₊`. The threshold is fixed, and the polytope is that of target 0."""

    target: float

    def caps(self, p: Floats) -> Floats:
        return self.weight * p

    def polytope(self, p: Floats) -> Polytope:
        return Polytope(_possible(p), _lines(0 * p), 0 * p[..., 0].ravel(), self.caps(p).ravel())

    def witness(self, z: Floats, p: Floats) -> Floats:
        return self.caps(p) * (z < self.target)

    def value(self, z: Floats, p: Floats) -> Floats:
        return dot(self.caps(p), np.maximum(self.target - z, 0))

    @property
    def mass(self) -> None:
        return None

    @property
    def origin(self) -> float:
        return self.target

    def density(self, y: Floats, p: Floats) -> Floats:
        return y

    def violation(self, y: Floats, p: Floats) -> float:
        return float(np.max([-y.min(), (y - self.caps(p)).max()]))

    def witness_of(self, q: Floats, p: Floats) -> Floats:
        return q

    def penalty(self, y: Floats, p: Floats) -> float:
        return -self.target * float(y.sum())

    def allocation(self, y: Floats, z: Floats, p: Floats) -> Floats:
        return sharing(float(self.value(z, p)), y, z)

    def recession(self) -> "Deficit":
        return Deficit(self.weight, 0)


def sharing(value: float, q: Floats, z: Floats) -> Floats:
    """The multiple of q whose expected loss is the value, for a term that is not homogeneous."""
    return q * (value / loss) if (loss := -float(q @ z)) else q


def dot(a: Floats, b: Floats) -> Floats:
    """Inner products along the last axis."""
    return np.asarray(np.vecdot(a, b))


def taken(values: Floats, order: Ints) -> Floats:
    """The values in each distribution's own order."""
    return values[order] if values.ndim == 1 else np.take_along_axis(values, order, axis=-1)


def lowest(z: Floats, p: Floats, tail: float) -> Ints:
    """Scenarios in order of outcome: all, or at least enough to hold more than `tail`."""
    if z.ndim == 1 and z.size > 1000:
        # A cut-off guessed from a sample saves sorting the scenarios above it.
        sample = z[:: z.size // 1000].copy()
        sample.partition(rank := min(int((1.25 * tail + 0.01) * sample.size), sample.size - 1))
        below: Ints = (z <= sample[rank]).nonzero()[0]
        if p[below].sum() > tail * (1 + 1e-6):
            return below[z[below].argsort()]
    return z.argsort(axis=-1)


def with_sum(y: Floats) -> Floats:
    return np.concatenate([y, y.sum(axis=-1, keepdims=True)], axis=-1)


def _lines(rows: Floats) -> Sparse:
    """A line for each row, over columns of its own."""
    starts = np.arange(0, rows.size + 1, rows.shape[-1])
    return scipy.sparse.csr_array((rows.ravel(), np.arange(rows.size), starts))


def _possible(p: Floats) -> Sparse:
    """The identity, less the scenarios of probability 0: their outcomes must not reach an LP."""
    return scipy.sparse.diags_array(np.sign(p).ravel(), format="csr")
