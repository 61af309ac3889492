"""Constraints as JSON, back from it, and in words."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from polyrisk.audits.measures import Handed, measure_fields, read_measure
from polyrisk.audits.stored import Stored
from polyrisk.documents.fields import Fields, by_label
from polyrisk.documents.formats import label_texts
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, Vector, per_label, vector
from polyrisk.portfolio.rules.constraints import Constraints
from polyrisk.portfolio.rules.names import mentioned
from polyrisk.portfolio.rules.translation import convex_rules

_NUMBERS = ("budget", "gross", "turnover", "max_assets", "min_position")
_BY_ASSET = ("holdings", "costs", "benchmark")
# These are stored only if they are set, so that the first release can audit the other results.
_OPTIONAL = ("sell_costs", "cost_horizon", "attributes", "benchmark_column", "convex")


def asset_fields(values: float | Vector | None, assets: pd.Index) -> Fields | None:
    return None if values is None else by_label(pd.Series(per_label(values, "", assets), assets))


def constraint_fields(given: Constraints, assets: pd.Index, scenarios: pd.Index) -> Fields:
    """Every rule in full, so that no other file is needed."""
    bounds = zip(label_texts(assets), np.transpose(given.box(assets)).tolist(), strict=True)
    series, rules = given.benchmark_returns, _rule_texts(given)
    optional = {
        "sell_costs": asset_fields(given.sell_costs, assets),
        "cost_horizon": None if given.cost_horizon == 1 else given.cost_horizon,
        "attributes": _attribute_fields(given, assets),
        "convex": list(convex_rules(given)) or None,
    }
    return {
        **{name: getattr(given, name) for name in _NUMBERS},
        "bounds": dict(bounds),
        "groups": {name: list(members) for name, members in given.members(assets).items()},
        "group_bounds": dict(given.group_bounds),
        "rules": rules,
        **{name: value for name, value in optional.items() if value is not None},
        **{name: asset_fields(getattr(given, name), assets) for name in _BY_ASSET},
        "holdings": asset_fields(given.held(assets), assets),
        "benchmark_returns": None if series is None else vector(series, "", scenarios).tolist(),
        "limits": [{"measure": measure_fields(r), "max": top} for r, top in given.limits.items()],
    }


def column_field(given: Constraints) -> Fields:
    """The benchmark's name, if it is a column of the data."""
    name = given.benchmark_returns
    return {"benchmark_column": name} if isinstance(name, str) else {}


def _rule_texts(given: Constraints) -> dict[str, str]:
    rules = [given.rules] if isinstance(given.rules, str) else given.rules
    return dict(rules) if isinstance(rules, Mapping) else {text: text for text in rules}


def _attribute_fields(given: Constraints, assets: pd.Index) -> Fields | None:
    """By column and asset, as far as the rules can depend on them."""
    if given.attributes is None:
        return None
    text = "\n".join([*_rule_texts(given).values(), *map(str, given.group_bounds)])
    table = mentioned(given.attributes, assets, text)
    return {str(name): dict(column.items()) for name, column in table.items()} or None


def _cell(stored: Stored) -> float | str | None:
    return stored.value if isinstance(stored.value, str) else stored.optional()


def read_constraints(stored: Stored, assets: list[str], handed: Handed = ()) -> Constraints:
    known = {*constraint_fields(Constraints(), *[pd.Index([0])] * 2), *_OPTIONAL}
    if odd := set(stored.named()) - known:
        raise InputError(f"{stored.path}: this polyrisk does not know the rule {min(odd)!r}")
    given: dict[str, Any] = {name: stored[name].optional() for name in _NUMBERS}
    given |= {name: stored[name].vector(assets) for name in _BY_ASSET if stored[name]}
    if costs := stored.get("sell_costs"):
        given["sell_costs"] = costs.vector(assets)
    if horizon := stored.get("cost_horizon"):
        given["cost_horizon"] = horizon.number()
    if table := stored.get("attributes"):
        given["attributes"] = {
            name: {asset: _cell(cell) for asset, cell in column.named().items()}
            for name, column in table.named().items()
        }
    if series := stored["benchmark_returns"]:
        given["benchmark_returns"] = series.numbers()
    groups, limits = stored["groups"].named(), stored["limits"].items()
    return Constraints(
        bounds=dict(zip(assets, map(_pair, stored["bounds"].by_name(assets)), strict=True)),
        groups={name: [one.text() for one in group.items()] for name, group in groups.items()},
        group_bounds={name: _pair(sides) for name, sides in stored["group_bounds"].named().items()},
        rules={name: rule.text() for name, rule in stored["rules"].named().items()},
        limits={read_measure(one["measure"], handed): one["max"].number() for one in limits},
        **given,
    )


