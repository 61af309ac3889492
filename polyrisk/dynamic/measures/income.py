"""The risk of an income stream, after Pflug and Ruszczyński, by its formula."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from polyrisk.data.lattices.lattice import Fork, Lattice, Payments
from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.dynamic.measures.cash_balance import CashBalance, cash_balance
from polyrisk.dynamic.recursion.backward import Model, Recursion, backwards, forks_of, labelled
from polyrisk.dynamic.recursion.steps import as_tree
from polyrisk.dynamic.recursion.stopping import When
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Vector, number, per_label, tail_level, vector
from polyrisk.lp.measures.avar import MeanAVaR
from polyrisk.lp.measures.var import VaR


@dataclass(frozen=True, init=False)
class IncomeRisk:
    """The expected discounted sum of the one-step risks of all later incomes. That of stage k is
    `-λ E I + (1 - λ) AVaR(I)`, with `λ = c[k + 1] / c[k]`.

    `discounts` are c[0] to c[T + 1] for T stages. Give one of `confidence`, `tail` and
    `shortfall_costs`, as one number or one for each stage from 1 to T. With `kopycka`, a node
    also counts the surplus of its own income over the quantile that was foreseen for it.

    >>> tree = ScenarioTree([-1, 0, 0], [1, 0.5, 0.5])
    >>> IncomeRisk(discounts=[1, 1, 0.5], confidence=0.9)(tree, [0, 4, 8]).tolist()
    [-5.0, 0.0, 0.0]
    """

    discounts: tuple[float, ...]
    tail: tuple[float, ...]
    shortfall_costs: tuple[float, ...]
    kopycka: bool

    def __init__(
        self,
        *,
        discounts: Vector,
        confidence: float | Vector | None = None,
        tail: float | Vector | None = None,
        shortfall_costs: float | Vector | None = None,
        kopycka: bool = False,
    ) -> None:
        c = _discounts(discounts)
        if sum(given is not None for given in (confidence, tail, shortfall_costs)) != 1:
            raise InputError("give exactly one of confidence, tail and shortfall_costs")
        # The cost q and the tail τ of a stage are tied by τ (q - c[k + 1]) = c[k] - c[k + 1].
        drop, depth = c[1:-1] - c[2:], c.size - 2
        if shortfall_costs is None:
            tails = _tails(confidence, tail, depth)
            q = c[2:] + np.divide(drop, tails, out=np.full(depth, np.inf), where=tails > 0)
        else:
            q = _costs(shortfall_costs, c)
            tails = np.divide(drop, q - c[2:], out=np.ones(depth), where=q > c[1:-1])
        for name, value in (("discounts", c), ("tail", tails), ("shortfall_costs", q)):
            object.__setattr__(self, name, tuple(value.tolist()))
        object.__setattr__(self, "kopycka", bool(kopycka))

    @property
    def confidence(self) -> tuple[float, ...]:
        return tuple(1 - tail for tail in self.tail)

    def __call__(
        self, tree: Model, incomes: Payments = None, *, at: When | None = None
    ) -> pd.Series:
        """The risk at every node of a tree or state of a lattice, or `at` a stage.

        A path that ends early has no further income.
        """
        own, forks = forks_of(tree, incomes, "incomes")
        risks = backwards(forks, len(tree), self.recursion(tree.depth))
        return labelled(tree, risks - self.credit(tree, own, forks), at)

    def solve(self, tree: ScenarioTree, incomes: Vector | None = None) -> CashBalance:
        """The same risks from the cash-balance LP, with the best consumption and a certificate."""
        if isinstance(tree, Lattice):
            raise InputError("a cash balance depends on the path, so solve it on lattice.tree()")
        own, forks = forks_of(as_tree(tree), incomes, "incomes")
        formula = backwards(forks, len(tree), self.recursion(tree.depth))
        if np.inf in self.shortfall_costs:
            raise InputError("at confidence 1 a shortfall has no finite cost, so there is no LP")
        received = np.where(tree.parents < 0, self.kopycka * np.maximum(own, 0), own)
        return cash_balance(
            tree,
            received,
            discounts=np.array(self.discounts),
            costs=np.array([0, *self.shortfall_costs]),
            quantiles=self._quantiles(forks, len(tree)),
            formula=formula,
            credit=self.credit(tree, own, forks),
        )

    def recursion(self, depth: int) -> Recursion:
        """One step back, in a model with this many stages."""
        c = self.discounts
        if len(c) != depth + 2:
            raise InputError(
                f"discounts: a depth of {depth} needs {depth + 2} factors, c_0 to c_{depth + 1}, "
                f"not {len(c)}. The last one values what is left at the end"
            )

        def recursion(fork: Fork, later: Floats) -> Floats:
            t = fork.stage
            measure = MeanAVaR(tail=self.tail[t], weight=1 - c[t + 2] / c[t + 1])
            risks = measure.value(fork.incomes, fork.p) + np.vecdot(fork.p, later)
            return np.asarray(c[t + 1] / c[t] * risks)

        return recursion

    def credit(self, tree: Model, own: Floats, forks: list[Fork]) -> Floats:
        """What each node's own income takes off its risk: nothing, but in Kopycka's variant."""
        if not self.kopycka:
            return np.zeros(len(tree))
        if isinstance(tree, Lattice):
            raise InputError(
                "Kopycka's variant depends on the state before as well, so it has no value at a "
                "state of a lattice. Use lattice.tree()"
            )
        foreseen = np.where(tree.parents < 0, 0, self._quantiles(forks, len(tree))[tree.parents])
        c = np.array(self.discounts)
        return np.asarray((c[1:] / c[:-1])[tree.stages] * np.maximum(own - foreseen, 0))

    def _quantiles(self, forks: list[Fork], size: int) -> Floats:
        """Minus the VaR of each node's next income. At tail 1 it is the best possible one."""
        found = np.zeros(size)
        for stage, nodes, _, p, incomes in forks:
            tail = min(self.tail[stage], np.nextafter(1, 0))
            found[nodes] = -VaR(tail=tail).value(incomes, p)
        return found


