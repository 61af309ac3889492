"""A quadratic model of the program near a portfolio, in which changing one holding takes
microseconds. It only proposes what to solve: no answer depends on it."""

from statistics import NormalDist

import numpy as np

from polyrisk.inputs import Floats, Ints
from polyrisk.lp.methods.integer.choices import Box
from polyrisk.lp.outcomes import Outcomes, stratified
from polyrisk.lp.program import Program, Solution

ROWS = 1000  # scenarios that give the second derivatives
CANDIDATES = 70  # assets not held that the model has
STIFF, RIDGE = 1e3, 1e-3  # the curvature across an equation, and along every weight
_NOISE = np.array([NormalDist().inv_cdf((k + 0.5) / 15) for k in range(15)])


def importance(outcomes: Outcomes, x: Floats) -> Floats:
    """The volatility that dropping each holding adds, once the others have stood in for it."""
    held = np.flatnonzero(x)
    roots = _roots(outcomes, outcomes.p)[:, held]
    inverse = np.linalg.inv(roots.T @ roots + STIFF + 10 * RIDGE * np.eye(held.size))
    found = np.abs(x)
    found[held] /= np.sqrt(np.abs(inverse.diagonal()))
    return found


def proposal(
    program: Program,
    box: Box,
    solution: Solution,
    count: int,
    caution: float,
    rng: np.random.Generator,
) -> Floats:
    """Weights in `count` assets, a few exchanges away from the solution. They may break rules.
    Each call smooths the risk and disturbs the choices in its own way. `caution` multiplies the
    curvature, and so shortens the way."""
    x = solution.point[: box.shape[1]]
    gradient, roots = _derivatives(program, solution, caution, rng)
    rising, falling = (_slopes(program, solution.point, gradient, side) for side in (1, -1))
    # The model is ½ |roots @ y|² - pull @ y, where the pull depends on the side that y takes.
    pulls = (roots @ x) @ roots - np.array([rising, falling])
    assets, sides = _shortlist(roots, pulls, box, x)
    held, columns = int(np.count_nonzero(x)), roots[:, assets] * sides
    table = _Stepwise(columns, pulls[(sides < 0).astype(int), assets] * sides, held)
    required = ((box[0] > 0) | (box[1] < 0))[assets]
    extra, noise = rng.integers(1, 6), rng.uniform(0.1, 0.5) / caution
    for _ in range(rng.integers(1, 4)):
        for _ in range(min(count + extra, assets.size) - table.held.sum()):
            table.sweep(np.where(table.held, -np.inf, table.scores(rng, noise)).argmax())
        for _ in range(table.held.sum() - max(count, required.sum())):
            spare = table.held & ~required
            table.sweep(np.where(spare, table.scores(rng, noise / 3), np.inf).argmin())
    y = np.zeros(x.size)
    y[assets] = sides * table.held * np.maximum(table.sizes, 1e-6)
    return y


class _Stepwise:
    """Stepwise regression by the sweep operator. The first `count` columns start in the fit."""

    def __init__(self, columns: Floats, pull: Floats, count: int) -> None:
        a = np.column_stack([columns.T @ columns + RIDGE * np.eye(pull.size), pull])
        inverse = np.linalg.inv(a[:count, :count])
        fit = inverse @ a[:count, count:]
        rest = a[count:, count:] - a[count:, :count] @ fit
        self._a = np.block([[-inverse, fit], [fit[:, :-1].T, rest]])
        self.held = np.arange(pull.size) < count

    @property
    def sizes(self) -> Floats:
        return self._a[:, -1]

    def scores(self, rng: np.random.Generator, noise: float) -> Floats:
        """The root of what each column adds to the fit, negative if it pulls the wrong way."""
        spreads = np.sqrt(np.abs(self._a.diagonal()))
        return np.asarray(self.sizes / spreads * rng.lognormal(0, noise, spreads.size))

    def sweep(self, j: np.intp) -> None:
        """Put a column into the fit, or take it out."""
        a, pivot = self._a, self._a[j, j]
        row = a[j] / pivot
        a -= np.outer(a[:, j], row)
        a[j] = -row if self.held[j] else row
        a[:, j], a[j, j] = a[j, :-1], -1 / pivot
        self.held[j] ^= True


