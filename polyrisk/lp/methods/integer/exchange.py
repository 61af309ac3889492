"""Better portfolios with few holdings, by exchanging some of them for others."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from polyrisk.errors import SolverError
from polyrisk.inputs import Floats
from polyrisk.lp.methods.integer.choices import Box, Choices, narrowed
from polyrisk.lp.methods.integer.quadratic import proposal
from polyrisk.lp.methods.integer.rounding import roundings
from polyrisk.lp.methods.integer.trials import Trial, Trials
from polyrisk.lp.precision import SEARCH_TOLERANCE

WARMTH = 0.07  # the loss that a step may take, as a share of the gap
WARMING = 40  # failures that add as much again
STEP, CAUTIONS = 1.12, (0.2, 5.0)  # a change in the model's caution, and its range
DROPS = 3  # solves in which an exchange must come back within the rules


def exchanges(
    choices: Choices, trials: Trials, best: Trial, lower: float, rng: np.random.Generator
) -> Iterator[tuple[Trial, int]]:
    """After each exchange until the deadline, the best portfolio and the failures since it.

    The walk takes small losses too, as in simulated annealing, to leave a local optimum. It grows
    bolder when it goes nowhere, and more cautious when it overshoots.
    """
    current, failures, caution, seen = best, 0, 1.0, set[int]()
    while trials.seconds(solves=2) > 0:
        failures, found, new = failures + 1, None, False
        warmth = WARMTH * (1 + failures / WARMING) * (best.value - lower)
        with suppress(SolverError, np.linalg.LinAlgError):  # it loses one guess, and no bound
            box, near = _proposed(choices, trials, current, caution, rng)
            if new := (key := hash(box.tobytes())) not in seen:
                seen.add(key)
                ceiling = current.value + warmth * rng.exponential()
                found = _settled(choices, trials, box, near, ceiling)
        if not new or (found and abs(found.value - current.value) < SEARCH_TOLERANCE):
            caution = max(caution / STEP, CAUTIONS[0])
        elif found is None:
            caution = min(caution * STEP, CAUTIONS[1])
        current = found or current
        if current.value < best.value - SEARCH_TOLERANCE / 10:
            best, failures = current, 0
        yield best, failures


def _proposed(
    choices: Choices, trials: Trials, current: Trial, caution: float, rng: np.random.Generator
) -> tuple[Box, Floats]:
    """A box, and a point near its optimum. Half the boxes keep the present holdings too, so that
    a solve picks what to drop, knowing every rule."""
    x, count = current.point[: choices.n], choices.most
    if choices.least:
        count = int(np.clip(np.count_nonzero(x) + rng.integers(-1, 2), 1, count))
    y = proposal(trials.program, choices.box, current.solution, count, caution, rng)
    if rng.random() < 0.5:
        return choices.box_of(choices.of(y)), np.append(y, current.point[choices.n :])
    return narrowed(choices.box, np.flatnonzero((x == 0) & (y == 0)), 0, 0), current.point


def _settled(
    choices: Choices, trials: Trials, box: Box, near: Floats, ceiling: float
) -> Trial | None:
    """The box's optimum, rounded. None once it is above the ceiling: rounding only adds to it."""
    for _ in range(1 + DROPS):
        trial = trials.within(box, near)
        if trial is None or trial.value > ceiling:
            break
        if choices.obeyed(x := trial.point[: choices.n]):
            return trial
        following = next(roundings(choices, trials, box, x, share=1), None)
        if following is None or trials.seconds() <= 0:
            break
        box, near = following, trial.point
    return None
