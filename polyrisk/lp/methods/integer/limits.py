"""A first portfolio under limits on risk that rounding breaks: the holdings that make those risks
least are the likeliest to meet them."""

from contextlib import suppress
from dataclasses import replace
from itertools import chain

import numpy as np

from polyrisk.errors import SolverError, UnboundedError
from polyrisk.lp.methods.integer.choices import Choices
from polyrisk.lp.methods.integer.exchange import exchanges
from polyrisk.lp.methods.integer.rounding import rounded
from polyrisk.lp.methods.integer.trials import Trial, Trials
from polyrisk.lp.program import Program


def within_limits(choices: Choices, trials: Trials, rng: np.random.Generator) -> Trial | None:
    program, allowed = _breaches(trials.program)
    eased = Trials(program, trials.subsolver, trials.deadline)
    with suppress(UnboundedError, SolverError):  # the exact search comes next
        relaxed = Trial.of(trials.subsolver(program).minimize())
        if (first := rounded(choices, eased, relaxed, choices.n)) is None:
            return None
        later = exchanges(choices, eased, first, relaxed.lower, rng)
        for safest, failures in chain([(first, 0)], later):
            box = choices.box_of(choices.of(safest.point))
            hopeful = not failures and safest.value <= allowed  # the sum says nothing of each
            if hopeful and (found := trials.within(box, safest.point)):
                return found
            if failures >= choices.patience(relaxed.point):
                break
    return None


def _breaches(program: Program) -> tuple[Program, float]:
    """The program that minimises the sum of the limited risks, and the sum of their limits."""
    region, limits = program.region, [risk for risk in program.risks if risk.row is not None]
    rows = np.isin(np.arange(region.row_upper.size), [risk.row or 0 for risk in limits])
    eased = replace(
        program,
        region=replace(region, row_upper=np.where(rows, np.inf, region.row_upper)),
        cost=region.transpose @ rows.astype(float),
        risks=tuple(replace(risk, row=None) for risk in limits),
    )
    return eased, float(region.row_upper[rows].sum())
