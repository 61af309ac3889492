"""Fewer outcomes to train a policy on, and fresh ones to try it on."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from polyrisk.data.oddities import already_judged
from polyrisk.data.outcomes import stage_outcomes
from polyrisk.data.scenarios import Returns, Scenarios
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Vector, count, labels_of, listing
from polyrisk.portfolio.plans.horizon import Horizon, _chain
from polyrisk.portfolio.plans.timeline import duration


def fewer_outcomes(
    returns: Returns, probabilities: Vector | None, states: Any, most: int, seed: int
) -> tuple[Scenarios, Any, dict[str, Any] | None]:
    """At most that many rows with the same mean, their states, and how they were drawn."""
    whole = Scenarios.of(returns, probabilities)
    table = whole.as_given()
    if count(most, "outcomes") >= table.p.size:
        return whole, states, None
    if np.ptp(table.p):
        raise InputError("rows with probabilities are outcomes already; leave out outcomes=")
    if states is not None:
        labelled = labels_of(states) is not None
        states = list(pd.Series(states).reindex(table.labels) if labelled else states)
        if len(states) != table.p.size:
            raise InputError(f"states: expected one for each of {table.p.size} rows")
    how: dict[str, Any] = {"method": "match", "seed": seed}
    with already_judged():
        rows = pd.DataFrame(table.values, columns=table.assets)
        found = stage_outcomes(rows, most, states, **how)
        fewer = Scenarios(found.returns, probabilities=found.probabilities, per_year=whole.per_year)
    return fewer, found.states, how | {"outcomes": most, "holding_period": 1, "states": states}


def with_outcomes(horizon: Horizon, returns: Returns | None, states: Any) -> Horizon | None:
    """A Markov chain keeps its transitions, and `states` names the state of each new row."""
    if returns is None:
        if states is not None:
            raise InputError("states describe the rows of fresh; give both")
        return None
    given, step, names = Scenarios.of(returns), horizon.step, horizon.names
    table, own, other = given.as_given(), step.per_year, given.per_year
    if own and other and not np.isclose(own, other, rtol=0.02):
        stage = duration(1, own)
        raise InputError(
            f"a row of fresh lasts {duration(1, other)}, but a stage lasts {stage}; give "
            f"Scenarios(returns).over({stage!r})"
        )
    growth = np.vstack([np.ones(len(step.assets)), 1 + _matched(table, step.assets)])
    if growth.min() < 0:
        raise InputError(f"fresh has a return of {growth.min() - 1:g}; the least possible is -1")
    chain: tuple[Any, Any, Any] = None, None, None
    if len(names) > 1:
        if states is None:
            raise InputError("the policy follows a Markov chain; give the states of the fresh rows")
        moves = horizon.p @ np.eye(len(names))[horizon.states]
        chain = pd.DataFrame(moves, names, names), states, names[horizon.start]
    elif states is not None and set(states) != set(names):
        raise InputError("the policy has no Markov chain, so the fresh rows take no states")
    p, led, _, _ = _chain(table, *chain)
    return replace(horizon, step=replace(step, growth=growth), p=p, states=led)


def _matched(table: Scenarios, assets: pd.Index) -> Floats:
    columns = table.assets.get_indexer(assets)
    if (columns < 0).any():
        raise InputError(f"fresh has no returns for {listing(assets[columns < 0])}")
    return np.asarray(table.values)[:, columns]
