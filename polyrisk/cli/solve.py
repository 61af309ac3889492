"""`polyrisk solve`."""

from polyrisk.cli import options, output
from polyrisk.cli.measures import choose_measure
from polyrisk.cli.sources import bound, load_data
from polyrisk.portfolio.constraints import Constraints
from polyrisk.portfolio.objectives import minimize_risk
from polyrisk.report.documents import document, portfolio_fields
from polyrisk.report.portfolio import portfolio_page


def solve(
    file: options.File = None,
    risk: options.Risk = "avar",
    tail: options.Tail = None,
    confidence: options.Confidence = None,
    weight: options.Weight = None,
    min_weight: options.MinWeight = "0",
    max_weight: options.MaxWeight = "none",
    budget: options.Budget = 1,
    min_return: options.MinReturn = None,
    kind: options.FileKind = None,
    probabilities: options.Probabilities = None,
    expected_returns: options.ExpectedReturns = None,
    json: options.Json = False,
) -> None:
    """Find the portfolio of least risk, and prove that it is."""
    measure, settings = choose_measure(risk, tail=tail, confidence=confidence, weight=weight)
    low, high = bound(min_weight, "--min-weight", -1), bound(max_weight, "--max-weight", 1)
    constraints = Constraints(bounds=(low, high), budget=budget)
    data = load_data(file, kind, probabilities, expected_returns)
    with output.working("Solving"):
        portfolio = minimize_risk(
            data.returns,
            measure,
            min_return=min_return,
            probabilities=data.probabilities,
            expected_returns=data.expected_returns,
            constraints=constraints,
        )
    settings |= {"min_weight": low, "max_weight": high, "budget": budget, "min_return": min_return}
    if json:
        output.result(document("solve", settings | data.settings, portfolio_fields(portfolio)))
    else:
        output.result(portfolio_page(portfolio))
