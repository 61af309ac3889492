"""A multi-period portfolio in cvxpy, node by node, sharing no code with the library's LP."""

import cvxpy as cp
import numpy as np

import polyrisk as pr


def random_case(seed):
    """A shuffled tree of unequal depth with some probabilities of 0, a tail, and plan keywords."""
    rng = np.random.default_rng(seed)
    parents, p, stages = [-1], [1.0], [0]
    for node in range(13):
        if node < len(parents) and stages[node] < 3 and (node < 2 or rng.random() < 0.7):
            shares = np.append(rng.integers(1, 4, 2), np.arange(2)[: rng.integers(2)])
            parents, p = parents + [node] * shares.size, [*p, *shares / shares.sum()]
            stages += [stages[node] + 1] * shares.size
    order = rng.permutation(len(parents))
    place, returns = np.append(np.argsort(order), -1), rng.normal(0.01, 0.06, (order.size, 3))
    tree = pr.ScenarioTree(place[np.array(parents)[order]], np.array(p)[order], returns)
    size = [1, 50, 1][seed % 3]
    given = {
        "cash": size,
        "cost": [0, 0.004][seed % 2],
        "flows": size * rng.normal(0, 0.02, len(tree)) * (seed % 3 > 0),
        "constraints": pr.Constraints(bounds=[(0, 1), (0, 1), (-0.3, 0.8)][seed % 3]),
    }
    given |= {"target": 1.03 * size, "penalty": 3} if seed % 4 > 1 else {}
    return tree, [0.3, 0.5, 0.8][rng.integers(3)], given


class Model:
    """The subtree of `top`, into which the holdings `brought` come."""

    def __init__(self, tree, tail, given, top=None, brought=(0, 0, 0)):
        self.tree, self.tail, self.given, self.rows = tree, tail, given, []
        self.growth, self.held, self.wealth = 1 + tree.values.to_numpy(), {}, {}
        self.top = tree.root if top is None else top
        self._trade(self.top, cp.Constant(np.array(brought, dtype=float)))

    def _children(self, node):
        return np.flatnonzero(self.tree.parents == node)

    def _trade(self, node, grown):
        flow = self.given["flows"][node] + self.given["cash"] * (node == self.tree.root)
        if not self._children(node).size:
            self.wealth[node] = cp.sum(grown) + flow
            return
        buy, sell, held = cp.Variable(3, nonneg=True), cp.Variable(3, nonneg=True), cp.Variable(3)
        cost, (low, high) = self.given["cost"], self.given["constraints"].bounds
        self.rows += [
            held == grown + buy - sell,
            (1 + cost) * cp.sum(buy) - (1 - cost) * cp.sum(sell) == flow,
            held >= low * cp.sum(held),
            held <= high * cp.sum(held),
        ]
        self.held[node] = held
        for child in self._children(node):
            self._trade(child, cp.multiply(self.growth[child], held))

    def _leaves(self, node):
        if node in self.wealth:
            return [(node, 1.0)]
        p = self.tree.probabilities
        return [(leaf, p[k] * q) for k in self._children(node) for leaf, q in self._leaves(k)]

    def _loss(self, leaf):
        short = self.given.get("target", 0) - self.wealth[leaf]
        return cp.maximum(short, self.given.get("penalty", 1) * short)

    def _avar(self, losses, p):
        t = cp.Variable()
        return t + np.array(p) @ cp.pos(cp.hstack(losses) - t) / self.tail

    def mean(self):
        return sum(q * self.wealth[leaf] for leaf, q in self._leaves(self.top))

    def nested(self, node):
        if node in self.wealth:
            return self._loss(node)
        children = self._children(node)
        return self._avar([self.nested(k) for k in children], self.tree.probabilities[children])

    def static(self, node):
        leaves, p = zip(*self._leaves(node), strict=True)
        return self._avar([self._loss(leaf) for leaf in leaves], p)

    def near(self, holdings):
        """Rows that fix the holdings in a table, up to rounding."""
        room = 1e-10 * self.given["cash"]
        return [cp.abs(self.held[k] - row.to_numpy()) <= room for k, row in holdings.iterrows()]

    def least(self, objective, *rows):
        return cp.Problem(cp.Minimize(objective), [*self.rows, *rows]).solve(cp.HIGHS)