def _discounts(discounts: Vector) -> Floats:
    c = vector(discounts, "discounts")
    if c.size < 3:
        raise InputError(f"discounts: give c_0 to c_(T+1) for T stages, at least 3, not {c.size}")
    if (c <= 0).any():
        k = int((c <= 0).argmax())
        raise InputError(f"discounts must be above 0, but c_{k} is {c[k]:g}")
    if (rises := np.diff(c) > 0).any():
        k = int(rises.argmax())
        raise InputError(
            f"discounts must not rise, but c_{k + 1} = {c[k + 1]} is above c_{k} = {c[k]}"
        )
    return c


def _by_stage(values: float | Vector, what: str, depth: int) -> Floats:
    where = f"{what}, for the stages 1 to {depth} that the {depth + 2} discounts cover"
    return per_label(values, where, pd.RangeIndex(1, depth + 1))


def _tails(confidence: float | Vector | None, tail: float | Vector | None, depth: int) -> Floats:
    what, given = ("tail", tail) if confidence is None else ("confidence", confidence)
    assert given is not None
    levels = [
        number(level, f"the {what} of stage {t}", 0, 1)
        for t, level in enumerate(_by_stage(given, what, depth), 1)
    ]
    return np.array(levels if confidence is None else [tail_level(None, one) for one in levels])


def _costs(given: float | Vector, c: Floats) -> Floats:
    q = _by_stage(given, "shortfall_costs", c.size - 2)
    if (cheap := q < c[1:-1]).any():
        t = int(cheap.argmax()) + 1
        raise InputError(
            f"shortfall_costs: q_{t} = {q[t - 1]} is below the discount c_{t} = {c[t]}, so "
            "consuming more than there is would pay without limit"
        )
    return q
