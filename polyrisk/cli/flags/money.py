"""The money in a plan: what it starts with, pays and aims for."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd

from polyrisk.cli.flags.groups import given
from polyrisk.cli.flags.holdings import history_of, load_amounts
from polyrisk.cli.flags.options import flag
from polyrisk.cli.flags.rules import BoundFlags, RuleFlags
from polyrisk.cli.flags.sources import Source, amount, amounts, load_named
from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.errors import InputError
from polyrisk.inputs import Floats
from polyrisk.lp.measures.base import Measure
from polyrisk.portfolio.plans.rebalancing import Rebalancing
from polyrisk.portfolio.plans.timeline import names_a_time

_PANEL = "Plan"


@dataclass(frozen=True)
class MoneyFlags:
    cost: Annotated[
        str | None,
        flag(
            "--cost --costs",
            "C",
            _PANEL,
            "The share of each trade lost: a number, or one by asset.",
        ),
    ] = None
    cash: Annotated[
        float | None,
        flag(
            "--cash",
            "X",
            _PANEL,
            "The cash to start with. Default: 1; 0 with --holdings, or flows in words.",
        ),
    ] = None
    holdings: Annotated[
        str | None,
        flag(
            "--holdings",
            "AMOUNTS",
            _PANEL,
            "What is held now: a file of money or shares, or 'A=60,B=40,*=0'.",
        ),
    ] = None
    flows: Annotated[
        str | None,
        flag(
            "--flows",
            "AMOUNTS",
            _PANEL,
            "Deposits, or liabilities if negative: a CSV of node,amount, a list such as "
            "'up=5,down=-5', or one for each stage from 0, such as 0,-5,-5. In a policy, "
            "the names are stages. Or in words: '12000/year for 20 years, then -18000/year'.",
        ),
    ] = None
    target: Annotated[
        float | None, flag("--target", "X", _PANEL, "The final wealth to aim for.")
    ] = None
    penalty: Annotated[
        float | None,
        flag("--penalty", "K", _PANEL, "A shortfall from --target counts K times a surplus."),
    ] = None
    per_year: Annotated[
        float | None,
        flag("--per-year", "N", _PANEL, "Rows, or a tree's stages, in a year. Default: by date."),
    ] = None

    @property
    def _in_words(self) -> bool:
        text = self.flows or ""
        return names_a_time(text) and not (
            re.search(r"=|\.[a-z]+$", text, re.I) or os.path.exists(text)
        )

    @property
    def paths(self) -> list[Path]:
        flows = None if self._in_words else self.flows
        return [Path(text) for text in (self.cost, self.holdings, flows) if text]

    def keywords(
        self,
        tree: ScenarioTree,
        rules: BoundFlags,
        measure: Measure,
        source: Source,
        origin: dict[str, Any],
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        """The keywords of `plan_portfolio`, and their settings. `origin` has the tree's."""
        keywords, settings = self._keywords(Rebalancing.of(tree).assets, rules, measure, source)
        keywords["per_year"] = source.stages_per_year(origin.get("holding_period", 1))
        if self.flows is not None and _are_numbers(self.flows):
            keywords["flows"] = _by_stage(self.flows, tree.depth)[tree.stages]
        elif self.flows is not None and not self._in_words:
            keywords["flows"] = np.asarray(load_named(self.flows, "--flows", tree.names, others=0))
        return keywords, settings

    def keywords_by_stage(
        self, assets: pd.Index, depth: int, rules: BoundFlags, measure: Measure, source: Source
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        """The keywords of `plan_policy`, and their settings."""
        keywords, settings = self._keywords(assets, rules, measure, source)
        del keywords["per_year"]  # the outcomes carry it
        if self.flows is not None and _are_numbers(self.flows):
            keywords["flows"] = _by_stage(self.flows, depth)
        elif self.flows is not None and not self._in_words:
            keywords["flows"] = load_named(
                self.flows, "--flows", pd.RangeIndex(depth + 1), others=0
            )
        return keywords, settings

    def _keywords(
        self, assets: pd.Index, rules: BoundFlags, measure: Measure, source: Source
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        if len(given(target=self.target, penalty=self.penalty)) == 1:
            raise InputError("give --target and --penalty together: the penalty is for missing it")
        bounds = RuleFlags(rules.mandate, rules.min_weight, rules.max_weight, rules.attributes)
        constraints, ruled = bounds.constraints(measure, assets)
        keywords: dict[str, Any] = vars(self) | {"cost": 0, "constraints": constraints}
        if self.cost is not None and _are_numbers(self.cost):
            keywords["cost"] = amount(self.cost, "--cost")
        elif self.cost is not None:
            keywords["cost"] = load_named(self.cost, "--cost", assets)
        if self.holdings is not None:
            keywords["holdings"] = load_amounts(
                self.holdings, "--holdings", assets, history_of(source)
            )
        return keywords, vars(self) | ruled


def _are_numbers(text: str) -> bool:
    return bool(re.fullmatch(r"[-+\d.,eE% ]*", text)) and not os.path.exists(text)


def _by_stage(text: str, depth: int) -> Floats:
    by_stage = np.array(amounts(text, "--flows"))
    if by_stage.size != depth + 1:
        raise InputError(
            f"--flows: give {depth + 1} amounts, for the stages 0 to {depth}, not {by_stage.size}"
        )
    return by_stage
