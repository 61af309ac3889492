"""`polyrisk risk`."""

from polyrisk.cli import options, output
from polyrisk.cli.measures import choose_measure
from polyrisk.cli.sources import load_data, load_weights
from polyrisk.errors import InputError
from polyrisk.portfolio.evaluation import evaluate
from polyrisk.report.documents import document, evaluation_fields
from polyrisk.report.portfolio import evaluation_page


def risk(
    file: options.File = None,
    weights: options.Weights = None,
    risk: options.Risk = "avar",
    tail: options.Tail = None,
    confidence: options.Confidence = None,
    weight: options.Weight = None,
    kind: options.FileKind = None,
    probabilities: options.Probabilities = None,
    expected_returns: options.ExpectedReturns = None,
    json: options.Json = False,
) -> None:
    """Measure the risk of the portfolio given by --weights."""
    measure, settings = choose_measure(risk, tail=tail, confidence=confidence, weight=weight)
    data = load_data(file, kind, probabilities, expected_returns)
    if weights is None:
        example = f"{data.returns.columns[0]}=1,*=0"
        raise InputError(f"give the portfolio with --weights: a file, or a list like {example!r}")
    result = evaluate(
        data.returns,
        measure,
        load_weights(weights, data.returns.columns),
        probabilities=data.probabilities,
        expected_returns=data.expected_returns,
    )
    if json:
        output.result(document("risk", settings | data.settings, evaluation_fields(result)))
    else:
        output.result(evaluation_page(result))
