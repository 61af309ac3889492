"""Convex measures: the least cash that brings an expected loss function down to its value at 0.

Such a risk is the greatest `-q @ z - penalty(q)` over probability vectors q.
"""

import copy
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from polyrisk.errors import InputError
from polyrisk.inputs import Floats, number
from polyrisk.lp.measures.acceptance import Acceptance, least_cash
from polyrisk.lp.measures.base import Measure, Polyhedral
from polyrisk.lp.measures.convex_term import ConvexTerm
from polyrisk.lp.measures.envelope import Envelope
from polyrisk.lp.measures.losses import Loss
from polyrisk.lp.measures.terms import dot


class Convex(Measure):
    """The least m with `E loss(aversion · (-Z - m)) <= loss(0)` under each of the `models`."""

    aversion: float

    if TYPE_CHECKING:  # a field in one subclass, a property in another

        @property
        def loss(self) -> Loss: ...

    def __post_init__(self) -> None:
        if (aversion := number(self.aversion, "aversion")) <= 0:
            raise InputError(f"aversion must be above 0, not {aversion:g}; Expectation() has none")
        object.__setattr__(self, "aversion", aversion)

    @property
    def coherent(self) -> bool:
        return False

    def polyhedral(self) -> Polyhedral:
        raise InputError(
            f"{self!r} is convex but not polyhedral, and this needs a linear program. Use its "
            ".expression in a cvxpy model, or a measure such as AVaR"
        )

    def with_aversion(self, aversion: float | Floats) -> Self:
        """A copy. An array has an aversion for each row of outcomes, so one call serves them."""
        other = copy.copy(self)
        object.__setattr__(other, "aversion", aversion)
        return other

    def scaled(self, x: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.asarray(np.asarray(self.aversion)[..., None] * x)

    def models(self, p: Floats) -> Floats:
        """The probabilities under which the loss must be acceptable, along a new first axis."""
        return p[None]

    def worst_model(self, z: Floats, p: Floats) -> Floats:
        return p

    def tilted(self, losses: Floats, p: Floats) -> Floats:
        """p times the slope of the loss function. At `-z - risk` it is in proportion to q."""
        return np.asarray(p * self.loss.derivative(self.scaled(np.where(p > 0, losses, 0))))

    def allocation(self, z: Floats, p: Floats) -> Floats:
        """The point between the model and the worst case whose expected loss is the risk."""
        model, q = self.worst_model(z, p), self.density(z, p)
        rise = float((model - q) @ z)
        share = (float(self.value(z, p)) + float(model @ z)) / rise if rise > 0 else 0.0
        return model + min(max(share, 0), 1) * (q - model)

    def acceptance(self, outcomes: Any, p: Floats) -> list[Any]:
        """cvxpy constraints that say that no row of the outcomes has a risk above 0."""
        import cvxpy as cp

        if self.loss.expression is None:
            raise InputError("for cvxpy the loss needs its expression=, such as cvxpy.exp")
        models, zero = self.models(p), self.loss.function(np.zeros(1))
        factors = self.scaled(np.where(models.any(axis=0), -1.0, 0.0))
        losses = self.loss.expression(cp.multiply(factors, outcomes))
        return [cp.sum(cp.multiply(model, losses), axis=1) <= zero for model in models]

    def bound(self, outcomes: Any, p: Floats) -> Any:
        import cvxpy as cp

        m = cp.Variable(value=0.0)
        return m + cp.transforms.indicator(self.acceptance((outcomes + m)[None], p[None]))


@dataclass(frozen=True, init=False, repr=False)
class RobustShortfall(Convex):
    """The least m with `E loss(aversion · (-Z - m)) <= loss(0)` under each of the probability
    `vectors`, one to a row. Without them the one model is the outcomes' own probabilities.

    >>> round(RobustShortfall(Loss.kinked(slope=3))([-2, 2]), 12)
    1.0
    """

    loss: Loss
    aversion: float
    vectors: Envelope | None

    def __init__(
        self, loss: Loss, *, aversion: float = 1, vectors: ArrayLike | Envelope | None = None
    ) -> None:
        if not isinstance(loss, Loss):
            raise InputError(f"expected a loss such as Loss.quadratic(), not {loss!r}")
        if not isinstance(vectors, Envelope | None):
            vectors = Envelope.from_vectors(vectors)
        if vectors is not None and vectors.vectors is None:
            raise InputError("vectors must list probability vectors, not inequalities")
        for name, value in {"loss": loss, "aversion": aversion, "vectors": vectors}.items():
            object.__setattr__(self, name, value)
        self.__post_init__()

    def __repr__(self) -> str:
        vectors = "" if self.vectors is None else f", vectors={self.vectors!r}"
        return f"RobustShortfall({self.loss!r}, aversion={self.aversion}{vectors})"

    def matched(self, scenarios: pd.Index) -> "RobustShortfall":
        if self.vectors is None:
            return self
        return replace(self, vectors=self.vectors.matched(scenarios))

    def models(self, p: Floats) -> Floats:
        if self.vectors is None or (rows := self.vectors.vectors) is None:
            return p[None]
        return np.stack([np.broadcast_to(row, p.shape) for row in rows])

    def _risks(self, z: Floats, p: Floats) -> tuple[Floats, Floats]:
        """The models, and the risk under each."""
        models = self.models(np.broadcast_to(p, np.broadcast_shapes(z.shape, p.shape)))
        return models, least_cash(self.loss, self.aversion, z, models)

    def terms_in(self, unit: float) -> tuple[ConvexTerm, ...]:
        vectors = None if self.vectors is None else self.vectors.vectors
        return (Acceptance(1, self.loss, self.aversion * unit, vectors),)

    def value(self, z: Floats, p: Floats) -> Floats:
        return np.asarray(self._risks(z, p)[1].max(axis=0))

    def worst_model(self, z: Floats, p: Floats) -> Floats:
        return riskiest(*self._risks(z, p))

    def density(self, z: Floats, p: Floats) -> Floats:
        models, risks = self._risks(z, p)
        q = self.tilted(-z - risks.max(axis=0)[..., None], riskiest(models, risks))
        return np.asarray(q / dot(q, np.ones(q.shape[-1]))[..., None])

    def penalties(self, q: Floats, p: Floats) -> Floats:
        q, p = np.broadcast_arrays(q, p)
        models = self.models(p)
        if len(models) > 1:  # what is acceptable under each is acceptable under their mixtures
            rows = self.models(np.zeros(q.shape[-1]))
            mixed = np.apply_along_axis(self.loss.nearest, -1, q, rows)
            models = np.concatenate([models, mixed[None]])
        return np.asarray(self.loss.penalties(q, models).min(axis=0) / self.aversion)


def riskiest(models: Floats, risks: Floats) -> Floats:
    """For each distribution, the model of the greatest risk."""
    return np.asarray(np.take_along_axis(models, risks.argmax(axis=0)[None, ..., None], axis=0)[0])
