"""From a mandate file and the flags that amend it to constraints."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import pandas as pd

from polyrisk.cli import output
from polyrisk.cli.flags.holdings import load_amounts, load_weights
from polyrisk.cli.flags.measures import choose_measure
from polyrisk.cli.flags.options import MEASURE, RULES, flag, paths_in
from polyrisk.cli.flags.sources import amount
from polyrisk.errors import InputError
from polyrisk.inputs import naming, number, suggestion
from polyrisk.lp.measures.base import Measure
from polyrisk.lp.measures.registry import MEASURES, taking
from polyrisk.portfolio.rules.constraints import Constraints, Criterion, Relative
from polyrisk.portfolio.rules.mandate import mandate_files, read_mandate

_DEFAULTS = {"min_weight": 0.0, "max_weight": None, "budget": 1.0}
_RELATIVE = "relative:"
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

    @property
    def paths(self) -> list[Path]:
        """The mandate, and every file that it may name."""
        return [] if self.mandate is None else mandate_files(self.mandate)


@dataclass(frozen=True)
class RuleFlags(BoundFlags):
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
        flag("--relative", None, MEASURE, "Measure returns less those of the mandate's benchmark."),
    ] = False
    holdings: Annotated[str | None, flag("--holdings", "HELD", RULES, HOLDINGS)] = None

    @property
    def paths(self) -> list[Path]:
        return [*super().paths, *paths_in(self.holdings)]

    @property
    def limits_chosen_measure(self) -> bool:
        return any("=" not in text for text in self.limit or ())

    @property
    def one_period(self) -> dict[str, Any]:
        """The flags that a tree has no use for."""
        return {"budget": self.budget, "limit": self.limit or None, "relative": self.relative}

    def criterion(self, measure: Measure) -> Criterion:
        return Relative(measure) if self.relative else measure

    def constraints(
        self, chosen: Criterion, assets: pd.Index, returns: Any = None
    ) -> tuple[Constraints, dict[str, Any]]:
        """The constraints, and their settings. The flags' limits come before the mandate's.
        Shares are valued at the prices that the `returns` came from."""
        prices = returns if isinstance(returns, pd.DataFrame) else None
        base = Constraints() if self.mandate is None else read_mandate(self.mandate, prices=prices)
        sides, limits = self._sides(), _limits(self.limit or [], chosen)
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
            raise InputError("a relative risk needs a benchmark; give a --mandate that has one")
        settings: dict[str, Any] = sides if self.mandate else _DEFAULTS | sides
        settings |= {"mandate": self.mandate and str(self.mandate), "relative": self.relative}
        settings["limits"] = {repr(risk): level for risk, level in limits.items()}
        base = replace(base, budget=sides.get("budget", base.budget), limits=limits)
        if self.holdings is not None:
            load = load_amounts if base.in_money else load_weights
            base = replace(base, holdings=load(self.holdings, "--holdings", assets, prices))
            settings["holdings"] = self.holdings
        return base, settings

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


def _limits(texts: list[str], chosen: Criterion) -> dict[Criterion, float]:
    limits: dict[Criterion, float] = {}
    for text in sorted(texts, key=lambda text: "=" in text):  # the chosen measure's is first
        name, named, level = text.rpartition("=")
        with naming(f"--limit {text}"):
            risk = _criterion(name.strip().lower()) if named else chosen
            if risk in limits:
                raise InputError(f"{risk!r} has a limit already; give one")
            limits[risk] = number(amount(level, "the limit"), "the limit")
    return limits


def _criterion(text: str) -> Criterion:
    """`[relative:]NAME[:TAIL][:WEIGHT]`, with those of the two numbers that the measure takes."""
    name, *values = text.removeprefix(_RELATIVE).split(":")
    if name not in MEASURES:
        raise InputError(f"there is no measure {name!r}{suggestion(name, MEASURES)}")
    keys = [key for key in ("tail", "weight") if name in taking(key)]
    if len(values) > len(keys):
        raise InputError(f"write {':'.join([name, *map(str.upper, keys)])}=LIMIT")
    numbers = {key: amount(value, f"the {key}") for key, value in zip(keys, values, strict=False)}
    measure, _ = choose_measure(name, **numbers)
    return Relative(measure) if text.startswith(_RELATIVE) else measure
