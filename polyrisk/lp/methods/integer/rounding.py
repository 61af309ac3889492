"""A first portfolio with few holdings, from the optimum that ignores those rules."""

from collections.abc import Callable, Iterator

import numpy as np

from polyrisk.inputs import Floats
from polyrisk.lp.checks.certificate import Proof
from polyrisk.lp.methods.integer.choices import Box, Choices, narrowed


def rounded(
    choices: Choices, relaxed: Proof, within: Callable[[Box], Proof | None]
) -> Proof | None:
    """A portfolio that obeys the rules, by a short depth-first search. It ignores the deadline,
    so that there is usually something to return. `within` gives the optimum in a box, if any."""
    proof: Proof | None = relaxed
    box, waiting, seen = choices.box, list[Box](), set[bytes]()
    for _ in range(50 + 2 * choices.n):
        if proof is not None:
            x = proof.solution.point[: choices.n]
            if np.count_nonzero(x) <= choices.most and not choices.small(x).any():
                return proof
            waiting += reversed(list(_roundings(choices, box, x)))
        if not waiting:
            break
        key = (box := waiting.pop()).tobytes()
        proof = None if key in seen else within(box)
        seen.add(key)
    return None


def _roundings(choices: Choices, box: Box, x: Floats) -> Iterator[Box]:
    """Narrower boxes that shut out x, the most promising first."""
    order, surplus = np.argsort(np.abs(x)), np.count_nonzero(x) - choices.most
    if surplus > 0:
        optional = order[((x != 0) & (box[0] <= 0) & (box[1] >= 0))[order]]
        if optional.size:
            smallest = optional[: max(1, surplus // 3)]
            yield narrowed(box, np.append(smallest, np.flatnonzero(x == 0)), 0, 0)
        yield from (narrowed(box, j, 0, 0) for j in optional)
    else:
        j = order[choices.small(x)[order]][0]
        options = narrowed(box, j, 0, 0), narrowed(box, j, *choices.ranges[int(x[j] < 0)])
        yield from options if abs(x[j]) < choices.least / 2 else options[::-1]
