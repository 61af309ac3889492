"""Models that learn the chances of a few outcomes, and the trees and lattices that they predict."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from polyrisk.data.lattices.checks import Matrix, axes_of, by_move, transitions_of
from polyrisk.data.lattices.lattice import Lattice, Rule
from polyrisk.data.lattices.models import counting_lattice, level
from polyrisk.data.trees.checks import frozen
from polyrisk.data.trees.models import regular_parents
from polyrisk.data.trees.tree import ScenarioTree, require_size
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Ints, Vector, count, floats, number, probability_vector, vector


class Learner(ABC):
    """Each branch has its predictive probability, given all that was seen before it.

    A node's value is `start` plus the sum of the `outcomes` so far or, with `compound`, times
    their product. By default heads is 1 and tails 0, so the value counts the heads.
    """

    @property
    @abstractmethod
    def labels(self) -> pd.Index:
        """The names of the outcomes."""

    @abstractmethod
    def predict(self, tallies: Ints) -> Floats:
        """The chance of each outcome, for each row of how often they were seen."""

    def lattice(
        self,
        stages: int,
        *,
        outcomes: Vector = (1, 0),
        start: float | None = None,
        compound: bool = False,
    ) -> Lattice:
        """A state is the number of heads or, for more than two outcomes, the tally of each."""
        steps, origin = self._walk(outcomes, start, compound)
        return counting_lattice(stages, self.predict, steps, origin, compound)

    def tree(
        self,
        stages: int,
        payments: Rule | None = None,
        *,
        outcomes: Vector = (1, 0),
        start: float | None = None,
        compound: bool = False,
    ) -> ScenarioTree:
        """A node for each history, named as in "HT". With a rule `payments(stage, before, after)`,
        the tree's values are what it pays."""
        steps, origin = self._walk(outcomes, start, compound)
        depth, width = count(stages, "stages"), steps.size
        require_size(sum(float(width) ** t for t in range(min(depth, 64) + 1)))
        tallies = [np.zeros((1, width), dtype=np.intp)]
        for _ in range(depth):
            tallies.append((tallies[-1][:, None] + np.eye(width, dtype=np.intp)).reshape(-1, width))
        values = [level(own, steps, origin, compound) for own in tallies]
        if callable(payments):
            moves = enumerate(zip((v.repeat(width) for v in values), values[1:], strict=False))
            paid = [by_move(payments(t + 1, a, b), a, t, "payments") for t, (a, b) in moves]
            values = [np.zeros(1), *paid]
        elif payments is not None:
            raise InputError("payments must be a rule such as lambda stage, before, after: after")
        p = np.concatenate([[1.0], *(own.ravel() for own in self._along_paths(tallies[:-1]))])
        parents = regular_parents([width] * depth)
        return ScenarioTree(parents, p, np.concatenate(values), names=self._histories(depth))

    def _along_paths(self, tallies: list[Ints]) -> list[Floats]:
        return [self.predict(own) for own in tallies]

    def _walk(self, outcomes: Vector, start: float | None, compound: bool) -> tuple[Floats, float]:
        origin = float(compound) if start is None else start
        return vector(outcomes, "outcomes", self.labels), origin

    def _histories(self, depth: int) -> list[str]:
        words = [str(label) for label in self.labels]
        gap = "" if all(len(word) == 1 for word in words) else "/"
        names, last = ["start", *words], words
        for _ in range(depth - 1):
            last = [history + gap + word for history in last for word in words]
            names += last
        return names


