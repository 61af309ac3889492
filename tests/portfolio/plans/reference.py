"""A multi-period portfolio in cvxpy, sharing no code with the library's LP."""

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
    """The subtree of `top`, into which the holdings `brought` come. Each rule is one array over
    the nodes, because cvxpy's time goes by the number of expressions."""

    def __init__(self, tree, tail, given, top=None, brought=(0, 0, 0)):
        self.tree, self.tail, self.given = tree, tail, given
        self.growth, self.top = 1 + tree.values.to_numpy(), tree.root if top is None else top
        nodes = np.array(self._below(self.top))
        self.inner, self.leaves = nodes[~tree.is_leaf[nodes]], nodes[tree.is_leaf[nodes]]
        flows = given["flows"] + given.get("cash", 0) * (np.arange(len(tree)) == tree.root)
        self.held = held = cp.Variable((self.inner.size, 3))
        buy, sell = (cp.Variable(held.shape, nonneg=True) for _ in range(2))
        cost, (low, high) = np.broadcast_to(given["cost"], 3), given["constraints"].bounds
        total = held @ np.ones((3, 3))
        self.rows = [
            held
            == self._grown(self.inner) + np.outer(self.inner == self.top, brought) + buy - sell,
            buy @ (1 + cost) - sell @ (1 - cost) == flows[self.inner],
            held >= low * total,
            held <= high * total,
        ]
        for name, (floor, _) in given["constraints"].group_bounds.items():
            self.rows.append(
                held @ (np.isin(range(3), given["constraints"].groups[name]) - floor) >= 0
            )
        self.wealth = cp.sum(self._grown(self.leaves), axis=1) + flows[self.leaves]
        short = given.get("target", 0) - self.wealth
        self.losses = self._above(short, given.get("penalty", 1) * short)

    def _above(self, first, second):
        """A variable for the maximum. For `cp.maximum`, cvxpy infers wrong bounds from 0 · inf."""
        bound = cp.Variable(first.shape)
        self.rows += [bound >= first, bound >= second]
        return bound

    def _below(self, node):
        children = np.flatnonzero(self.tree.parents == node)
        return [node, *(one for child in children for one in self._below(child))]

    def _parents(self, nodes):
        """These nodes by the inner ones, with a 1 at each one's parent."""
        return (self.tree.parents[nodes, None] == self.inner).astype(float)

    def _grown(self, nodes):
        return cp.multiply(self.growth[nodes], self._parents(nodes) @ self.held)

    def _reach(self, node):
        """The probability of each leaf, given the node."""

        def reach(k):
            if k == node or k < 0:
                return float(k == node)
            return self.tree.probabilities[k] * reach(self.tree.parents[k])

        return np.array([reach(leaf) for leaf in self.leaves])

    def mean(self):
        return self._reach(self.top) @ self.wealth

    def nested(self, node, weight=1):
        """Nested mean-AVaR: a variable held above the recursion, and equal to it at its least."""
        risks, t = cp.Variable(len(self.tree)), cp.Variable(self.inner.size)
        children = np.append(self.inner[1:], self.leaves)
        parents = self._parents(children)
        p = parents.T * self.tree.probabilities[children]
        avar = t + p @ self._above(risks[children] - parents @ t, 0) / self.tail
        self.rows += [
            risks[self.leaves] >= self.losses,
            risks[self.inner] >= (1 - weight) * p @ risks[children] + weight * avar,
        ]
        return risks[node]

    def static(self, node):
        t = cp.Variable()
        return t + self._reach(node) @ self._above(self.losses - t, 0) / self.tail

    def near(self, holdings):
        """Rows that fix the holdings in a table, up to rounding."""
        rows = [self.inner.tolist().index(node) for node in holdings.index]
        off, room = self.held[rows] - holdings.to_numpy(), 1e-10 * self.given["cash"]
        return [off <= room, off >= -room]

    def least(self, objective, *rows):
        return cp.Problem(cp.Minimize(objective), [*self.rows, *rows]).solve(cp.HIGHS)
