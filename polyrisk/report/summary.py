"""The headline figures of a result, exactly and as a person would say them."""

from rich.console import RenderableType

from polyrisk.documents.formats import figure
from polyrisk.inputs import counted
from polyrisk.portfolio.evaluation import Evaluation
from polyrisk.portfolio.results import Portfolio
from polyrisk.report.layout import line, table

_FEW = 10  # scenarios in a tail, below which a user should be told


def figure_table(result: Evaluation) -> RenderableType:
    goal = result.objective if isinstance(result, Portfolio) else "risk"
    rows = [
        (name, line(said, "bold" if name.lower() == goal else ""))
        for name, (_, said) in result.headlines().items()
    ]
    grid = table(None, rows)
    grid.columns[-1].justify = "left"
    return grid


def exact_table(result: Evaluation) -> RenderableType:
    """The same figures to ten digits, as fractions for one period."""
    return table(None, [(name, figure(exact)) for name, (exact, _) in result.headlines().items()])


def summary_parts(result: Evaluation) -> list[RenderableType]:
    source = f"From {counted(len(result.outcomes), 'scenario')}"
    if result.probabilities.max() > result.probabilities.min() * (1 + 1e-9):
        source += f" of unequal probability; the effective number is {result.effective_size:,.0f}"
    source += ". A period is one row of the data." if result.basis.period == "a period" else "."
    if result.value is not None:
        source += f" Amounts of money are on a value of {result.value:,.2f}."
    parts: list[RenderableType] = [figure_table(result), line(source, "dim")]
    if result.tail_scenarios is not None and result.tail_scenarios < _FEW:
        few = counted(result.tail_scenarios, "scenario")
        advice = "More data or a wider tail would be steadier."
        parts.append(line(f"The tail holds only {few}. {advice}", "yellow"))
    return parts
