"""Mehrotra's predictor-corrector steps along the central path."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from polyrisk import status
from polyrisk.inputs import Bools, Floats
from polyrisk.lp.methods.interior.form import Form
from polyrisk.lp.methods.interior.system import System

_STEPS = 100
_STALL = 16  # steps in which the error must halve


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


def central_path(
    form: Form, hessian: Floats | None = None, last: Iterate | None = None, retreat: float = 1
) -> Iterator[Progress]:
    """Ever better iterates. It ends if they stop improving, as when there is no optimum.
    It starts from any `last` iterate, moved by the share `retreat` towards the cold start."""
    now, errors, infeasible = _first(form), list[float](), np.full(2, float(retreat))
    if last is not None:
        now = Iterate(*(old + retreat * (cold - old) for old, cold in zip(last, now, strict=True)))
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
    # A steep cost drives the outcomes far from the start, so their inequalities get more room.
    room = np.full(slacks.size, 1 + 3 * np.abs(form.program.cost).mean())
    room[form.bounds][form.bounded < form.variables.stop] = 1
    return Iterate(form.start, room * slacks, 0.3 * form.shares / slacks, np.zeros(len(form.lines)))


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
    # After a very short predictor, the whole of its second-order term would only mislead.
    second = step.slacks * step.duals * min(1, 3 * primal, 3 * dual)
    step = direction(centring * gap * form.shares / form.shares.sum() - t * y - second)
    primal, dual = taken = lengths(step, 0.9995 if centring < 1e-3 else 0.995)
    moved = u + primal * step.point, t + primal * step.slacks
    if system.wide:
        moved[0][form.outcomes] = form.returns @ moved[0][form.weights]
    return Iterate(*moved, y + dual * step.duals, prices + dual * step.prices), taken
