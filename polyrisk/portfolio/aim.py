"""What a result keeps of its problem, so that orders can be placed for it later."""

import numpy as np
import pandas as pd

from polyrisk.data.accounts.account import MOST_LEVERAGE
from polyrisk.inputs import Floats
from polyrisk.portfolio.evaluation import BOUNDS
from polyrisk.portfolio.orders.convex import Convex
from polyrisk.portfolio.orders.target import BOUGHT, SIZE, WEIGHT, Linear, Risk, Table, Target
from polyrisk.portfolio.problem import Problem
from polyrisk.portfolio.rules.constraints import Criterion
from polyrisk.portfolio.rules.rows import Limit, Rules

_SMALL = 200_000  # returns in a table that is kept whole
_LARGE = 2_000_000  # the most that are kept of the assets held, for the sake of a limit on risk


def target_of(problem: Problem, risk: Criterion, x: Floats) -> Target:
    rules, unit, rows, limits = problem.rules, problem.unit, [], []
    for rule in rules.rows:
        if not isinstance(rule, Limit):
            lower = -np.inf if rule.name == "budget" else rule.lower  # some cash is left over
            rows.append(Linear(rule.name, _lines(rules, rule.coefficients), lower, rule.upper))
        elif np.isfinite(rule.upper):
            limits.append(Risk(rule.name, rule.risk, unit, rule.upper, rules.size))
    return Target(
        assets=rules.assets,
        weights=x,
        lower=rules.lower.copy(),
        upper=rules.upper.copy(),
        costs=np.array([rules.buy_costs, rules.sell_costs]),
        in_money=rules.size > MOST_LEVERAGE,
        rows=tuple(rows),
        curved=(*limits, *(Convex(name, rule) for name, rule in rules.convex.items())),
        max_assets=rules.selection.max_assets,
        min_position=rules.selection.min_position,
        risk=Risk(repr(risk), problem.risk(risk), unit, size=rules.size),
        table=_table(problem, x, limited=bool(limits)),
        limited=bool(limits),
    )


def bounded_target(weights: pd.Series, rules: pd.DataFrame) -> Target:
    """For a result of the first release, whose table of rules tells only the bounds."""
    sides = rules.reindex([f"{BOUNDS}{asset}" for asset in weights.index])
    lower, upper = sides["lower"].fillna(-np.inf), sides["upper"].fillna(np.inf)
    x = weights.to_numpy()
    in_money = bool(np.abs(x).sum() > MOST_LEVERAGE)
    return Target(
        weights.index, x, lower.to_numpy(), upper.to_numpy(), np.zeros((2, x.size)), in_money
    )


def _lines(rules: Rules, coefficients: Floats) -> Floats:
    """From the coefficients of a program's variables to those of the exposures."""
    n = len(rules.assets)
    lines, blocks = np.zeros((4, n)), coefficients.reshape(-1, n)
    lines[WEIGHT] = blocks[0]
    for k, anchor in enumerate(rules.anchors):
        if anchor is rules.holdings:
            lines[BOUGHT:] += blocks[k + 1] * rules.slopes[:, k * n : (k + 1) * n]
        else:
            lines[SIZE] += blocks[k + 1]
    return lines


def _table(problem: Problem, x: Floats, *, limited: bool) -> Table:
    values, p, held = problem.scenarios.values, problem.scenarios.p, problem.rules.holdings
    known = np.full(x.size, p.size * x.size <= _SMALL)
    if limited and not known.all():
        known = (x != 0) if held is None else (x != 0) | (held != 0)
        known &= p.size * known.sum() <= _LARGE
    known &= isinstance(values, np.ndarray)
    kept = values[:, known] if known.any() else np.zeros((p.size, 0))
    return Table(kept, known, p, _lines(problem.rules, problem.rules.charge))
