"""The probabilities nearest to p, in relative entropy, under which some means are not negative.

They are `p · exp(Gλ)`, normalised, where λ ≥ 0 minimises `log Σ p · exp(Gλ)`. See Meucci,
"Fully Flexible Views: Theory and Practice". Newton's method finds λ.
"""

import numpy as np

from polyrisk.inputs import Floats

_PRECISION = 1e-12  # of a mean, as a share of its standard deviation
_MOST_STEPS = 200


def pooled(p: Floats, margins: Floats) -> Floats | None:
    """The nearest q with `q @ margins >= 0`, or None if there is none."""
    possible = p > 0
    logs, g = np.log(p[possible]), margins[possible]
    g = g / np.where((spread := np.sqrt((g**2).mean(axis=0))) > 0, spread, 1)
    multipliers = np.zeros(g.shape[1])
    value, q = _tilted(logs)
    for _ in range(_MOST_STEPS):
        means = q @ g
        if np.abs(np.minimum(means, multipliers)).max(initial=0) <= _PRECISION:
            found = np.zeros(p.size)
            found[possible] = q
            return found if multipliers.any() else p
        # Minus the value bounds the entropy from below, and none exceeds that of the rarest row.
        if value < logs.min() - 1:
            break
        step = _newton(((g - means).T * q) @ (g - means), means, multipliers)
        rounding = 1e-15 * (1 + abs(value) + multipliers.sum())
        for _ in range(100):
            trial = np.maximum(multipliers + step, 0)
            lower, tilted = _tilted(logs + g @ trial)
            if lower <= value + 1e-4 * (means @ step) + rounding:
                break
            step /= 2
        multipliers, value, q = trial, lower, tilted
    return None


def _tilted(logs: Floats) -> tuple[float, Floats]:
    weights = np.exp(logs - (top := logs.max()))
    return float(top + np.log(total := weights.sum())), weights / total


def _newton(hessian: Floats, gradient: Floats, multipliers: Floats) -> Floats:
    """The best step on the quadratic model that leaves no multiplier below 0."""
    from scipy.optimize import nnls

    # Views may repeat one another, and an equality is two opposite views.
    hessian = hessian + (1e-11 * np.trace(hessian) + 1e-18) * np.eye(gradient.size)
    root = np.linalg.cholesky(hessian)
    target = root.T @ multipliers - np.linalg.solve(root, gradient)
    free = nnls(root.T, target, maxiter=100 * gradient.size)[0] > 0
    # That tells which multipliers stay above 0. Solving for the step itself keeps its digits.
    step = np.where(free, 0, -multipliers)
    step[free] = -np.linalg.solve(hessian[np.ix_(free, free)], (gradient + hessian @ step)[free])
    return step
