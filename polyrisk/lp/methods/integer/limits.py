"""A first portfolio under limits on risk, or convex rules, that rounding breaks.

The holdings that make the limited risks least are the likeliest to meet the limits. Those that
best track a portfolio deep inside the convex rules are the likeliest to meet these.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import chain

import numpy as np

from polyrisk.errors import SolverError, UnboundedError
from polyrisk.lp.measures.terms import Shortfall
from polyrisk.lp.methods.integer.choices import Choices
from polyrisk.lp.methods.integer.exchange import exchanges
from polyrisk.lp.methods.integer.rounding import rounded
from polyrisk.lp.methods.integer.trials import Trial, Trials
from polyrisk.lp.program import Program, ProgramRisk

GAIN = 0.05  # the share of the gap that exchanges must close before the rules are tried again


def within_limits(choices: Choices, trials: Trials, rng: np.random.Generator) -> Trial | None:
    guides: list[Callable[[Trials], tuple[Program, float]]] = []
    if any(risk.row is not None for risk in trials.program.risks):
        guides.append(_breaches)
    if trials.program.convex is not None:
        guides.append(_tracking)
    for guide in guides:
        with suppress(UnboundedError, SolverError):  # the exact search comes next
            if found := _guided(choices, trials, *guide(trials), rng):
                return found
    return None


def _guided(
    choices: Choices, trials: Trials, guide: Program, allowed: float, rng: np.random.Generator
) -> Trial | None:
    """Holdings that are good for the guide and obey the rules, which none can above `allowed`."""
    eased = Trials(guide, trials.subsolver, trials.deadline)
    relaxed = Trial.of(trials.subsolver(guide).minimize())
    if (first := rounded(choices, eased, relaxed, choices.n)) is None:
        return None
    later, tried = exchanges(choices, eased, first, relaxed.lower, rng), np.inf
    for best, failures in chain([(first, 0)], later):
        gap, last = best.value - relaxed.lower, failures >= choices.patience(relaxed.point)
        if best.value <= allowed and gap < tried * (1 if last else 1 - GAIN):
            if found := trials.within(choices.box_of(choices.of(best.point)), best.point):
                return found
            tried = gap
        if last:
            break
    return None


def _tracking(trials: Trials) -> tuple[Program, float]:
    """The program that stays nearest to the centre of the rules, which is where an interior point
    method ends if nothing has a cost."""
    eased = _breaches(trials)[0]
    riskless = replace(eased, cost=0 * eased.cost, risks=())
    centre = trials.subsolver(riskless).minimize().solution.point
    lag = ProgramRisk((Shortfall(1.0),), offset=-eased.outcomes(centre))
    return replace(riskless.relaxed(), risks=(lag,)), np.inf


def _breaches(trials: Trials) -> tuple[Program, float]:
    """The program that minimises the sum of the limited risks, and the sum of their limits."""
    program = trials.program
    region, limits = program.region, [risk for risk in program.risks if risk.row is not None]
    rows = np.isin(np.arange(region.row_upper.size), [risk.row or 0 for risk in limits])
    eased = replace(
        program,
        region=replace(region, row_upper=np.where(rows, np.inf, region.row_upper)),
        cost=region.transpose @ rows.astype(float),
        risks=tuple(replace(risk, row=None) for risk in limits),
    )
    return eased, float(region.row_upper[rows].sum())
