"""The parts of the constraints that only the data can give a meaning."""

from dataclasses import replace

import numpy as np

from polyrisk.data.containers import is_partitioned
from polyrisk.data.files.reading import label
from polyrisk.data.scenarios import Scenarios
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, listing, suggestion
from polyrisk.portfolio.rules.constraints import Constraints

_PLAIN = Constraints()


def bound(scenarios: Scenarios, given: Constraints | None) -> tuple[Scenarios, Constraints]:
    """The table without a column that `benchmark_returns` names, and the constraints with that
    column's returns, and with `cost_horizon` in rows. A second call changes nothing."""
    if not isinstance(given := _PLAIN if given is None else given, Constraints):
        raise InputError(f"constraints must be a Constraints, not {given!r}")
    if isinstance(given.cost_horizon, str):
        given = replace(given, cost_horizon=given.cost_rows(scenarios))
    if isinstance(name := given.benchmark_returns, str):
        scenarios = without_column(scenarios, name)
        given = replace(given, benchmark_returns=scenarios.rows.restore(_index(scenarios, name)))
    return scenarios, given


def without_benchmarks(scenarios: Scenarios, *given: Constraints | None) -> Scenarios:
    """The table whose assets all these constraints share."""
    for one in given:
        scenarios = without_column(scenarios, getattr(one, "benchmark_returns", None))
    return scenarios


def without_column(scenarios: Scenarios, name: object) -> Scenarios:
    """With this column, if it is among the assets, moved to the indices."""
    if not isinstance(name, str) or (kept := scenarios.assets.map(str) != name).all():
        return scenarios
    if is_partitioned(scenarios.values):
        raise InputError(
            f"benchmark_returns: {name!r} cannot be taken out of a partitioned table; leave the "
            "column out, and give its returns"
        )
    if not kept.any():
        raise InputError(f"benchmark_returns: {name!r} is the only column, so no asset is left")
    return scenarios.changed(
        values=scenarios.values[:, kept],
        origin=scenarios.origin and without_column(scenarios.origin, name),
        means=scenarios.means[kept],
        assets=scenarios.assets[kept],
        indices={**(scenarios.indices or {}), name: scenarios.values[:, kept.argmin()].copy()},
    )


def _index(scenarios: Scenarios, name: str) -> Floats:
    if name not in (indices := scenarios.indices or {}):
        hint = suggestion(name, [*indices, *scenarios.assets])
        raise InputError(f"benchmark_returns: the returns have no column {name!r}{hint}")
    if scenarios.stress_rows and np.isnan(indices[name][-scenarios.stress_rows :]).any():
        raise InputError(
            f"benchmark_returns: {name!r} has no value in a stress scenario; add that column to "
            "the stress table"
        )
    if (blank := ~np.isfinite(indices[name])).any():
        raise InputError(
            f"benchmark_returns: {name!r} has no return for "
            f"{listing(map(label, scenarios.labels[blank]))}. Give it one in each, or leave those "
            "rows out"
        )
    return indices[name]
