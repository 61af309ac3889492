"""Branch and bound on warm solves, for a table too long for a MILP with a row for each scenario.

A node is a box, and the assets that count as held in it. The node of least bound goes first.
"""

import heapq
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from polyrisk.inputs import Bools, Floats
from polyrisk.lp.methods.integer.choices import Box, Choices, narrowed
from polyrisk.lp.methods.integer.trials import Trial, Trials


class Node(NamedTuple):
    lower: float
    number: int  # to break ties
    box: Box
    counted: Bools
    point: Floats  # the optimum of this box, or of one around it


def branched(
    choices: Choices, trials: Trials, relaxed: Trial, best: Trial, tolerance: float
) -> tuple[Trial, float]:
    """The best portfolio by the deadline, and a bound below every other."""
    box, numbers = choices.box, itertools.count(0, -1)
    nodes = [Node(relaxed.lower, next(numbers), box, (box[0] > 0) | (box[1] < 0), relaxed.point)]
    floor = best.lower  # below every node that has been closed
    while nodes and nodes[0].lower < best.value - tolerance and trials.seconds() > 0:
        lower, _, box, counted, point = heapq.heappop(nodes)
        x = point[: choices.n]
        if ((box[0] <= x) & (x <= box[1])).all():
            for child in _children(choices, box, counted, x):
                heapq.heappush(nodes, Node(lower, next(numbers), *child, point))
        elif trial := trials.within(box, point):
            if choices.obeyed(trial.point[: choices.n]):
                best, floor = min(best, trial, key=lambda t: t.value), min(floor, trial.lower)
            else:
                lower = max(lower, trial.lower)
                heapq.heappush(nodes, Node(lower, next(numbers), box, counted, trial.point))
    return best, min(floor, nodes[0].lower) if nodes else floor


def _children(choices: Choices, box: Box, counted: Bools, x: Floats) -> Iterator[tuple[Box, Bools]]:
    """Nodes that between them have every allowed portfolio of this one."""
    crowded = np.count_nonzero(x) > choices.most
    if crowded and counted.sum() >= choices.most:
        yield narrowed(box, np.flatnonzero(~counted), 0, 0), counted
        return
    doubtful = ~counted if crowded else choices.small(x)
    j = np.argmax(np.abs(x) * doubtful, keepdims=True)
    if not counted[j]:
        yield narrowed(box, j, 0, 0), counted
    counted = counted | (np.arange(choices.n) == j)
    if counted.sum() > choices.most:
        return
    for ends in choices.ranges:
        child = narrowed(box, j, *ends)
        if (child[0] <= child[1]).all():
            yield child, counted
