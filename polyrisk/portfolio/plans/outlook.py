"""What a planner asks of a plan or a policy, beside two simple rules on the same paths."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from polyrisk.display import card
from polyrisk.inputs import Floats, counted
from polyrisk.portfolio.plans import stage_figures
from polyrisk.portfolio.plans.following import Run, constant, follow, slack, untraded, weights_of
from polyrisk.portfolio.plans.rebalancing import Rebalancing
from polyrisk.portfolio.plans.stage_figures import mean_error, quantile_errors, quantiles
from polyrisk.portfolio.plans.timeline import duration

MIX, UNTRADED = "constant mix", "untraded"
_LEVELS = {"5%": 0.05, "median": 0.5, "95%": 0.95}
_ROWS = ["chance", "shortfall", "mean", *_LEVELS, "ruin", "ahead", "risk"]


class Errors(NamedTuple):
    """The standard errors of `summary`, of `wealth` and of `glide["mean"]`."""

    summary: pd.DataFrame
    wealth: pd.DataFrame
    glide: pd.DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class Outlook:
    """`summary` has a column for the plan or policy, the constant `mix`, which is unproved, and
    the first holdings left untraded. Its rows are the `chance` of reaching the `target`; the
    expected `shortfall` from it; the mean and quantiles of final wealth; the chance of `ruin`; the
    chance of ending `ahead` of the first column; and the nested `risk`.

    `wealth` has the mean and quantiles by stage, and `glide` the mean and range of the weights.
    A plan's figures are exact. A policy's come from `paths` simulated paths and have `errors`, and
    `fresh` has them again on other outcomes. On a share of those paths, `unguided`, the policy at
    some stage knew no safe trade and kept its last weights. `per_year` stages make a year.
    """

    summary: pd.DataFrame
    wealth: pd.DataFrame
    glide: pd.DataFrame
    mix: pd.Series | None
    target: float | None
    per_year: float | None
    paths: int | None = None
    errors: Errors | None = None
    unguided: float = 0.0
    fresh: "Outlook | None" = None

    @property
    def chance(self) -> float | None:
        """The chance of reaching the target, if there is one."""
        return self._own("chance")

    @property
    def shortfall(self) -> float | None:
        """The mean of what is missing from the target, which is 0 on a path that reaches it."""
        return self._own("shortfall")

    @property
    def horizon(self) -> str:
        """When final wealth is counted, such as "30 years" or "3 stages"."""
        depth = len(self.glide)
        return counted(depth, "stage") if self.per_year is None else duration(depth, self.per_year)

    def _own(self, row: str) -> float | None:
        return None if self.target is None else float(self.summary.loc[row].to_numpy()[0])

    def __repr__(self) -> str:
        aim = f"mean final wealth {self.wealth['mean'].iloc[-1]:,.7g}"
        if self.target is not None:
            aim = f"{self.chance:.1%} chance of {self.target:,.10g}"
        basis = "exact" if self.paths is None else f"on {counted(self.paths, 'simulated path')}"
        return f"Outlook({aim} after {self.horizon}, {basis})"

    def _repr_html_(self) -> str:
        figures = {
            "Target": self.target,
            "Chance of reaching it": None if self.chance is None else f"{self.chance:.1%}",
            "A stage lasts": self.per_year and duration(1, self.per_year),
            "Paths": "all of the tree's" if self.paths is None else f"{self.paths:,}, simulated",
            "Fresh paths with no safe trade": self.fresh and f"{self.fresh.unguided:.1%}",
        }
        tables = {"Compared on the same paths": self.summary.dropna(how="all")}
        if self.errors is not None:
            tables["Standard errors"] = self.errors.summary.dropna(how="all")
        if self.fresh is not None:
            tables["On fresh paths"] = self.fresh.summary.dropna(how="all")
        tables |= {"Wealth by stage": self.wealth, "Mean weights": pd.DataFrame(self.glide["mean"])}
        if self.mix is not None:
            tables["Constant mix (unproved)"] = self.mix[self.mix != 0].to_frame("weight")
        return card(f"Outlook after {self.horizon}", figures, tables)


def typical_weights(problem: Rebalancing, run: Run) -> list[Floats]:
    """The mean weights at the first stage that holds anything, and over all stages."""
    tree, totals = problem.tree, run.held.sum(axis=1)
    holding = np.flatnonzero((totals > _dust(problem)) & (tree.path_probabilities > 0))
    if not holding.size:
        return [np.full(len(problem.assets), 1 / len(problem.assets))]
    weights, p = weights_of(run.held[holding], np.zeros(1)), tree.path_probabilities[holding]
    first = p * (tree.stages[holding] == tree.stages[holding].min())
    return [first @ weights / first.sum(), p @ weights / p.sum()]


def compared(
    problem: Rebalancing,
    own: tuple[str, Run],
    first: Floats,
    mix: Floats | None,
    risks: Mapping[str, float],
    paths: int | None = None,
) -> Outlook:
    """`own` is the name and the run of the plan or policy, and `first` its first weights.
    If the tree is a number of independent `paths`, the figures get standard errors."""
    tree, assets, (name, run) = problem.tree, problem.assets, own
    runs = {name: run}
    if mix is not None:
        runs[MIX] = follow(problem, constant(mix))
    runs[UNTRADED] = follow(problem, untraded(first))
    figures = {key: _figures(problem, one, run) for key, one in runs.items()}
    summary = pd.DataFrame({key: one["value"] for key, one in figures.items()})
    summary.loc["risk"] = pd.Series(risks)
    errors = None
    if paths is not None:
        errors = Errors(
            pd.DataFrame({key: one["error"] for key, one in figures.items()}),
            stage_figures.errors_by_stage(tree, run.wealth),
            stage_figures.glide_errors(tree, run.held, assets, _dust(problem)),
        )
    return Outlook(
        summary,
        stage_figures.by_stage(tree, run.wealth),
        stage_figures.glide_path(tree, run.held, assets, _dust(problem)),
        None if mix is None else pd.Series(mix, assets, name=MIX),
        problem.target,
        problem.per_year,
        paths,
        errors,
    )


def _dust(problem: Rebalancing) -> float:
    return 1e-9 * problem.wealth


def _figures(problem: Rebalancing, run: Run, own: Run) -> pd.DataFrame:
    """Each row's value, and its standard error if the leaves are independent draws."""
    tree = problem.tree
    leaves = tree.is_leaf & (tree.path_probabilities > 0)
    final, p = run.wealth[leaves], tree.path_probabilities[leaves]
    near = slack(problem, final)  # an optimal plan often lands on its target exactly
    draws: dict[str, Any] = {"mean": final, "ruin": run.ruined[leaves]}
    if run is not own:
        draws["ahead"] = final > own.wealth[leaves] + near
    if problem.target is not None:
        draws["chance"] = reached = final >= problem.target - near
        draws["shortfall"] = np.where(reached, 0, problem.target - final)
    rows = {key: (np.average(x, weights=p), float(mean_error(x))) for key, x in draws.items()}
    levels = list(_LEVELS.values())
    pairs = zip(quantiles(final, p, levels), quantile_errors(final, levels), strict=True)
    rows |= dict(zip(_LEVELS, pairs, strict=True))
    return pd.DataFrame(rows, ["value", "error"]).T.reindex(_ROWS)
