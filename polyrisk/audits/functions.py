"""The audit of a result whose proof needs more than the file holds: a function, or a solver."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from polyrisk.audits.findings import Finding, differences
from polyrisk.audits.measures import Handed
from polyrisk.audits.proofs import broken_rules, replay
from polyrisk.audits.statement import Statement
from polyrisk.audits.stored import Mismatch, Stored
from polyrisk.data.scenarios import Scenarios
from polyrisk.inputs import Floats, counted, listing
from polyrisk.lp.convex_rules import ConvexRules
from polyrisk.lp.measures.avar import Expectation
from polyrisk.lp.measures.base import Measure
from polyrisk.lp.precision import CONIC_TOLERANCE, TOLERANCE


def audit_with_functions(
    result: Stored, statement: Statement, table: Scenarios, handed: Handed
) -> Iterator[Finding]:
    """Whatever follows from the weights alone, and then what was left."""
    absent, rules = statement.absent, statement.constraints
    known = statement.reported not in absent
    limits = {risk: level for risk, level in rules.limits.items() if risk not in absent}
    rest = replace(
        statement,
        objective="risk",
        shown=0,
        risk=statement.reported if known else Expectation(),
        constraints=replace(rules, limits=limits),
    )
    problem = rest.problem(table)
    points = result["corners"].items() if statement.objective == "frontier" else [result]
    if not points:
        raise Mismatch("a frontier has at least one corner")
    weights = [point["weights"].vector(list(problem.rules.assets)) for point in points]
    broken, faults = list[str](), list[str]()
    for point, x in zip(points, weights, strict=True):
        replayed = replay(rest, problem, x, None)
        proof = replayed.proof
        if statement.convex:  # the conic solver keeps even the linear rules only this closely
            proof = replace(
                proof, certificate=replace(proof.certificate, precision=CONIC_TOLERANCE)
            )
        broken += broken_rules(problem, x, proof)
        names = ["expected_return", *["risk"] * known]
        figures = {name: getattr(replayed.portfolio, name) for name in names}
        faults += differences(point, figures, TOLERANCE * problem.unit)
    yield Finding.of("rules", broken, "the weights obey every rule that needs no function")
    said = "the risk and expected return follow" if known else "the expected return follows"
    yield Finding.of("figures", faults, f"{said} from the data")
    if absent:
        yield Finding("optimality", "not checked", lacking(absent))
    if statement.convex:
        yield _convex(statement.convex, handed, weights, problem.rules.size)
    if not absent:
        reason = "under convex rules the bound rests on the conic solver; solve again to confirm it"
        yield Finding("optimality", "not checked", reason)


def lacking(absent: Iterable[object]) -> str:
    return (
        f"{listing(map(repr, absent))} rests on code or a table that the result does not hold, "
        "so neither its value nor the proof is checked. Hand the function or its measure to "
        "pr.audit(result, data, function)"
    )


def _convex(names: tuple[str, ...], handed: Handed, xs: list[Floats], size: float) -> Finding:
    """The rules are the last functions that were handed over, in their order."""
    functions = [one for one in handed if callable(one) and not isinstance(one, Measure)]
    if len(functions) < len(names):
        wanted = f"{counted(len(names), 'function')}, for {listing(names)}"
        return Finding("convex rules", "not checked", f"hand pr.audit {wanted}")
    rules = ConvexRules(dict(zip(names, functions[-len(names) :], strict=True)), xs[0].size, size)
    if not rules.explicit:
        reason = "they have variables of their own, which only a solver can set"
        return Finding("convex rules", "not checked", reason)
    fault = max(rules.read(x / size)[0] for x in xs)
    faults = [f"the weights break them by {fault:.2g} of their size"] * (
        not fault <= CONIC_TOLERANCE
    )
    return Finding.of("convex rules", faults, f"the weights obey {listing(names)}")
