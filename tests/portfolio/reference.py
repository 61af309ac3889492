"""Textbook cvxpy models of every objective and rule. They share no code with polyrisk."""

import cvxpy as cp
import numpy as np

import polyrisk as pr


def avar(z, tail):
    eta = cp.Variable()
    return cp.sum(cp.pos(eta - z)) / (tail * z.size) - eta


def semideviation(z):
    # E(m - Z)₊ + (E Z - m)₊ is least at m = E Z, and keeps the LP sparse.
    m = cp.Variable()
    return cp.sum(cp.pos(m - z)) / z.size + cp.pos(cp.mean(z) - m)


RISKS = {
    pr.AVaR(tail=0.1): lambda z: avar(z, 0.1),
    pr.AVaR(tail=0.02): lambda z: avar(z, 0.02),
    pr.WorstCase(): lambda z: cp.max(-z),
    pr.Semideviation(): semideviation,
    pr.MeanSemideviation(weight=1): lambda z: semideviation(z) - cp.mean(z),
    pr.MeanAVaR(tail=0.2, weight=0.6): lambda z: 0.6 * avar(z, 0.2) - 0.4 * cp.mean(z),
}


class Model:
    """The variables are the weights times `t`, which is 1 except in the Charnes–Cooper form of
    a ratio. `linear` has the rules that `rules.rules` gives as text, as `(a, cap)`."""

    def __init__(self, returns, rules, linear=(), ratio=False):
        self.returns, self.rules, self.outcomes = np.asarray(returns), rules, {}
        n = self.returns.shape[1]
        self.x, self.t = x, t = cp.Variable(n), cp.Variable(nonneg=True) if ratio else 1
        self.rows = [a @ x <= cap * t for a, cap in linear]
        low, high = rules.bounds
        self.rows += [] if low is None else [x >= np.asarray(low) * t]
        self.rows += [] if high is None else [x <= np.asarray(high) * t]
        self.rows += [] if rules.budget is None else [cp.sum(x) == rules.budget * t]
        self.rows += [] if rules.gross is None else [cp.norm1(x) <= rules.gross * t]
        for name, (floor, cap) in rules.group_bounds.items():
            total = returns.columns.isin(rules.groups[name]).astype(float) @ x
            self.rows += [floor * t <= total, total <= cap * t]
        traded = cp.abs(x - (0 if rules.holdings is None else rules.holdings * t))
        self.rows += [] if rules.turnover is None else [cp.sum(traded) <= rules.turnover * t]
        self.on_weights, self.cost = list(self.rows), cp.Variable()
        self.paid = np.broadcast_to(0 if rules.costs is None else rules.costs, n) @ traded
        self.rows += [self.cost >= self.paid]
        self.mean = self.returns.mean(axis=0) @ x - self.cost
        self.rows += [self.risk(risk) <= cap * t for risk, cap in rules.limits.items()]

    def risk(self, risk):
        relative = isinstance(risk, pr.Relative)
        if relative not in self.outcomes:  # a variable of their own keeps the LP sparse
            z = self.outcomes[relative] = cp.Variable(len(self.returns))
            active = self.x - self.rules.benchmark * self.t if relative else self.x
            self.rows.append(z == self.returns @ active - self.cost)
        return RISKS[risk.measure if relative else risk](self.outcomes[relative])

    def least(self, objective, *rows):
        problem = cp.Problem(cp.Minimize(100 * objective), [*self.rows, *rows])
        options = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), 1e-10)
        problem.solve(cp.CLARABEL, direct_solve_method="qdldl", **options)
        return problem.value / 100

    def allows(self, weights):
        """Every rule, at these weights. The limits are on AVaR, which is least at an outcome."""
        self.x.value = weights
        breaches = [np.max(row.violation()) for row in self.on_weights]
        for risk, cap in self.rules.limits.items():
            relative = isinstance(risk, pr.Relative)
            active = weights - self.rules.benchmark if relative else weights
            z = self.returns @ active - self.paid.value
            tail = (risk.measure if relative else risk).tail
            breaches.append(100 * (min(np.maximum(z[:, None] - z, 0).mean(1) / tail - z) - cap))
        return max(breaches) <= 1e-8
