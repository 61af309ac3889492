"""From an interior point near the optimum to the optimum itself.

Once it is known which inequalities bind, the point and the duals each solve a linear system. Its
matrix is the Newton system's, with weight 1 on those inequalities and almost none on the others,
so one more factor and a few refinements give both. Where the optimum is not unique, they give the
nearest point of the optimal face.
"""

import numpy as np

from polyrisk.inputs import Floats
from polyrisk.lp.methods.interior.form import Form
from polyrisk.lp.methods.interior.mehrotra import Progress
from polyrisk.lp.methods.interior.system import System
from polyrisk.lp.program import Solution

_SLIGHT, _REFINEMENTS = 1e-9, 8


def vertex(form: Form, progress: Progress) -> Solution:
    (u, _, duals, prices), binding = progress.iterate, progress.binding
    system, duals = System(form, np.where(binding, 1, _SLIGHT)), duals * binding
    for _ in range(_REFINEMENTS):
        off_rows = binding * (form.floors - form.inequalities @ u)
        gradient = form.folded(form.cost - form.transpose @ duals - prices @ form.lines)
        gradient[form.fixed] = 0
        if max(np.abs(off_rows).max(initial=0), np.abs(gradient).max()) < 1e-14:
            break
        u = u + system.solve(form.transpose @ off_rows, -form.lines @ u)[0]
        u[form.outcomes] = form.returns @ u[form.weights]
        change, repriced = system.solve(gradient, 0 * prices)
        duals, prices = duals + binding * (form.inequalities @ change), prices - repriced
    # A line between its sides has no price, where rounding would leave a little.
    pressed = form.fixed | (np.bincount(form.bounded, binding[form.bounds], form.size) > 0)
    return form.solution(u, duals, prices * pressed[form.values])


def on_its_bounds(form: Form, progress: Progress) -> Floats:
    """The point, moved onto the bounds that it all but touches, and still on its lines."""
    u, slacks, *_ = progress.iterate
    touching = np.zeros(slacks.size, dtype=bool)
    touching[form.bounds] = (form.bounded < form.weights.stop) & (slacks[form.bounds] < 1e-8)
    if not slacks[touching].max(initial=0) > 1e-12:
        return u
    system = System(form, 1 / np.where(touching, 1e-12, slacks + 1e-10) ** 2)
    side = form.transpose @ (touching * 1e24 * (form.floors - form.inequalities @ u))
    moved = u + system.solve(side, -form.lines @ u)[0]
    fault = max((form.floors - form.inequalities @ moved).max(), *np.abs(form.lines @ moved))
    return moved if fault < 1e-10 else u