@dataclass(frozen=True)
class BetaBinomial(Learner):
    """A coin whose chance of heads has a Beta(`heads`, `tails`) prior, uniform by default.

    >>> BetaBinomial().tree(2).probabilities.round(2).tolist()
    [1.0, 0.5, 0.5, 0.67, 0.33, 0.33, 0.67]
    """

    heads: float = 1
    tails: float = 1

    def __post_init__(self) -> None:
        for name, weight in (("heads", self.heads), ("tails", self.tails)):
            if number(weight, name) <= 0:
                raise InputError(f"the prior is improper: {name} must be above 0, not {weight:g}")

    @property
    def labels(self) -> pd.Index:
        return pd.Index(["H", "T"])

    def predict(self, tallies: Ints) -> Floats:
        weights = tallies + np.array([self.heads, self.tails], dtype=float)
        return np.asarray(weights / weights.sum(axis=1, keepdims=True))


class FinitePrior(Learner):
    """One of a few hypotheses holds throughout. `chances` has each one's chance of heads, or a
    row with its chance of each outcome. Their `prior` is equal by default.

    >>> FinitePrior([0.25, 0.75]).tree(2).probabilities.round(3).tolist()
    [1.0, 0.5, 0.5, 0.625, 0.375, 0.375, 0.625]
    """

    def __init__(self, chances: ArrayLike, prior: Vector | None = None) -> None:
        table: Matrix = chances
        if floats(chances, "chances").ndim == 1:
            heads: pd.Series[float] = pd.Series(table).astype(float)
            for name, chance in heads.items():
                number(chance, f"chances: the chance of heads under {str(name)!r}", 0, 1)
            table = pd.DataFrame({"H": heads, "T": 1 - heads})
        self._hypotheses, self._labels = axes = axes_of(table, "chances")
        if len(self._labels) < 2:
            raise InputError("chances needs a column for each of at least two outcomes")
        self._chances: Floats = frozen(transitions_of(table, *axes, "chances").toarray())
        self._prior = frozen(probability_vector(prior, axes[0], "the prior's probabilities"))

    def __repr__(self) -> str:
        return "{}({} hypotheses, {} outcomes)".format(type(self).__name__, *self._chances.shape)

    @property
    def labels(self) -> pd.Index:
        return self._labels

    def predict(self, tallies: Ints) -> Floats:
        # In logarithms, as the likelihood of a long history underflows.
        logs = scipy.special.xlogy(tallies[:, None], self._chances).sum(axis=2)
        logs[np.isinf(logs[:, self._prior > 0]).all(axis=1)] = 0  # the impossible teaches nothing
        posterior = scipy.special.softmax(logs + scipy.special.xlogy(1, self._prior), axis=1)
        return np.asarray(posterior @ self._chances)


class HiddenMarkov(FinitePrior):
    """The hypothesis is a hidden regime, which moves by `transitions` after each outcome. The
    `prior` is that of the first outcome's regime, and the forward filter updates it.

    The belief depends on the order of the outcomes, so there is a tree but no lattice.

    >>> HiddenMarkov([0, 1], transitions=[[0.9, 0.1], [0.1, 0.9]]).tree(2).probabilities.tolist()
    [1.0, 0.5, 0.5, 0.9, 0.1, 0.1, 0.9]
    """

    def __init__(
        self, chances: ArrayLike, prior: Vector | None = None, *, transitions: Matrix
    ) -> None:
        super().__init__(chances, prior)
        regimes = self._hypotheses
        self._transitions = transitions_of(transitions, regimes, regimes, "transitions").toarray()

    def predict(self, tallies: Ints) -> Floats:
        raise InputError(
            "a hidden Markov belief depends on the order of the outcomes, not only on their "
            "tally, so it does not recombine into a lattice. Use tree()"
        )

    def _along_paths(self, tallies: list[Ints]) -> list[Floats]:
        beliefs, chances = self._prior[None], []
        for _ in tallies:
            joint = beliefs[:, None] * self._chances.T
            p = joint.sum(axis=2, keepdims=True)
            seen = np.where(p > 0, joint / np.where(p > 0, p, 1), beliefs[:, None])
            beliefs = seen.reshape(-1, self._prior.size) @ self._transitions
            chances.append(p[..., 0])
        return chances
