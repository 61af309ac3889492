"""From constraints as users state them to rules on given assets."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from polyrisk.data.notes import warn
from polyrisk.errors import InputError
from polyrisk.formulas.text import parse_rule
from polyrisk.inputs import Floats, require_unique, suggestion, vector
from polyrisk.portfolio.rules.constraints import Constraints, pair, require_weights
from polyrisk.portfolio.rules.names import Names
from polyrisk.portfolio.rules.rows import Rule, Rules, Selection


def translate(given: Constraints, assets: pd.Index) -> Rules:
    """The costs are charged in full, since only the data can say how long `cost_horizon` is."""
    n, (lower, upper) = len(assets), given.box(assets)
    holdings, (buy, sell) = given.held(assets), given.trading_costs(assets)
    dearer, priced = np.maximum(buy, sell), "turnover" if np.array_equal(buy, sell) else "costs"
    anchors = {} if given.gross is None else {"gross": np.zeros(n)}
    for name in ["turnover"] * (given.turnover is not None) + [priced] * bool(dearer.any()):
        if holdings is None:
            raise InputError('turnover and costs need holdings; to start from cash, give {"*": 0}')
        require_weights(holdings, given.budget)
        anchors[name] = holdings
    if given.budget == 0 and not lower.any():
        warn(
            "with a budget of 0 and no short sales, only the empty portfolio is allowed; allow "
            "short sales with bounds such as (-1, 1), or --min-weight -1"
        )

    def on(block: str, coefficients: Floats) -> Floats:
        return np.concatenate([coefficients * (block == name) for name in ("weights", *anchors)])

    names = names_of(given, assets)
    rows = [
        Rule(name, on("weights", a), *sides) for name, a, sides in _linear(given, assets, names)
    ]
    book = None if given.budget is not None else _book(rows, names)
    for name, cap in (("gross", given.gross), ("turnover", given.turnover)):
        if cap is not None:
            rows.append(Rule(name, on(name, np.ones(n)), upper=cap))
    ends = np.abs(np.append(lower, upper))
    size = abs(book.lower / book.norm if book else given.budget or 0)
    size = size or given.gross or ends[np.isfinite(ends)].max(initial=0) or 1
    return Rules(
        assets=assets,
        lower=lower,
        upper=upper,
        anchors=tuple(anchors.values()),
        rows=tuple(rows),
        size=float(size),
        holdings=holdings,
        charge=on(priced, dearer),
        book=book,
        buy_costs=buy,
        sell_costs=sell,
        selection=Selection(given.max_assets, given.min_position),
        convex=convex_rules(given),
    )


def names_of(given: Constraints, assets: pd.Index) -> Names:
    groups = {name: _members(name, one, assets) for name, one in given.members(assets).items()}
    return Names.of(groups, given.attributes, assets)


def _book(rows: list[Rule], names: Names) -> Rule | None:
    """The rule that fixes the market value. Its name tells it from one such as duration = 5."""
    values = [a for name, a in names.sums.items() if re.fullmatch(r"(?i)market[ _]?value", name)]
    fixed = (rule for rule in rows if rule.lower == rule.upper != 0)
    return next((r for r in fixed for a in values if (r.coefficients[: a.size] == a).all()), None)


def _linear(
    given: Constraints, assets: pd.Index, names: Names
) -> Iterable[tuple[str, Floats, Iterable[float]]]:
    """The name, the coefficients and the two sides of each rule on the weights."""
    if given.budget is not None:
        yield "budget", np.ones(len(assets)), (given.budget, given.budget)
    groups = names.sums
    for name, value in given.group_bounds.items():
        if name in names.faults:
            raise InputError(f"group_bounds: {names.faults[name]}")
        if name not in groups:
            raise InputError(f"group_bounds: there is no group {name!r}{suggestion(name, groups)}")
        what = f"the bounds of group {name!r}"
        floor, cap = vector(pair(value, what), what, infinite=True)
        if floor > cap or floor == np.inf or cap == -np.inf:
            raise InputError(f"{what}: no total is at least {floor:g} and at most {cap:g}")
        yield str(name), groups[name], (float(floor), float(cap))
    texts = _named(given.rules, "rules", lambda rule: isinstance(rule, str), lambda _, text: text)
    for name, text in texts.items():
        coefficients, *sides = parse_rule(text, assets, groups, names.faults)
        yield name, coefficients, sides


def _members(name: str, members: Iterable[Any], assets: pd.Index) -> Floats:
    """1 for each asset of the group, and 0 for the others."""
    if name in assets:
        raise InputError(f"groups: {name!r} is the name of an asset; give the group another")
    if isinstance(members, str | Mapping) or not isinstance(members, Iterable):
        raise InputError(f"group {name!r} must be a list of assets, not {members!r}")
    listed = pd.Index(list(members))
    require_unique(listed, f"group {name!r}")
    places = assets.get_indexer(listed)
    for asset in listed[places < 0]:
        raise InputError(f"group {name!r}: there is no asset {asset!r}{suggestion(asset, assets)}")
    return np.bincount(places, minlength=len(assets)).astype(float)


def convex_rules(given: Constraints) -> dict[str, Any]:
    return _named(given.convex, "convex", callable, lambda k, _: f"convex rule {k + 1}")


def _named(
    rules: Any, what: str, valid: Callable[[Any], bool], name: Callable[[int, Any], str]
) -> dict[str, Any]:
    """Rules by name, from a mapping, a list, or a rule alone."""
    if not isinstance(rules, Mapping):
        listed = rules if isinstance(rules, list | tuple) else [rules]
        rules = {name(k, rule) if valid(rule) else k: rule for k, rule in enumerate(listed)}
    for rule in rules.values():
        if not valid(rule):
            kind = "text such as 'A + B <= 0.4'" if what == "rules" else "a function of the weights"
            raise InputError(f"{what}: each must be {kind}, not {rule!r}")
    return {str(key): rule for key, rule in rules.items()}
