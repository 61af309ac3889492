"""The section on how far a sampled plan moves between seeds."""

from rich.console import Group, RenderableType

from polyrisk.documents.formats import by_size, column, label_texts, sentence
from polyrisk.documents.seeds import SeedSpread
from polyrisk.inputs import counted
from polyrisk.report.layout import line, section, table

_ROWS = 12
_LIMIT = "Other seeds draw from the same history, so this says nothing of the history's own error."


def seed_section(spread: SeedSpread) -> Group:
    weights, risks = spread.weights, spread.risks
    names, held = label_texts(weights.columns), by_size(weights.abs().mean().to_numpy())
    figures = weights.agg(["mean", "min", "max"]).to_numpy().T
    rows = [[names[j], *(f"{x:z.2%}" for x in figures[j])] for j in held[:_ROWS]]
    total = ["Risk", *column(risks.agg(["mean", "min", "max"]))]
    parts: list[RenderableType] = [table(["First weights", "Mean", "Least", "Most"], rows, total)]
    if rest := len(held[_ROWS:]):
        parts.append(line(f"Not shown: {counted(rest, 'smaller holding')}.", "dim"))
    parts.append(
        line(
            f"The weights lie a mean l1 distance of {spread.distance:.3f} from their average. "
            f"The risk has a standard deviation of {column([spread.risk_deviation])[0]}."
        )
    )
    noise = [line(sentence(text), "yellow") for text in spread.warnings]
    parts += noise or [line("The seed changes little.")]
    title = f"Between seeds {risks.index[0]} to {risks.index[-1]}"
    return section(title, *parts, line(_LIMIT, "dim"))
