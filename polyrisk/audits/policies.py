"""The audit of a policy, or of a strategy on a lattice: both bounds, from the stored evidence."""

import math
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeAlias

import numpy as np
import pandas as pd

from polyrisk.audits.findings import ESTIMATES, Finding, differences
from polyrisk.audits.functions import lacking
from polyrisk.audits.measures import Absent, Handed, read_measure
from polyrisk.audits.policy_statement import Data, SavedRule, read_rule
from polyrisk.audits.stored import Mismatch, Stored
from polyrisk.documents.fields import by_label, by_row, certificate_fields
from polyrisk.dynamic.multistage.lattices.branches import given
from polyrisk.dynamic.multistage.lattices.evidence import read_mixtures, read_multipliers
from polyrisk.dynamic.multistage.lattices.lower_proof import lower_bound
from polyrisk.dynamic.multistage.lattices.program import stage_measures
from polyrisk.dynamic.multistage.lattices.upper_proof import chain_of, upper_bound
from polyrisk.dynamic.multistage.sddp.stage import Stage
from polyrisk.dynamic.multistage.solve import TOLERANCE
from polyrisk.inputs import Floats, counted
from polyrisk.lp.measures.base import Measure
from polyrisk.lp.measures.registry import trusted
from polyrisk.portfolio.rules.constraints import measure_of

Parts: TypeAlias = Generator[str | Finding, None, Floats | None]

LOWER = "lower bound"  # the topic that marks the audit of a policy
_NO_EVIDENCE = (
    "the file holds no evidence for its bounds. To get it, train again with evidence=True, or "
    "with --evidence"
)
_SEARCH = (
    "bounds, except those of the last pass. They record the search, and are no part of the proof"
)


def audit_policy(result: Stored, data: Data, handed: Handed) -> Iterator[str | Finding]:
    """`result` is a saved file, or the JSON of `polyrisk policy`, whose evidence is such a file."""
    saved = result if result.get("format") else result.get("evidence")
    if not saved:
        yield f"Policy of least nested {result['measure'].text()}"
        yield Finding("optimality", "not checked", _NO_EVIDENCE)
        return
    rule = read_rule(saved.value)
    yield from rule.lines()
    yield (found := rule.data(data))
    if found.verdict == "failed":
        return
    claim = "the risk, the gap and the reason to stop agree with the two bounds"
    yield Finding.of("figures", list(_inconsistent(rule)), claim)
    first = yield from _bounds(rule, saved, handed)
    if saved is not result:
        claim = "the result states the bounds and today's trades of the policy that was proved"
        yield Finding.of("result", list(_misreported(result, rule, first)), claim)
    yield Finding(ESTIMATES, "not checked", _SEARCH, tuple(_history(result["bounds"])))


def _inconsistent(rule: SavedRule) -> Iterator[str]:
    trained, proof = rule.trained, rule.trained.certificate
    if trained.bounds[-1:, 1:].tolist() != [[proof.lower, proof.upper]]:
        yield "the bounds of the last pass are not those of the certificate"
    if proof.precision != TOLERANCE or not all(
        0 <= x <= TOLERANCE for x in proof.residuals.values()
    ):
        yield f"the certificate's residuals must be from 0 to {TOLERANCE:g}"
    elif proof.ok != (trained.stopped == "gap"):
        gap = f"the gap is {proof.gap:.3g} and {proof.tolerance:.3g} is allowed"
        yield f"it is said to have stopped on {trained.stopped}, but {gap}"


def _bounds(rule: SavedRule, saved: Stored, handed: Handed) -> Parts:
    """It returns the first decision, if that was proved."""
    if not saved.get("evidence"):
        yield Finding("optimality", "not checked", _NO_EVIDENCE)
        return None
    measures = [_measure(stored, handed) for stored in saved["measures"].items()]
    if len(measures) != rule.program.depth:
        raise Mismatch(f"measures needs one for each of the {rule.program.depth} stages")
    if absent := list(dict.fromkeys(one for one in measures if isinstance(one, Absent))):
        yield Finding("optimality", "not checked", lacking(absent))
        return None
    if rule.measure not in (repr(measures[0]), repr(measures), repr(tuple(measures))) or (
        rule.measure == repr(measures[0]) and len(set(map(repr, measures))) > 1
    ):
        raise Mismatch(f"measure is {rule.measure!r:.60}, but the measures by stage are others")
    stages = rule.program.measured(stage_measures(measures, rule.program.p))
    with _fitting():
        yield _lower(rule, stages, saved["evidence"]["lower"])
        return (yield from _upper(rule, stages, saved["evidence"]["upper"]))


