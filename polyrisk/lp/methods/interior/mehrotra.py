"""Mehrotra's predictor-corrector steps along the central path."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from polyrisk import status
from polyrisk.inputs import Bools, Floats
from polyrisk.lp.methods.interior.form import Form
from polyrisk.lp.methods.interior.system import System

_STEPS = 100
_STALL = 12  # steps in which the error must halve


class Iterate(NamedTuple):
    """The unknowns; the inequalities' slacks and duals; and the lines' duals."""

    point: Floats
    slacks: Floats
    duals: Floats
    prices: Floats


class Progress(NamedTuple):
    """`error` is the gap, or what is left of the first residuals if that is more. An inequality
    is `binding` if its slack shrinks faster than its dual, which no scaling can mislead."""

    iterate: Iterate
    error: float
    binding: Bools


def central_path(form: Form, hessian: Floats | None = None) -> Iterator[Progress]:
    """Ever better iterates. It ends if they stop improving, as when there is no optimum."""
    now, errors, infeasible = _first(form), list[float](), np.ones(2)
    for _ in range(_STEPS):
        try:
            with np.errstate(all="ignore"):
                later, lengths = _step(form, hessian, now)
        except np.linalg.LinAlgError:
            return
        infeasible *= 1 - lengths
        errors.append(max(float(later.slacks @ later.duals), *infeasible))
        if not np.isfinite(errors[-1]) or not np.abs(later.point).max() < 1e12:
            return
        status.post(f"interior point step {len(errors)}, gap {errors[-1]:.0e}")
        yield Progress(later, errors[-1], later.slacks * now.duals < later.duals * now.slacks)
        if len(errors) > 2 * _STALL and errors[-1] > errors[-_STALL] / 2:
            return
        now = later


def _first(form: Form) -> Iterate:
    slacks = np.maximum(form.inequalities @ form.start - form.floors, 1 / form.weights.stop)
    return Iterate(form.start, slacks, form.typical_dual / slacks, np.zeros(len(form.lines)))


def _step(form: Form, hessian: Floats | None, now: Iterate) -> tuple[Iterate, Floats]:
    u, t, y, prices = now
    system = System(form, y / t, hessian)
    gradient = form.cost - form.transpose @ y - prices @ form.lines
    if hessian is not None:
        gradient[form.weights] += hessian @ u[form.weights]
    gradient = form.folded(gradient)
    gradient[form.fixed] = 0
    off_rows, off_lines = form.inequalities @ u - form.floors - t, form.lines @ u

    def direction(products: Floats) -> Iterate:
        """The step that changes each `slack · dual` by so much."""
        side = form.transpose @ ((products - y * off_rows) / t) - gradient
        du, dprices = system.solve(side, -off_lines)
        dt = form.inequalities @ du + off_rows
        return Iterate(du, dt, (products - y * dt) / t, dprices)

    def lengths(step: Iterate, share: float) -> Floats:
        falls = -(step.slacks / t).min(initial=0), -(step.duals / y).min(initial=0)
        found = share / np.maximum(falls, share)
        return found if hessian is None else np.full(2, found.min())

    step, gap = direction(-t * y), float(t @ y)
    primal, dual = lengths(step, 1)
    centring = ((t + primal * step.slacks) @ (y + dual * step.duals) / gap) ** 3 if gap else 0
    step = direction(centring * gap / max(t.size, 1) - t * y - step.slacks * step.duals)
    primal, dual = taken = lengths(step, 0.9995 if centring < 1e-3 else 0.98)
    moved = u + primal * step.point, t + primal * step.slacks
    return Iterate(*moved, y + dual * step.duals, prices + dual * step.prices), taken
