"""A portfolio with few holdings, from an optimum that ignores those rules."""

from collections.abc import Iterator

import numpy as np

from polyrisk.inputs import Floats, Ints
from polyrisk.lp.methods.integer.choices import Box, Choices, narrowed
from polyrisk.lp.methods.integer.quadratic import importance
from polyrisk.lp.methods.integer.trials import Trial, Trials

GRACE = 0.5  # seconds past the deadline that rounding may take, to have something to return
LAST_TRIES = 6  # and the solves that it gets after those
SURPLUS = 100  # holdings that one step leaves at most, since solves with more are slow


def rounded(choices: Choices, trials: Trials, relaxed: Trial, misses: int) -> Trial | None:
    """A portfolio that obeys the rules, by a short depth-first search. It gives up after so many
    boxes without a feasible point."""
    trial: Trial | None = relaxed
    box, waiting, late = choices.box, list[tuple[Iterator[Box], Floats]](), 0
    while misses > 0 and late <= LAST_TRIES:
        if trial is None:
            misses -= 1
        elif choices.obeyed(x := trial.point[: choices.n]):
            return trial
        else:
            share = 1 / 3 if trials.seconds(solves=8) > -GRACE else 1
            waiting.append((roundings(choices, trials, box, x, share), trial.point))
        if (following := next(((b, v) for boxes, v in waiting[::-1] for b in boxes), None)) is None:
            break
        late += trials.seconds() < -GRACE
        box, trial = following[0], trials.within(*following)
    return trial if trial and choices.obeyed(trial.point[: choices.n]) else None


def roundings(choices: Choices, trials: Trials, box: Box, x: Floats, share: float) -> Iterator[Box]:
    """Narrower boxes that shut out x, the most promising first. The first mends this `share` of
    what is wrong with x, and each of the last mends one holding."""
    optional = np.flatnonzero((x != 0) & (box[0] <= 0) & (box[1] >= 0))
    sizes, surplus = np.abs(x[optional]), int(np.count_nonzero(x)) - choices.most
    closed = narrowed(box, np.flatnonzero(x == 0), 0, 0)
    if (count := max(surplus, int((sizes < choices.least / 2).sum()))) > 0:
        if surplus > 0 and count < 3 * SURPLUS and not choices.small(x).any():
            sizes = importance(trials.program.outcomes, x)[optional]
        optional = optional[np.argsort(sizes)]
        count = max(1, int(share * count), count - SURPLUS) if optional.size else 0
        while count:  # a group may need some of them
            yield narrowed(closed, optional[:count], 0, 0)
            count //= 3
    if surplus > 0:
        yield from (narrowed(box, j, 0, 0) for j in optional[:, None])
        return
    small = np.flatnonzero(choices.small(x))
    small = small[np.argsort(-np.abs(x[small]))]
    if share == 1:
        yield choices.box_of(choices.of(x))
    yield _raised(choices, closed, x, small[: max(1, int(share * small.size))])
    yield narrowed(box, small[-1], 0, 0)
    yield _raised(choices, box, x, small[-1:])


def _raised(choices: Choices, box: Box, x: Floats, assets: Ints) -> Box:
    """With at least the least position in these assets, on the side that x takes."""
    return narrowed(box, assets, *choices.ranges[(x[assets] < 0).astype(int)].T)