def _pair(stored: Stored) -> tuple[float | None, float | None]:
    if len(sides := stored.items()) != 2:
        raise InputError(f"{stored.path} must be a lower and an upper side")
    return sides[0].optional(), sides[1].optional()


def constraint_lines(given: Constraints, assets: pd.Index) -> Iterator[str]:
    """Nothing is left out or shortened, since a loosened rule must show."""
    yield f"Budget: {'none' if given.budget is None else format(given.budget, '.10g')}"
    yield f"Weights: {_shared([_span(*b) for b in zip(*given.box(assets), strict=True)], assets)}"
    for name, members in given.members(assets).items():
        span = _span(*given.group_bounds.get(name, (None, None)))
        yield f"Group {name} ({', '.join(members)}): {span}"
    yield from _attribute_lines(given, assets)
    for name, text in given.rules.items() if isinstance(given.rules, Mapping) else ():
        yield f"Rule: {text}" + f" (named {name!r})" * (name != text)
    for risk, level in given.limits.items():
        yield f"Limit: {risk!r} <= {level:.10g}"
    for name in _NUMBERS[1:]:
        if (value := getattr(given, name)) is not None:
            yield f"{name.replace('_', ' ').capitalize()}: {value:.10g}"
    yield from _position_lines(given, assets)


def _attribute_lines(given: Constraints, assets: pd.Index) -> Iterator[str]:
    for name, cells in (_attribute_fields(given, assets) or {}).items():
        texts = [f"{x:.10g}" if isinstance(x, float) else x or "blank" for x in cells.values()]
        yield f"Attribute {name}: {_shared(texts, pd.Index(list(cells)))}"
    for name, sides in given.group_bounds.items():
        if name not in given.members(assets):
            yield f"Group {name}: {_span(*sides)}"


def _position_lines(given: Constraints, assets: pd.Index) -> Iterator[str]:
    for name in (*_BY_ASSET, "sell_costs"):
        if (values := getattr(given, name)) is not None:
            yield f"{name.replace('_', ' ').capitalize()}: {amounts_text(values, assets)}"
    if given.cost_horizon != 1:
        yield f"Cost horizon: {given.cost_horizon:.10g} rows"
    if given.benchmark_returns is not None:
        yield f"Benchmark returns: the result's own, {spread_text(given.benchmark_returns)}"


def amounts_text(values: Floats, names: pd.Index) -> str:
    return _shared([f"{value:.10g}" for value in values], names)


def spread_text(values: Vector) -> str:
    return f"from {np.min(np.asarray(values)):.6g} to {np.max(np.asarray(values)):.6g}"


def _span(low: float | None, high: float | None) -> str:
    sides = ("at least", low), ("at most", high)
    said = [f"{word} {x:.10g}" for word, x in sides if x is not None and np.isfinite(x)]
    return " and ".join(said) or "free"


def _shared(texts: list[str], names: pd.Index) -> str:
    """The exceptions by name, and then the commonest text."""
    usual = str(pd.Series(texts).mode()[0])
    odd = [f"{name} {text}" for name, text in zip(names, texts, strict=True) if text != usual]
    return "; ".join([*odd, f"each {'other ' * bool(odd)}{usual}"])
