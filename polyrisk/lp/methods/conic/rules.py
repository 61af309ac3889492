"""Convex rules, given as functions of a cvxpy vector of weights."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from polyrisk.errors import SolverError, UnboundedError
from polyrisk.inputs import Floats
from polyrisk.lp.checks.certificate import Proof
from polyrisk.lp.methods.chooser import Solver
from polyrisk.lp.methods.conic.clarabel import NOISE, Conic
from polyrisk.lp.methods.conic.clauses import clauses_of, reading
from polyrisk.lp.program import Program
from polyrisk.portfolio.rules.rows import Rules


class ConvexSolver:
    """A `Route` by Clarabel, unless the optimum without the convex rules obeys them anyway."""

    def __init__(self, program: Program, rules: Rules) -> None:
        import cvxpy as cp

        self.program = replace(program, tighten=partial(rules.tighten, noise=NOISE))
        self._relaxation = Solver(program)
        self._x = cp.Variable(len(rules.assets), name="weights")
        self._rules = {
            name: clauses_of(name, rule, self._x, rules.size) for name, rule in rules.convex.items()
        }
        self._constraints = [clause.scaled for rule in self._rules.values() for clause in rule]

    @cached_property
    def _conic(self) -> Conic:
        return Conic(self.program, self._x, self._constraints)

    def minimize(self, cost: Floats | None = None, *, near: bool = True) -> Proof:
        cost = self.program.cost if cost is None else cost
        # A rule with variables of its own can be checked only once a solver has set them.
        if all(v is self._x for c in self._constraints for v in c.variables()):
            with suppress(UnboundedError):
                proof = self._checked(self._relaxation.minimize(cost, near=near), priced=False)
                if proof.certificate.ok:
                    return proof
        fault = "Clarabel found no answer"
        for attempt in self._conic.attempts(cost):
            proof = self._checked(attempt, priced=True)
            if proof.certificate.ok:
                return proof
            gap, residuals = proof.certificate.gap, dict(proof.certificate.residuals)
            fault = f"Clarabel's answer failed its check (gap {gap:.2g}, residuals {residuals})"
        raise SolverError(
            f"{fault}. The usual causes are convex rules that can only just be met, or whose "
            "numbers are far from 1: rescale them, and prefer a norm to a sum of squares"
        )

    def _checked(self, proof: Proof, *, priced: bool) -> Proof:
        """The proof, with each rule evaluated at its weights."""
        x = proof.solution.point[: self._x.size]
        with np.errstate(all="ignore"):  # outside its domain a rule is broken, which NaN says
            faults = [clause.fault(self._x, x) for rule in self._rules.values() for clause in rule]
            readings = {name: reading(rule, priced=priced) for name, rule in self._rules.items()}
        residuals = {**proof.certificate.residuals, "convex rules": float(np.max(faults))}
        certificate = replace(proof.certificate, residuals=residuals)
        return replace(proof, certificate=certificate, readings=readings)