def _measure(stored: Stored, handed: Handed) -> Measure:
    stored.named()
    return measure_of(read_measure(Stored(stored.value | {"relative": False}, stored.keys), handed))


def _lower(rule: SavedRule, stages: Sequence[Stage], stored: Stored) -> Finding:
    stated = rule.trained.certificate.lower
    if stated == -math.inf:
        return Finding(LOWER, "passed", "none is claimed")
    if any(trusted(given(stage.measure)) for stage in stages):
        reason = "it rests on worst cases from your function, which the evidence cannot confirm"
        return Finding(LOWER, "not checked", reason)
    proof = [read_multipliers(own.value) for own in stored.items()]
    bound, fault = lower_bound(stages, rule.program.start, proof)
    cuts = counted(sum(own.markov_states.size for own in proof), "cut")
    claim = f"by weak duality through {cuts}, no policy risks less than {stated:.10g}"
    return Finding.of(LOWER, _faults(rule, stated, bound, fault, "multipliers"), claim)


def _upper(rule: SavedRule, stages: Sequence[Stage], stored: Stored) -> Parts:
    stated, vertices = rule.trained.certificate.upper, rule.trained.vertices
    chain = chain_of(stages, rule.program.start, vertices, stated < math.inf)
    replay = upper_bound(stages, chain, [read_mixtures(own.value) for own in stored.items()])
    faults = _faults(rule, stated, replay.risk, replay.fault, "decisions")
    for t, (own, found) in enumerate(zip(vertices, replay.vertices, strict=True)):
        if not np.allclose(np.vstack(own), np.vstack(found), rtol=1e-9, atol=1e-9):
            faults.append(f"the risks of anchors[{t}] do not follow from the decisions")
    count = sum(len(own) for stage in vertices for own in stage)
    claim = f"from {count:,} vertices the decisions obey the rules, and risk at most {stated:.10g}"
    yield Finding.of("upper bound", faults, claim if stated < math.inf else "none is claimed")
    return replay.first


def _faults(rule: SavedRule, stated: float, bound: float, fault: float, what: str) -> list[str]:
    faults = [f"the {what} miss their conditions by {fault:.2g}"] * (not fault <= TOLERANCE)
    if not math.isclose(stated / rule.unit, bound, rel_tol=1e-8, abs_tol=1e-8):
        faults.append(
            f"it is stated as {stated:.10g}, but the {what} give {bound * rule.unit:.10g}"
        )
    return faults


@contextmanager
def _fitting() -> Iterator[None]:
    try:
        yield
    except (ValueError, LookupError, TypeError) as error:
        raise Mismatch(f"the evidence does not fit the problem ({error})") from None


def _misreported(result: Stored, rule: SavedRule, first: Floats | None) -> Iterator[str]:
    proof, trained = rule.trained.certificate, rule.trained
    figures = {"measure": rule.measure, "risk": proof.upper, "stopped": trained.stopped}
    yield from differences(result, figures | {"certificate": certificate_fields(proof)}, 0)
    last = {"lower": proof.lower, "upper": proof.upper}
    yield from (
        fault for row in result["bounds"].items()[-1:] for fault in differences(row, last, 0)
    )
    recorded = {key: x for key, x in rule.settings().items() if result["settings"].get(key)}
    yield from differences(result["settings"], recorded, 0)
    if first is not None and first.size:
        now = rule.program.initial * rule.unit
        after = pd.Series(first[: now.size] * rule.unit, now.index)
        weight = after / (after.sum() or np.nan)
        trades = pd.DataFrame({"now": now, "trade": after - now, "after": after, "weight": weight})
        yield from differences(result, {"trades": by_row(trades)}, TOLERANCE * rule.unit)
        yield from differences(result, {"weights": by_label(weight)}, TOLERANCE)


def _history(bounds: Stored) -> Iterator[tuple[str | int, ...]]:
    """The figures of each pass that no check covers, which are noted as listed."""
    rows = bounds.items()
    for row in rows:
        cells = row.items() if isinstance(row.value, list) else list(row.named().values())
        for cell in cells[:-2] if row is rows[-1] else cells:
            bounds.read.add(cell.keys)
            yield cell.keys