def _shortlist(roots: Floats, pulls: Floats, box: Box, x: Floats) -> tuple[Ints, Floats]:
    """The holdings and then the assets that would add most to them, with the side of each."""
    held = np.flatnonzero(x)
    cross = roots[:, held].T @ roots
    hedges = np.linalg.solve(cross[:, held] + RIDGE * np.eye(held.size), cross)
    spreads = np.sqrt(np.maximum((roots**2).sum(axis=0) - (cross * hedges).sum(axis=0), RIDGE))
    gains = (pulls - np.where(x > 0, *pulls)[held] @ hedges) * [[1], [-1]] / spreads
    gains[~np.array([box[1] > 0, box[0] < 0]) | (x != 0)] = -np.inf
    order = np.argsort(-gains.max(axis=0))[:CANDIDATES]
    new = order[np.isfinite(gains.max(axis=0)[order])]
    return np.append(held, new), np.append(np.sign(x[held]), 1 - 2 * gains.argmax(axis=0)[new])


def _slopes(program: Program, v: Floats, gradient: Floats, side: int) -> Floats:
    """The derivatives by the weights as they move to one side, and their distances with them."""
    n, nudge = program.outcomes.means.size, 1e-7 * side
    width = n + len(program.region.distances) // 2
    moves = (program.tighten(v + nudge, 0) - program.tighten(v, 0)) / nudge
    return np.asarray((gradient * moves)[:width].reshape(-1, n).sum(axis=0))


def _derivatives(
    program: Program, solution: Solution, caution: float, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The gradient of the smoothed Lagrangian, and a matrix whose square is its Hessian."""
    region, outcomes, prices = program.region, program.outcomes, solution.multipliers.copy()
    prices[region.distances] = 0
    gradient, p = program.cost - region.transpose @ prices, outcomes.p
    if solution.halfspace is not None:
        gradient += solution.halfspace.normal
    z, weights, width = outcomes(solution.point), 0 * p, rng.uniform(0.15, 0.4)
    for risk, witnesses in zip(program.risks, solution.witnesses, strict=True):
        if (price := risk.price(prices)) <= 0:
            continue
        seen = risk.seen(z)
        spread = max(float(np.sqrt(p @ (seen - p @ seen) ** 2)), 1e-3)
        if any(term.chronological for term in risk.terms):  # no function of one outcome
            q = risk.minorant(witnesses, p)[0]
            fall = p * np.abs(q).sum() / spread
        else:
            q = risk.minorant(risk.witnesses(z, p), p)[0]
            q, fall = _smoothed(seen, p, q, width * spread)
        gradient -= price * outcomes.slope(q)
        weights += price * fall
    # Any scenario can become a bad one after an exchange.
    weights = caution * (weights + p * (rng.uniform(0.15, 0.8) * weights.sum() + RIDGE))
    equations = region.matrix[np.flatnonzero(region.row_lower == region.row_upper)].toarray()
    stiff = np.sqrt(STIFF) * equations[:, : outcomes.means.size]
    return gradient, np.vstack([_roots(outcomes, weights), stiff])


def _smoothed(z: Floats, p: Floats, q: Floats, width: float) -> tuple[Floats, Floats]:
    """The density q if each outcome had normal noise, and how fast it falls as they rise."""
    order = np.flatnonzero(p > 0)[np.argsort(z[p > 0])]
    ranked, ratio = z[order], q[order] / p[order]
    floor, knots = ratio.min(), np.append(ranked[:: 1 + z.size // 300], ranked[-1])
    around = np.interp(knots[:, None] + width * _NOISE, ranked, ratio - floor)
    above = p * np.interp(z, knots, around.mean(axis=1))
    fall = p * np.interp(z, knots, np.maximum(-around @ _NOISE, 0) / (width * _NOISE @ _NOISE))
    mass = (q.sum() - floor) / max(above.sum(), 1e-9)
    return floor * p + mass * above, max(mass, 0) * fall


def _roots(outcomes: Outcomes, weights: Floats) -> Floats:
    """A matrix whose square is about the returns' covariance, times the sum of the weights."""
    if weights.size > ROWS:
        outcomes = outcomes.sample(stratified(weights, ROWS))
        weights = weights.sum() * outcomes.p
    centred = outcomes.returns - weights @ outcomes.returns / weights.sum()
    return np.asarray(centred * (np.sqrt(weights) / outcomes.scale)[:, None])
