"""What stored holdings on a tree lead to, and what stored duals prove about them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from polyrisk.audits.stored import Mismatch, Stored, packed
from polyrisk.documents.fields import Fields
from polyrisk.documents.formats import label_texts
from polyrisk.dynamic.checks.bounds import Bounds, Duals, Witnesses, lower_bounds
from polyrisk.dynamic.multistage.program import Multistage
from polyrisk.dynamic.multistage.solve import TOLERANCE, scale_of
from polyrisk.dynamic.recursion.steps import nested_risks
from polyrisk.inputs import Bools, Floats
from polyrisk.portfolio.plans.rebalancing import Rebalancing
from polyrisk.portfolio.rules.constraints import Constraints
from polyrisk.portfolio.rules.translation import translate


def node_names(problem: Rebalancing) -> list[str]:
    return label_texts(problem.tree.names[~problem.tree.is_leaf])


def read_holdings(stored: Stored, problem: Rebalancing) -> Floats:
    """By node and asset, or in evidence as one vector."""
    names, assets = node_names(problem), list(problem.assets)
    if "evidence" in stored.keys:
        return stored.sparse(len(names) * len(assets)).reshape(len(names), -1)
    return np.array([row.vector(assets) for row in stored.by_name(names)])


@dataclass(frozen=True, eq=False)
class Followed:
    """`held` and `trades` go by decision node, and the other arrays by node."""

    problem: Rebalancing
    program: Multistage
    held: Floats
    trades: Floats
    wealth: Floats
    cost: Floats
    payments: Floats
    risks: Floats

    @classmethod
    def of(cls, problem: Rebalancing, program: Multistage, held: Floats) -> "Followed":
        inner, brought = ~problem.tree.is_leaf, problem.brought(held)
        wealth, trades = brought.sum(axis=1) + problem.flows, held - brought[inner]
        cost, surplus = np.zeros(inner.size), wealth - (problem.target or 0)
        cost[inner] = np.abs(trades) @ problem.costs
        if problem.target is not None:
            surplus = np.minimum(surplus, problem.penalty * surplus)
        if not np.isfinite(payments := np.where(inner, 0, surplus)).all():
            raise Mismatch("the holdings lead to wealth that is not finite")
        risks = nested_risks(program.steps, payments, 1)
        return cls(problem, program, held, trades, wealth, cost, payments, risks)

    @property
    def risk(self) -> float:
        return float(self.risks[self.problem.tree.root])

    @property
    def expected_wealth(self) -> float:
        tree = self.problem.tree
        return float(tree.path_probabilities[tree.is_leaf] @ self.wealth[tree.is_leaf])

    @property
    def slack(self) -> float:
        return TOLERANCE * scale_of(self.problem.wealth, self.risks)

    @property
    def decisions(self) -> tuple[Floats, Floats]:
        """The variables of the program: with the purchases, and any shortfalls."""
        problem, final = self.problem, self.wealth[self.problem.tree.is_leaf, None]
        inner = np.hstack([self.held, self.trades[:, problem.costs != 0].clip(0)])
        return inner, final[:, :0] if problem.target is None else (problem.target - final).clip(0)

    def broken_rules(self) -> Iterator[str]:
        """The money must add up, and each rule bounds a share of the node's total holdings."""
        problem, held, slack = self.problem, self.held, self.slack
        rules, total = translate(problem.constraints or Constraints(), problem.assets), held.sum(1)
        unspent = np.abs((self.wealth - self.cost)[~problem.tree.is_leaf] - total)
        wrong = {
            f"and costs differ from the wealth by up to {unspent.max():.3g}": ~(unspent <= slack),
            "add up to less than nothing": total < -slack,
        }
        bounds = zip(problem.assets, held.T, rules.lower, rules.upper, strict=True)
        rows = [(f"the bounds of {asset!r}", *rest) for asset, *rest in bounds]
        rows += [(repr(str(r)), held @ r.coefficients, r.lower, r.upper) for r in rules.rows]
        for rule, values, low, high in rows:
            below = np.isfinite(low) & (values < low * total - slack)
            wrong[f"break {rule}"] = below | np.isfinite(high) & (values > high * total + slack)
        for fault, marks in wrong.items():
            names = node_names(problem) if marks.any() else []
            yield from (f"at {names[k]!r} the holdings {fault}" for k in np.flatnonzero(marks))


def _stored_parts(layout: Witnesses, stage: int) -> dict[str, Bools]:
    """Of each part of the duals, the rows that belong to the subtrees of this stage."""
    program, stages = layout.program, layout.program.tree.stages
    return {
        "multipliers": stages[program.inner.nodes] >= stage,
        "shortfalls": stages[program.leaves.nodes] > stage,
        "witnesses": stages[layout.owners] >= stage,
    }


def dual_fields(layout: Witnesses, stage: int, duals: Duals) -> Fields:
    parts = zip(_stored_parts(layout, stage).items(), duals, strict=True)
    return {name: packed(values[kept].ravel()) for (name, kept), values in parts}


def read_bounds(
    stored: Stored,
    layout: Witnesses,
    stage: int,
    followed: Followed,
    weight: float = 1,
    gains: Floats | None = None,
) -> Bounds:
    program = layout.program
    shapes = program.inner.row_lower.shape, program.leaves.row_lower.shape, layout.owners.shape
    duals = Duals(*map(np.zeros, shapes))
    for (name, kept), values in zip(_stored_parts(layout, stage).items(), duals, strict=True):
        values[kept] = stored[name].sparse(values[kept].size).reshape(values[kept].shape)
    return lower_bounds(layout, stage, duals, followed.decisions, weight, gains)


def subtree_bounds(evidence: Stored, followed: Followed) -> tuple[Floats, Floats, Floats]:
    """By node: the bound below its least risk, the fault in that bound, and its transition."""
    tree, layout = followed.problem.tree, Witnesses.of(followed.program)
    if len(stages := evidence["stages"].items()) != tree.depth:
        raise Mismatch(f"{evidence.path}.stages needs an entry for each of {tree.depth} stages")
    lower, faults, q = followed.risks.copy(), np.zeros(len(tree)), np.ones(len(tree))
    for stage, stored in enumerate(stages):
        found, next_ones = read_bounds(stored, layout, stage, followed), tree.stages == stage + 1
        lower[found.roots], faults[found.roots] = found.lower, found.faults
        q[next_ones] = found.transitions[next_ones]
    return lower, faults, q


def unproved(followed: Followed, lower: Floats, faults: Floats) -> Iterator[str]:
    """The subtrees in which the holdings are not proved to be optimal."""
    names, gaps = followed.problem.tree.names.to_numpy(), np.abs(followed.risks - lower)
    for k in np.flatnonzero(~(faults <= TOLERANCE)):
        yield f"the duals below {str(names[k])!r} are out of balance or outside their envelopes"
    for k in np.flatnonzero((faults <= TOLERANCE) & ~(gaps <= followed.slack)):
        yield f"at {str(names[k])!r} the risk is {gaps[k]:.2g} from its bound"
