"""From a mandate file and the flags that amend it to constraints."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import pandas as pd

from polyrisk.cli import output
from polyrisk.cli.flags.amendments import benchmark_of, costs_of, tell_of_horizon, without_benchmark
from polyrisk.cli.flags.holdings import load_amounts, load_weights
from polyrisk.cli.flags.limits import limits_of
from polyrisk.cli.flags.options import MEASURE, RULES, flag, paths_in
from polyrisk.cli.flags.sources import Source, amount
from polyrisk.errors import InputError
from polyrisk.inputs import number
from polyrisk.lp.measures.base import Measure
from polyrisk.portfolio.rules.constraints import Constraints, Criterion, Relative
from polyrisk.portfolio.rules.mandate import (
    benchmark_column,
    mandate_files,
    names_column,
    read_mandate,
    stated_in,
)

_DEFAULTS = {"min_weight": 0.0, "max_weight": None, "budget": 1.0}
_AMENDING = ("attributes", "benchmark", "turnover", "cost", "sell_costs", "cost_horizon")
HOLDINGS = "What is held now: a file of weights, money or shares, or a list as in 'A=0.6,*=0'."


@dataclass(frozen=True)
class BoundFlags:
    mandate: Annotated[
        Path | None,
        flag("--mandate", "FILE", RULES, "A TOML file of rules, which other flags amend."),
    ] = None
    min_weight: Annotated[
        str | None,
        flag("--min-weight", "W", RULES, "The least weight of each asset, or none. Default: 0."),
    ] = None
    max_weight: Annotated[
        str | None,
        flag("--max-weight", "W", RULES, "The greatest weight of each asset. Default: none."),
    ] = None
    attributes: Annotated[
        Path | None,
        flag(
            "--attributes", "FILE", RULES, "Scores and sectors by asset, for the mandate's rules."
        ),
    ] = None

    @property
    def paths(self) -> list[Path]:
        """The mandate, and every file that it may name."""
        named = [] if self.mandate is None else mandate_files(self.mandate)
        return named if self.attributes is None else [*named, self.attributes]


@dataclass(frozen=True)
class StandingFlags(BoundFlags):
    """All the rules but --costs, which a backtest has of its own."""

    budget: Annotated[
        str | None,
        flag("--budget", "B", RULES, "What the weights add up to, or none. Default: 1."),
    ] = None
    limit: Annotated[
        list[str] | None,
        flag(
            "--limit",
            "LIMIT",
            RULES,
            "The greatest risk: 0.03 under the chosen measure, or avar:0.01=0.05 under AVaR at "
            "tail 0.01. Repeat it for several limits.",
        ),
    ] = None
    relative: Annotated[
        bool,
        flag("--relative", None, MEASURE, "Measure returns less those of the benchmark."),
    ] = False
    holdings: Annotated[str | None, flag("--holdings", "HELD", RULES, HOLDINGS)] = None
    benchmark: Annotated[
        str | None,
        flag("--benchmark", "NAME", RULES, "A column of FILE, or a file of returns or prices."),
    ] = None
    turnover: Annotated[
        str | None, flag("--turnover", "T", RULES, "The greatest sum of purchases and sales.")
    ] = None
    sell_costs: Annotated[
        str | None, flag("--sell-costs", "C", RULES, "For sales, if they differ from --costs.")
    ] = None
    cost_horizon: Annotated[
        str | None,
        flag("--cost-horizon", "TIME", RULES, "How long a trade is held: rows, or '1 year'."),
    ] = None

    def charging(self, cost: str | None) -> "RuleFlags":
        """A backtest always pays its --costs, and also weighs them if a flag says how."""
        weighed = self.sell_costs is not None or self.cost_horizon is not None
        return RuleFlags(**vars(self), cost=cost if weighed else None)


@dataclass(frozen=True)
class RuleFlags(StandingFlags):
    cost: Annotated[
        str | None,
        flag("--costs --cost", "C", RULES, "The share of each trade lost: 0.1%, or one by asset."),
    ] = None

    @property
    def paths(self) -> list[Path]:
        texts = (self.holdings, self.benchmark, self.cost, self.sell_costs)
        return [*super().paths, *(path for text in texts for path in paths_in(text))]

    @property
    def restrict_weights(self) -> bool:
        return bool(self.mandate or self.min_weight or self.max_weight or self.budget)

    @property
    def limits_chosen_measure(self) -> bool:
        return any("=" not in text for text in self.limit or ())

    @property
    def one_period(self) -> dict[str, Any]:
        """The flags that a tree has no use for."""
        names = ("budget", "relative", "benchmark", "turnover", "sell_costs", "cost_horizon")
        return {name: getattr(self, name) for name in names} | {"limit": self.limit or None}

    def assets_of(self, source: Source) -> Source:
        """FILE, less the column that is the benchmark."""
        if self.benchmark is not None:
            column = self.benchmark if names_column(self.benchmark, Path()) else None
        else:
            column = None if self.mandate is None else benchmark_column(self.mandate)
        return without_benchmark(source, column)

    def criterion(self, measure: Measure) -> Criterion:
        return Relative(measure) if self.relative else measure

    def constraints(
        self, chosen: Criterion, assets: pd.Index, returns: Any = None
    ) -> tuple[Constraints, dict[str, Any]]:
        """The constraints, and their settings. The flags' limits come before the mandate's.
        Shares are valued at the prices that the `returns` came from."""
        prices = returns if isinstance(returns, pd.DataFrame) else None
        base = Constraints() if self.mandate is None else read_mandate(self.mandate, prices=prices)
        base = self._amended(base, assets)
        sides, limits = self._sides(), limits_of(self.limit or [], chosen)
        if self.mandate is not None:
            replaced = [f"--{name.replace('_', '-')}" for name in sides]
            replaced += [f"--limit on {risk!r}" for risk in limits if risk in base.limits]
            replaced += ["--holdings"] * (self.holdings is not None and base.holdings is not None)
            for name in replaced:
                output.note(f"{name} overrides {self.mandate}.")
        if sides.keys() - {"budget"}:
            lower, upper = base.box(assets)
            bounds = sides.get("min_weight", lower), sides.get("max_weight", upper)
            base = replace(base, bounds=bounds)
        limits |= {risk: level for risk, level in base.limits.items() if risk not in limits}
        relative = any(isinstance(risk, Relative) for risk in (chosen, *limits))
        if relative and base.benchmark is None and base.benchmark_returns is None:
            raise InputError(
                "a relative risk needs a benchmark; give a --mandate that has one, or --benchmark"
            )
        settings: dict[str, Any] = sides if self.mandate else _DEFAULTS | sides
        settings |= {"mandate": self.mandate and str(self.mandate), "relative": self.relative}
        settings["limits"] = {repr(risk): level for risk, level in limits.items()}
        base = replace(base, budget=sides.get("budget", base.budget), limits=limits)
        if self.holdings is not None:
            load = load_amounts if base.in_money else load_weights
            base = replace(base, holdings=load(self.holdings, "--holdings", assets, prices))
            settings["holdings"] = self.holdings
        typed = {name: getattr(self, name) for name in _AMENDING}
        return base, settings | {name: str(x) for name, x in typed.items() if x is not None}

    def _amended(self, base: Constraints, assets: pd.Index) -> Constraints:
        changes: dict[str, Any] = {"attributes": self.attributes, "cost_horizon": self.cost_horizon}
        changes["turnover"] = self.turnover and amount(self.turnover, "--turnover")
        changes["costs"] = self.cost and costs_of(self.cost, "--costs", assets)
        changes["sell_costs"] = self.sell_costs and costs_of(
            self.sell_costs, "--sell-costs", assets
        )
        changes = {name: value for name, value in changes.items() if value is not None}
        changes |= {} if self.benchmark is None else benchmark_of(self.benchmark)
        for name in filter(self._in_mandate, changes):
            typed = name.removesuffix("_returns").replace("_", "-")
            output.note(f"--{typed} overrides {self.mandate}.")
        rules = replace(base, **changes)
        tell_of_horizon(rules, assets, self.cost_horizon, self._in_mandate("cost_horizon"))
        return rules

    def _in_mandate(self, key: str) -> bool:
        return self.mandate is not None and stated_in(self.mandate, key) is not None

    def _sides(self) -> dict[str, float | None]:
        """The bounds and the budget that were given. None means no limit."""
        texts = {
            "min_weight": (self.min_weight, "--min-weight", -math.inf),
            "max_weight": (self.max_weight, "--max-weight", math.inf),
            "budget": (self.budget, "--budget", None),
        }
        return {
            key: _side(text, name, endless)
            for key, (text, name, endless) in texts.items()
            if text is not None
        }


def _side(text: str, name: str, endless: float | None) -> float | None:
    value = endless if text.lower() == "none" else amount(text, f"{name}, unless none,")
    return None if value == endless else number(value, name)
