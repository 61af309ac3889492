"""A review of given weights: their groups, their place against the frontier, and the JSON."""

from contextlib import suppress
from dataclasses import dataclass

import pandas as pd

from polyrisk.documents.fields import Fields, by_row, evaluation_fields
from polyrisk.errors import InfeasibleError
from polyrisk.portfolio.evaluation import Evaluation
from polyrisk.portfolio.frontier.curve import Frontier
from polyrisk.portfolio.results import Portfolio
from polyrisk.portfolio.rules.constraints import Constraints


def by_group(result: Evaluation, constraints: Constraints | None) -> pd.DataFrame:
    """The `weight` and `contribution` of each group that has assets. Groups may overlap."""
    assets = result.weights.index
    given = constraints or Constraints()
    groups = given.members(assets) | {
        f"{column}: {name}": members
        for column, values in given.attribute_groups(assets).items()
        for name, members in values.items()
    }
    inside = {str(name): assets.isin(list(members)) for name, members in groups.items()}
    sums = {
        name: (result.weights[member].sum(), result.contributions[member].sum())
        for name, member in inside.items()
        if member.any()
    }
    return pd.DataFrame(list(sums.values()), list(sums), ["weight", "contribution"], float)


@dataclass(frozen=True, eq=False)
class Place:
    """The efficient portfolios with at least a portfolio's return, and with at most its risk.
    Either is None if the rules allow none."""

    safer: Portfolio | None
    richer: Portfolio | None

    @classmethod
    def of(cls, result: Evaluation, frontier: Frontier) -> "Place":
        safer = richer = None
        with suppress(InfeasibleError):
            safer = frontier.at(expected_return=result.expected_return)
        with suppress(InfeasibleError):
            richer = frontier.at(risk=result.risk)
        return cls(safer, richer)


def review_fields(result: Evaluation, constraints: Constraints | None) -> Fields:
    return evaluation_fields(result) | {
        "value": result.value,
        "risk_in_money": result.value and result.value * result.risk,
        "groups": by_row(by_group(result, constraints)),
        "rules": by_row(result.rules.drop(columns="price")),
        "breaches": result.breaches.index.tolist(),
    }
