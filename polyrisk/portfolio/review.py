"""Given weights, measured by the direct formulas and checked against the rules."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from polyrisk.data.accounts.account import Account
from polyrisk.data.scenarios import Returns
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Vector, number, per_label
from polyrisk.lp.convex_rules import ConvexRules
from polyrisk.lp.precision import CONIC_TOLERANCE
from polyrisk.portfolio.evaluation import BOUNDS, RULE_COLUMNS, Evaluation, figures
from polyrisk.portfolio.problem import Problem
from polyrisk.portfolio.results import against_benchmark, benchmark_parts
from polyrisk.portfolio.rules.constraints import Constraints, Criterion, Relative
from polyrisk.portfolio.rules.rows import MAX_ASSETS, MIN_POSITION, Rules

_NO_RULES = Constraints(bounds=(None, None), budget=None)
_ROUNDING = 1e-8  # of a rule's scale: a miss this small is a solver's rounding, and no breach

Reading = tuple[str, float, float, float, float]  # name, value, lower, upper, and the miss allowed


def evaluate(
    returns: Returns,
    risk: Criterion,
    weights: Vector | Account,
    constraints: Constraints | None = None,
    *,
    probabilities: Vector | None = None,
    expected_returns: Vector | None = None,
) -> Evaluation:
    """The figures of the given weights or account, under any measure.

    With `constraints`, the result's `rules` has a row for each rule, and `breaches` those that are
    broken. As in an optimum, the figures are net of the cost of trading from any holdings.

    >>> from polyrisk import AVaR
    >>> returns, risk = [[0.5, -0.25], [-0.5, 0.25]], AVaR(tail=0.5)
    >>> evaluate(returns, risk, [0.5, 0.5]).risk
    0.125
    >>> evaluate(returns, risk, [0.7, 0.3], Constraints(bounds=(0, 0.6))).breaches.index.tolist()
    ['bounds: 0']
    """
    if not isinstance(given := _NO_RULES if constraints is None else constraints, Constraints):
        raise InputError(f"constraints must be a Constraints, not {constraints!r}")
    # Limits are read by their formulas, so they may be under measures that no program can hold.
    problem = Problem.of(returns, probabilities, expected_returns, replace(given, limits={}))
    scenarios, rules = problem.scenarios, problem.rules
    x, cash, value = _held(weights, given, rules.assets)
    v = rules.tighten(x / rules.size, 0) * rules.size
    z = scenarios.values @ x - rules.charge @ v
    measure, seen = problem.measure(risk), problem.seen(risk, z)
    allocation = measure.allocation(seen, scenarios.p)
    costs = (rules.charge * v).reshape(-1, x.size).sum(0)
    parts = allocation.sum() * costs - x * (allocation @ scenarios.values)
    if isinstance(risk, Relative):
        parts += benchmark_parts(problem, x, allocation)
    if (peak := problem.peak(risk)) is not None:
        parts += problem.unit * peak.parts(peak.witness(x / rules.size), x / rules.size)
    readings = [
        *_linear(rules, v, cash),
        *_limits(problem, given, x, z),
        *_convex(rules, x),
        *_selection(rules, x),
    ]
    mean = float(problem.means @ v)
    return Evaluation(
        measure=risk,
        expected_return=mean,
        risk=problem.value(risk, x, z),
        value=value,
        readings=None if constraints is None else _table(readings, rules, x),
        **figures(scenarios, risk, x, seen, measure.density(seen, scenarios.p), parts),
        **against_benchmark(problem, risk, x, z, mean),
    )


def _held(
    weights: Vector | Account, given: Constraints, assets: pd.Index
) -> tuple[Floats, float, float | None]:
    """The weights, the cash that counts towards the budget, and the money that 1 stands for.
    Cash counts where the budget is the whole account. A loan never does: it is leverage."""
    if not isinstance(weights, Account):
        return per_label(weights, "weights", assets), 0.0, None
    amounts, cash = weights.amounts_of(assets)
    if given.in_money:
        return amounts, max(cash, 0) * math.isclose(given.budget or 0, weights.value), None
    x = weights.weights_of(assets)
    return x, max(cash, 0) / weights.value * (given.budget == 1), weights.value


def _rounding(rules: Rules) -> float:
    return (CONIC_TOLERANCE if rules.convex else _ROUNDING) * rules.size


def _linear(rules: Rules, v: Floats, cash: float) -> list[Reading]:
    return [
        (
            rule.name,
            float(rule.coefficients @ v) + cash * (rule.name == "budget"),
            rule.lower,
            rule.upper,
            _rounding(rules) * rule.norm,
        )
        for rule in rules.rows
    ]


def _limits(problem: Problem, given: Constraints, x: Floats, z: Floats) -> list[Reading]:
    found: list[Reading] = []
    taken, allowed = {rule.name for rule in problem.rules.rows}, _rounding(problem.rules)
    for risk, level in given.limits.items():
        name = repr(risk)
        while name in taken:  # two envelopes can read alike
            name += "'"
        taken.add(name)
        value = problem.value(risk, x, z)
        cap = number(level, f"the limit on {risk!r}")
        found.append((name, value, -np.inf, cap, allowed * problem.scale))
    return found


def _convex(rules: Rules, x: Floats) -> list[Reading]:
    found: list[Reading] = []
    for name, rule in rules.convex.items():
        one = ConvexRules({name: rule}, x.size, rules.size)
        if not one.explicit:
            raise InputError(
                f"convex: {name!r} has variables of its own, so given weights cannot be checked "
                "against it. Write it in the weights alone"
            )
        fault, readings = one.read(x / rules.size)
        value, lower, upper = readings[name]
        kept = fault <= CONIC_TOLERANCE
        if not np.isfinite(value):  # a cone, or a point outside the rule's domain
            value, lower, upper = 0 if kept else fault if fault > 0 else np.inf, -np.inf, 0
        found.append((name, value, lower, upper, np.inf if kept else 0))
    return found


def _selection(rules: Rules, x: Floats) -> list[Reading]:
    sizes, selection = np.abs(x)[np.abs(x) > 1e-12 * rules.size], rules.selection
    least = sizes.min() if sizes.size else np.nan
    rows = {
        MAX_ASSETS: (sizes.size, -np.inf, selection.max_assets or 0, 0.0),
        MIN_POSITION: (least, selection.min_position or 0, np.inf, _rounding(rules)),
    }
    return [(name, *rows[name]) for name in selection.rules]


def _table(readings: list[Reading], rules: Rules, x: Floats) -> pd.DataFrame:
    """Laid out as an optimum's. The slack of a broken rule is negative, and none has a price."""
    bounded = np.isfinite(rules.lower) | np.isfinite(rules.upper)
    bounds = np.column_stack([x, rules.lower, rules.upper, np.full(x.size, _rounding(rules))])
    named = np.reshape([reading[1:] for reading in readings], (-1, 4))
    value, lower, upper, allowed = np.vstack([named, bounds[bounded]]).T
    with np.errstate(invalid="ignore"):
        slack = np.fmin(value - lower, upper - value)
    slack[(slack < 0) & (slack >= -allowed)] = 0
    names = [reading[0] for reading in readings]
    names += [f"{BOUNDS}{asset}" for asset in rules.assets[bounded].tolist()]
    table = np.column_stack([value, lower, upper, slack, np.full(slack.size, np.nan)]) + 0.0
    return pd.DataFrame(table, pd.Index(names, name="rule"), RULE_COLUMNS)
