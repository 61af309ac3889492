"""The term of a maximum of measures."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np

from polyrisk.inputs import Floats
from polyrisk.lp.measures.convex_term import ConvexTerm, Curvature
from polyrisk.lp.measures.terms import sharing
from polyrisk.lp.precision import CONIC_TOLERANCE


@dataclass(frozen=True)
class Greatest(ConvexTerm):
    """`weight` times the greatest of the `branches`, each a sum of terms.

    A witness holds a share for each branch, and then each term's own witness times the share of
    its branch. In that form a mixture of witnesses is a witness.
    """

    branches: tuple[tuple[ConvexTerm, ...], ...]
    precision: ClassVar[float] = CONIC_TOLERANCE
    _sizes: dict[int, list[int]] = field(default_factory=dict, compare=False, repr=False)

    @property
    def chronological(self) -> bool:  # type: ignore[override]
        return any(term.chronological for _, term in self._terms)

    @property
    def mass(self) -> float | None:
        masses = [[term.mass for term in branch] for branch in self.branches]
        if any(None in branch for branch in masses):
            return None
        totals = [sum(mass or 0 for mass in branch) for branch in masses]
        return self.weight * totals[0] if np.ptp(totals) <= 1e-12 else None

    @property
    def _terms(self) -> list[tuple[int, ConvexTerm]]:
        return [(k, term) for k, branch in enumerate(self.branches) for term in branch]

    def _values(self, z: Floats, p: Floats) -> Floats:
        none = np.zeros(z.shape[:-1])
        return np.stack([sum((t.value(z, p) for t in branch), none) for branch in self.branches])

    def _lengths(self, p: Floats) -> list[int]:
        """Those of the terms' witnesses."""
        row = p.reshape(-1, p.shape[-1])[0]
        if row.size not in self._sizes:
            self._sizes[row.size] = [term.witness(0 * row, row).size for _, term in self._terms]
        return self._sizes[row.size]

    def _shared(self, y: Floats, p: Floats) -> Iterator[tuple[float, ConvexTerm, Floats]]:
        """The share, the term and its own witness, for each term that has a share."""
        shares, *blocks = np.split(y, np.cumsum([len(self.branches), *self._lengths(p)])[:-1])
        for (k, term), block in zip(self._terms, blocks, strict=True):
            if shares[k] > 0:
                yield float(shares[k]), term, block / shares[k]

    def value(self, z: Floats, p: Floats) -> Floats:
        return np.asarray(self.weight * self._values(z, p).max(axis=0))

    def witness(self, z: Floats, p: Floats) -> Floats:
        z = np.broadcast_to(z, np.broadcast_shapes(z.shape, p.shape))
        blocks = [1.0 * (np.arange(len(self.branches)) == self._values(z, p).argmax(0)[..., None])]
        for (k, term), size in zip(self._terms, self._lengths(p), strict=True):
            share = blocks[0][..., k, None]
            blocks.append(share * (term.witness(z, p) if share.any() else np.zeros(size)))
        return np.concatenate(blocks, axis=-1)

    def density(self, y: Floats, p: Floats) -> Floats:
        if y.ndim > 1:
            rows = np.broadcast_to(p, (*y.shape[:-1], p.shape[-1]))
            return np.array([self.density(*pair) for pair in zip(y, rows, strict=True)])
        each = (share * term.density(own, p) for share, term, own in self._shared(y, p))
        return self.weight * sum(each, np.zeros(p.size))

    def penalty(self, y: Floats, p: Floats) -> float:
        return self.weight * sum(s * term.penalty(own, p) for s, term, own in self._shared(y, p))

    def violation(self, y: Floats, p: Floats) -> float:
        shares = y[: len(self.branches)]
        each = [share * term.violation(own, p) for share, term, own in self._shared(y, p)]
        return float(np.max([-shares.min(), abs(shares.sum() - 1), *each]))

    def allocation(self, y: Floats, z: Floats, p: Floats) -> Floats:
        q = self.density(y, p)
        return sharing(float(self.value(z, p)), q, z) if self.penalty(y, p) else q

    def curvature(self, z: Floats, p: Floats) -> Curvature:
        """That of the greatest branch. Its kinks with the others are left to the tangents."""
        branch = self.branches[self._values(z, p).argmax()]
        found = [term.curvature(z, p) for term in branch if term.weight > 0]
        most = max(found, key=lambda c: c.weights.sum(), default=Curvature(np.zeros(z.size)))
        return most._replace(weights=self.weight * most.weights)

    def bound(self, outcomes: Any, p: Floats) -> Any:
        import cvxpy as cp

        each = [sum(term.bound(outcomes, p) for term in branch) for branch in self.branches]
        return self.weight * cp.max(cp.hstack(each))

    def recession(self) -> "Greatest":
        branches = tuple(tuple(term.recession() for term in branch) for branch in self.branches)
        return replace(self, branches=branches, _sizes={})
