"""Whether the auditor's table of returns is the one that was solved."""

import warnings

import numpy as np
import pandas as pd

from polyrisk.audits.benchmark import benchmark_faults, without_benchmark
from polyrisk.audits.statement import Statement, fingerprint
from polyrisk.audits.steps import remade
from polyrisk.audits.stored import Stored
from polyrisk.data.containers import is_partitioned
from polyrisk.data.scenarios import Scenarios
from polyrisk.documents.formats import label_texts
from polyrisk.errors import DataWarning, InputError
from polyrisk.inputs import DATED, Floats, listing
from polyrisk.portfolio.rules.constraints import measure_of

_OTHER_DATA = "the numbers are not those that were solved: another file, or one read another way"
_OTHER_STEPS = "the horizon, decay, means, views or stress are not those that the result used"
_BACKWARDS = "the drawdowns were taken over rows that were not in order of time; solve again"


def solved_table(
    problem: Stored,
    assets: list[str],
    statement: Statement,
    data: Scenarios,
    has_probabilities: bool,
) -> tuple[Scenarios, list[str]]:
    """The scenarios as they were solved, after any steps; or the faults."""
    given, data = data, data.origin or data
    data = data.changed(assets=pd.Index(label_texts(data.assets)))
    data = without_benchmark(problem, data)
    data, faults = _as_solved(problem, assets, data, statement)
    if not faults and has_probabilities:
        p = np.ones(len(data.p)) if (own := statement.probabilities) is None else np.asarray(own)
        if p.size != data.p.size or not np.allclose(p / p.sum(), data.p, rtol=1e-9, atol=0):
            faults = ["the probabilities are not those that the result used"]
    if faults:
        return data, faults
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        table = Scenarios.of(_arranged(data, assets), statement.probabilities)
        table = remade(table, problem)
    faults = [_OTHER_STEPS] * bool(given.steps and not _alike(given, table))
    faults += benchmark_faults(problem, table)
    return table, faults


def _alike(given: Scenarios, made: Scenarios) -> bool:
    values = given.values[:, pd.Index(label_texts(given.assets)).get_indexer(made.assets)]
    pairs = (values, made.values), (given.p, made.p)
    return all(a.shape == b.shape and np.allclose(a, b, rtol=1e-7, atol=1e-12) for a, b in pairs)


def _as_solved(
    problem: Stored, assets: list[str], data: Scenarios, statement: Statement
) -> tuple[Scenarios, list[str]]:
    """The rows in the order that was solved, or the faults. The first release did not sort them."""
    if (faults := _other_table(problem, assets, data)) != [_OTHER_DATA]:
        return data, faults
    places = np.arange(len(data.p))
    for rows in (data.rows.restore(places), places[::-1]) if isinstance(data.labels, DATED) else ():
        names = data.rows.sorted_names[rows]
        other = Scenarios.checked(data.values[rows], data.p[rows], names, data.assets)
        if not _other_table(problem, assets, other):
            risks = [statement.reported, *statement.constraints.limits]
            return other, [_BACKWARDS] * any(measure_of(risk).chronological for risk in risks)
    return data, faults


def _arranged(data: Scenarios, assets: list[str]) -> Scenarios:
    """With the result's order of assets, and without probabilities: the result holds its own."""
    values, p = _columns(data, assets), np.full(len(data.p), 1 / len(data.p))
    kept = {"indices": data.indices, "stated_per_year": data.per_year}
    return Scenarios.checked(values, p, data.rows.sorted_names, pd.Index(assets), **kept)


def _columns(data: Scenarios, assets: list[str]) -> Floats:
    if list(data.assets) == assets:
        return data.values
    if is_partitioned(data.values):
        raise InputError(f"open the partitioned table with its columns as {listing(assets)}")
    return data.returns[assets].to_numpy()


def _other_table(problem: Stored, assets: list[str], data: Scenarios) -> list[str]:
    if odd := sorted(set(assets) ^ set(data.assets)):
        return [f"the result and the data do not both have {listing(odd)}"]
    if (size := problem["scenarios"].number()) != len(data.p):
        return [f"the result is for {size:,.0f} scenarios, but the data have {len(data.p):,}"]
    return [_OTHER_DATA] * (fingerprint(_columns(data, assets)) != problem["sha256"].text())
