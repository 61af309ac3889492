"""The rules that a portfolio or a plan was given, in words."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

import numpy as np
import pandas as pd

from polyrisk.data.files.numerals import is_number
from polyrisk.documents.formats import are_shares, label_texts, largest
from polyrisk.inputs import Floats, counted, per_label
from polyrisk.portfolio.plans.rebalancing import Rebalancing
from polyrisk.portfolio.plans.timeline import clock, duration
from polyrisk.portfolio.rules.constraints import Constraints, pair
from polyrisk.portfolio.rules.translation import names_of, translate
from polyrisk.report.html.blocks import Section, Terms

Pairs = Iterator[tuple[str, str]]


def mandate_section(given: Constraints, weights: pd.Series) -> Section:
    gross, assets = float(abs(given.budget or 0) or weights.abs().sum()), weights.index
    total = "any amount" if given.budget is None else _amount(given.budget, gross)
    book = translate(given, assets).book if given.attributes is not None else None
    budget = f"The market value is {book.lower:,.10g}" if book else f"The weights add up to {total}"
    pairs = [
        ("Budget", budget),
        *_bounds(*given.box(assets), assets, gross),
        *_groups(given, assets, gross),
        *_named(given),
        *_caps(given, gross),
        *_positions(given, assets),
    ]
    return Section("Mandate", (Terms(pairs),))


def plan_mandate_section(terms: Rebalancing, flows: Sequence[tuple[float, float]]) -> Section:
    """`flows` has the least and the greatest at each stage."""
    pairs = list(_bounds(terms.lower, terms.upper, terms.assets, 1))
    pairs += _costs(terms.costs, terms.assets)
    if terms.holdings.any():
        held = pd.Series(terms.holdings, terms.assets)
        pairs.append(("Holdings now", largest(held, len(held), np.inf)))
    pairs += _flows(flows, terms.per_year)
    if terms.target is not None:
        shortfall = f"a shortfall counts {terms.penalty:g} times a surplus"
        pairs.append(("Target", f"A final wealth of {terms.target:,.10g}; {shortfall}"))
    return Section("Mandate", (Terms(pairs),))


def _flows(flows: Sequence[tuple[float, float]], per_year: float | None) -> Pairs:
    """A line for each run of stages that have the same flow."""
    unit, size = clock(len(flows) - 1, per_year)
    each = "at each stage" if per_year is None else f"every {duration(1, per_year)}"
    for ends, run in groupby(range(len(flows)), lambda stage: flows[stage]):
        first, *rest = (f"{stage * size:.4g}" for stage in run)
        cents = (round(end, 2) if abs(end) >= 100 else end for end in ends)
        money = " to ".join(dict.fromkeys(f"{end:z,.10g}" for end in cents))
        if any(ends) and rest:
            when = f"from {unit.lower()} {first} to {rest[-1]}"
            yield f"Cash flow {when}", f"{money} {each.replace(' 1 ', ' ')}"
        elif any(ends) and first == "0":
            yield "Cash today, with any flow", money
        elif any(ends):
            yield f"Cash flow at {unit.lower()} {first}", money


def _amount(value: float, gross: float) -> str:
    return f"{100 * value:z,.10g}%" if are_shares(gross) else f"{value:z,.10g}"


def _range(lower: float, upper: float, gross: float) -> str:
    low, high = _amount(lower, gross), _amount(upper, gross)
    if lower == upper:
        return f"Exactly {low}"
    if np.isinf(lower):
        return "No limit" if np.isinf(upper) else f"At most {high}"
    return f"At least {low}" if np.isinf(upper) else f"From {low} to {high}"


def _by_asset(subject: str, statements: list[str], assets: pd.Index) -> Pairs:
    """The exceptions by name, and then what holds for most assets."""
    usual = max(dict.fromkeys(statements), key=statements.count)
    if len(statements) > 1 and statements.count(usual) == 1:
        usual = ""
    named = [(n, s) for n, s in zip(label_texts(assets), statements, strict=True) if s != usual]
    yield from ((f"{subject} {name}", statement) for name, statement in named)
    if usual:
        yield f"{subject} each {'other ' * bool(named)}asset", usual


def _bounds(lower: Floats, upper: Floats, assets: pd.Index, gross: float) -> Pairs:
    ranges = [_range(low, high, gross) for low, high in zip(lower, upper, strict=True)]
    return _by_asset("Weight of", ranges, assets)


def _costs(costs: Floats, assets: pd.Index, action: str = "trading") -> Pairs:
    if costs.any():
        shares = [f"{_amount(cost, 1)} of the amount traded" for cost in costs]
        yield from _by_asset(f"Cost of {action}", shares, assets)


def _groups(given: Constraints, assets: pd.Index, gross: float) -> Pairs:
    groups, sums = given.members(assets), names_of(given, assets).sums
    for name in dict.fromkeys([*groups, *given.group_bounds]):
        sides = pair(given.group_bounds.get(name, (None, None)), name)
        if name in groups or np.isin(sums[name], (0, 1)).all():
            members = ", ".join(
                map(str, groups[name] if name in groups else assets[sums[name] > 0])
            )
            yield f"Group: {name}", f"{_range(*sides, gross)} in {members or 'no asset'}"
        else:
            yield f"Weighted sum of {name}", _range(*sides, np.inf)
    if given.attributes is not None:
        yield "Attributes", ", ".join(given.attributes.columns)


def _named(given: Constraints) -> Pairs:
    if isinstance(given.rules, Mapping):
        yield from ((f"Rule: {name}", text) for name, text in given.rules.items())
    else:
        texts = [given.rules] if isinstance(given.rules, str) else given.rules
        yield from (("Rule", text) for text in texts)
    if given.convex:
        yield "Convex rules", "Given as code, and listed among the rules below"


def _caps(given: Constraints, gross: float) -> Pairs:
    for risk, level in given.limits.items():
        yield f"Limit on {risk!r}", f"At most {level:,.10g}"
    for name, cap in (("Gross exposure", given.gross), ("Turnover", given.turnover)):
        if cap is not None:
            yield name, _range(-np.inf, cap, gross)
    if given.max_assets is not None:
        yield "Number of holdings", f"At most {counted(given.max_assets, 'asset')}"
    if given.min_position is not None:
        yield "Size of a holding", _range(given.min_position, np.inf, gross)


def _positions(given: Constraints, assets: pd.Index) -> Pairs:
    buy, sell = given.trading_costs(assets)
    sides = {"trading": buy} if np.array_equal(buy, sell) else {"buying": buy, "selling": sell}
    for action, costs in sides.items():
        yield from _costs(costs, assets, action)
    if buy.any() or sell.any():
        time = str(given.cost_horizon).removesuffix(".0")
        unit = "" if not is_number(time) else " period" if time == "1" else " periods"
        yield "Costs are spread over", time + unit
    for name, values in (("Holdings now", given.held(assets)), ("Benchmark", given.benchmark)):
        if values is not None:
            yield name, largest(pd.Series(per_label(values, name, assets), assets), len(assets))
    if isinstance(given.benchmark_returns, str):
        yield "Benchmark", f"The returns of {given.benchmark_returns}"
    elif given.benchmark_returns is not None:
        yield "Benchmark", "A given return in each scenario"
