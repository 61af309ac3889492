"""From --weights, --value and the rules to the evaluation of the user's own portfolio."""

from dataclasses import replace
from typing import Annotated, Any

from polyrisk.cli import output
from polyrisk.cli.flags.holdings import load_amounts, load_weights, weights_or_equal
from polyrisk.cli.flags.options import DATA, flag
from polyrisk.cli.flags.rules import RuleFlags
from polyrisk.cli.flags.sources import Data
from polyrisk.data.accounts.account import Account
from polyrisk.portfolio.evaluation import Evaluation
from polyrisk.portfolio.review import evaluate
from polyrisk.portfolio.rules.constraints import Constraints, Criterion

Value = Annotated[
    float | None,
    flag("--value", "MONEY", DATA, "The portfolio's worth, to show money. Default: an account's."),
]


def reviewed(
    weights: str | None, value: float | None, data: Data, risk: Criterion, rules: RuleFlags
) -> tuple[Evaluation, Constraints, dict[str, Any]]:
    """The evaluation, the constraints, and their settings."""
    given, settings = rules.constraints(risk, data.returns.columns, data.returns)
    stated = rules.restrict_weights
    if not stated:  # long only and fully invested are an optimiser's defaults, and nobody's rules
        given = replace(given, bounds=(None, None), budget=None)
        settings |= {"min_weight": None, "budget": None}
    if weights is None:
        held: Any = weights_or_equal(None, data.returns) * (given.budget or 1)
    else:
        load = load_amounts if given.in_money else load_weights
        held = load(weights, "--weights", data.returns.columns, data.returns)
        if not isinstance(held, Account) and not stated and abs(held.sum() - 1) > 1e-6:
            output.note(f"The weights add up to {held.sum():,.10g}, and are used as given.")
    charged = given.costs is not None or given.sell_costs is not None
    if given.holdings is None and (charged or given.turnover is not None):
        output.note("No holdings are given, so turnover and costs count from these weights.")
        given = replace(given, holdings=held)
    result = evaluate(data.scenarios, risk, held, given, **data.keywords).worth(value)
    if not stated and result.rules.empty:
        result = replace(result, readings=None)
    return result, given, settings | {"weights": weights, "value": value}
