"""The forward pass, which chooses the states where the bounds are tightened."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from polyrisk.dynamic.multistage.sddp.bounds import ROUNDS, Lower, Upper
from polyrisk.dynamic.multistage.sddp.stage import distinct
from polyrisk.inputs import Floats, Ints

SIBLINGS = 4  # states taken at each stage of the widest path
PATHS = 4  # drawn for each trial state
VERTICES = 2.2  # for each trial state
REACH = 1e3  # the largest state of the widest path, against the first
CAUTION = 0.15  # the inner decision's share: the outer one alone seeks out its cuts' errors


class Trials(NamedTuple):
    """The states that one stage hands on. The first get cuts by solves, and the `others` get them
    without. `vertices` are more, since they cost less."""

    states: Floats
    others: Floats
    vertices: Floats


def forward(
    lower: Lower, upper: Upper, initial: Floats, size: int, rng: np.random.Generator
) -> Iterator[Trials]:
    """Stage by stage, the states of the widest path and of many drawn ones.

    Paths are drawn mostly by the worst case, as the bounds depend on that. One in eight is drawn
    by the true probabilities, so that the policy also knows where it is likely to be.
    """
    paths = PATHS * size
    states, markov_states = np.tile(initial, (paths, 1)), np.zeros(paths, dtype=np.intp)
    plain = np.where(np.arange(paths) % 8 == 7, 1, 0.1)[:, None]
    for t, widest in enumerate(_widest(lower, upper, initial)):
        stage, reached = lower.stages[t], widest
        if len(states):
            odds = plain * stage.p[markov_states]
            odds += (1 - plain) * lower.worst_cases(t, states, markov_states)
            below = odds.clip(0).cumsum(axis=1)
            outcomes = (rng.random((len(states), 1)) * below[:, -1:] >= below).sum(axis=1)
            alive, states = _decided(lower, upper, t, outcomes, states)
            markov_states, plain = stage.markov_states[outcomes[alive]], plain[alive]
            reached = distinct(np.vstack([widest, states]))
        cuts, vertices = len(widest) + size, len(widest) + int(VERTICES * size)
        if len(reached) > cuts:
            slopes = lower.slopes(t, int(np.bincount(markov_states).argmax()), reached)
            reached = reached[_spread(reached, slopes, len(widest), vertices, rng)]
        yield Trials(reached[:cuts], reached[cuts:], reached[:vertices])


def _decided(
    lower: Lower, upper: Upper, t: int, outcomes: Ints, states: Floats
) -> tuple[Ints, Floats]:
    """The paths that can go on, and the states that they hand on."""
    cases, case = np.unique(np.column_stack([outcomes, states]), axis=0, return_inverse=True)
    given = t, cases[:, 0].astype(np.intp), cases[:, 1:]
    bold, safe, case = lower.at(*given, rounds=1), upper.at(*given).points, case.ravel()
    alive = np.flatnonzero(bold.values[case] != np.inf)
    return alive, (bold.states + CAUTION * np.nan_to_num(safe - bold.states))[case[alive]]


def _spread(
    states: Floats, slopes: Floats, first: int, count: int, rng: np.random.Generator
) -> Ints:
    """An order in which each of `count` states tends to be far from all before it. Distance is the
    change in the slopes times that in the state, which bounds the error of a cut or a mixture."""
    own, ones = np.vecdot(states, slopes), np.ones(len(states))
    left = np.column_stack([-states, -slopes, own, ones])
    right = np.column_stack([slopes, states, ones, own])
    left *= rng.random((len(states), 1))  # or the rarest states would always come first
    distances, chosen = ones * np.inf, []
    for i in range(min(count, len(states))):
        chosen.append(k := i if i < first else int(distances.argmax()))
        np.minimum(distances, left @ right[k], out=distances)
        distances[k] = -np.inf
    return np.append(chosen, np.flatnonzero(distances > -np.inf))


def _widest(lower: Lower, upper: Upper, state: Floats) -> Iterator[Floats]:
    """The states along the path where the bounds are furthest apart, each with the next best of
    its siblings. Outcomes count by their own probability as well as by the worst case, which may
    give them none. This path alone would close the gap in the end."""
    markov_state, reach = 0, REACH * np.abs(state).max(initial=1)
    for t, stage in enumerate(lower.stages[:-1]):
        p = stage.p[markov_state]
        possible, high = np.flatnonzero(p), np.zeros(p.size)
        states = np.tile(state, (possible.size, 1))
        lower.at(t, possible[:1], states[:1], ROUNDS)  # cuts that cost no solves sharpen the path
        low = lower.at(t, possible, states)
        if (low.values == np.inf).any():
            return
        high[possible], known = upper.at(t, possible, states).values, np.nan_to_num(low.values)
        if (unknown := np.isinf(high[possible])).any():  # the worst one's vertices serve the rest
            score = np.where(unknown, known, -np.inf)
        else:
            score = (p + stage.risks(markov_state, high)[1])[possible] * (high[possible] - known)
        order = np.argsort(-score)[:SIBLINGS]
        # The best outcome at every stage would compound to sizes at which the LPs fail.
        sizes = np.abs(low.states[order]).max(axis=1, keepdims=True, initial=reach)
        yield distinct(reached := low.states[order] * (reach / sizes))
        state, markov_state = reached[0], int(stage.markov_states[possible[order[0]]])
