"""Bounds on a convex measure from its definition, which use none of its formulas."""

import numpy as np

from polyrisk.inputs import Floats, Ints
from polyrisk.lp.measures.shortfall import Convex, riskiest
from polyrisk.lp.measures.terms import dot


def least_cash(measure: Convex, z: Floats, p: Floats) -> Floats:
    """The primal: the least cash that makes z acceptable, along the last axis."""
    return np.asarray(_roots(measure, z, measure.models(p)).max(axis=0))


def fenchel_bound(measure: Convex, z: Floats, p: Floats) -> Floats:
    """The dual: any slopes y give `risk >= (-E yZ - E conjugate(y) / aversion) / E y`, and the
    slopes at the primal's solution give the best bound."""
    models = measure.models(p)
    roots = _roots(measure, z, models)
    model = riskiest(models, roots)
    weights = measure.tilted(-z - roots.max(axis=0)[..., None], model)
    slopes = weights / np.where(model > 0, model, 1)
    cost = dot(model, np.where(model > 0, measure.loss.cost(slopes), 0)) / measure.aversion
    return np.asarray((-dot(weights, z) - cost) / weights.sum(axis=-1))


def _roots(measure: Convex, z: Floats, models: Floats) -> Floats:
    from scipy.optimize.elementwise import find_root

    reach = 2 * np.where(models > 0, np.abs(z), 0).max(axis=-1)
    reach[reach == 0] = 1
    shares = np.zeros(reach.size)

    def excess(share: Floats, unsettled: Ints) -> Floats:
        shares[unsettled] = share
        cash = reach * shares.reshape(reach.shape)
        found = measure.loss.excess(measure.scaled(-z - cash[..., None]), models)
        return np.asarray(np.arcsinh(np.minimum(found.ravel()[unsettled], 1e300)))

    ends, tolerances = (shares - 1, shares + 1), {"xatol": 1e-16}
    found = find_root(excess, ends, args=(np.arange(reach.size),), tolerances=tolerances)
    # The acceptable end of the bracket: beyond the other, a steep loss may overflow.
    share = np.where(found.f_x <= 0, found.x, np.maximum(*found.bracket))
    return np.asarray(reach * share.reshape(reach.shape))


def off_simplex(q: Floats) -> float:
    """How far the rows of q are from being probability vectors."""
    return float(np.max([0, -q.min(), np.abs(q.sum(axis=-1) - 1).max()]))
