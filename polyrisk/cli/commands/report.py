"""`polyrisk report`."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

from polyrisk.cli import output
from polyrisk.cli.files import check_target, save
from polyrisk.cli.flags.delivery import TableFlags
from polyrisk.cli.flags.groups import refuse
from polyrisk.cli.flags.measures import MeasureFlags
from polyrisk.cli.flags.money import MoneyFlags
from polyrisk.cli.flags.objectives import Objective, ObjectiveFlags
from polyrisk.cli.flags.options import OUTPUT, DataFlags, flag
from polyrisk.cli.flags.orders import OrderFlags
from polyrisk.cli.flags.rules import RuleFlags
from polyrisk.cli.flags.sources import Data, load_data, read_source, source_name
from polyrisk.cli.flags.trees import NO_TREE, ONE_PERIOD, TreeFlags, note_narrow_tail
from polyrisk.documents.formats import sentence
from polyrisk.errors import DataWarning, InputError, UnboundedError
from polyrisk.portfolio.frontier.curve import Frontier
from polyrisk.portfolio.frontier.tracing import efficient_frontier
from polyrisk.portfolio.plans.plan import plan_portfolio
from polyrisk.portfolio.rules.constraints import Constraints, Criterion
from polyrisk.report.html.blocks import Block, Paragraph, Terms

_FILES = {
    "file": "File",
    "probabilities": "Probabilities",
    "expected_returns": "Expected returns",
    "mandate": "Mandate",
}
_CHOICES = {
    "min_return": "Least expected return",
    "risk_free": "Risk-free rate",
    "branching": "Branches at each stage",
    "holding_period": "Rows in a stage",
    "method": "Branches made by",
    "seed": "Random seed",
}

Destination = Annotated[Path, flag("--output -o", "FILE", OUTPUT, "The .html file to write.")]
Title = Annotated[str | None, flag("--title", "TEXT", OUTPUT, "The page's heading.")]


def report(
    *,
    destination: Destination = Path("report.html"),
    title: Title = None,
    goal: ObjectiveFlags,
    measure: MeasureFlags,
    rules: RuleFlags,
    files: DataFlags,
    trading: OrderFlags,
    shape: TreeFlags,
    money: MoneyFlags,
) -> None:
    """Write one web page to hand on: the portfolio or plan, its frontier, tail, rules and proof."""
    chosen, _ = measure.choose()
    inputs = [*files.paths, *rules.paths, *money.paths]
    check_target(destination, "--output", ("html", "htm"), inputs)
    trading.check(TableFlags(), [*inputs, *trading.paths])
    if shape.save_tree is not None:
        check_target(shape.save_tree, "--save-tree", ("csv",), inputs)
    # These import matplotlib and Jinja, which the other commands start without.
    from polyrisk.report.html.orders import with_orders_section
    from polyrisk.report.html.page import render
    from polyrisk.report.html.plan import plan_sections
    from polyrisk.report.html.portfolio import portfolio_sections

    with _cautions() as cautions:
        source = read_source(files)
        if shape.wanted(source):
            other = goal.objective is not Objective.least_risk
            refuse(ONE_PERIOD, objective=other, min_return=goal.min_return, **rules.one_period)
            refuse(ONE_PERIOD, orders=trading.orders)
            tree, settings = shape.load(source, files)
            keywords, rule_settings = money.keywords(tree, rules, chosen, source)
            note_narrow_tail(tree, chosen)
            with output.working("Planning") as progress:
                sections = plan_sections(
                    plan_portfolio(tree, chosen, progress=progress, **keywords)
                )
        else:
            refuse(NO_TREE, **vars(money) | {"holdings": None, "cost": None})
            data, risk = load_data(rules.assets_of(source), files), rules.criterion(chosen)
            constraints, rule_settings = rules.constraints(risk, data.returns.columns, data.returns)
            with output.working("Solving"):
                portfolio = goal.optimize(data, risk, constraints)
            sections = portfolio_sections(
                portfolio, _frontier(data, risk, constraints), constraints
            )
            if orders := trading.placed(portfolio, constraints, data.returns):
                sections = with_orders_section(sections, orders, portfolio)
            settings = data.settings | vars(goal)
    name = source_name(settings)
    save(
        destination,
        render(sections, title, _origin(settings | rule_settings), cautions, name).encode(),
    )


def _frontier(data: Data, risk: Criterion, constraints: Constraints) -> Frontier | str:
    """The frontier, or why there is none. The same inputs have given a portfolio already."""
    try:
        with output.working("Tracing") as progress:
            return efficient_frontier(
                data.returns, risk, constraints=constraints, progress=progress, **data.keywords
            )
    except (InputError, UnboundedError) as error:
        reason = str(error).partition(". ")[0]  # the rest advises the caller, not the reader
        output.note(f"The page has no frontier: {reason}.")
        return reason


def _origin(settings: dict[str, Any]) -> list[Block]:
    """The reader's notes and the inputs. Folders are left out, because the page is handed on."""
    pairs = [(name, Path(settings[key]).name) for key, name in _FILES.items() if settings.get(key)]
    pairs += [
        (name, str(value).strip("[]"))
        for key, name in _CHOICES.items()
        if (value := settings.get(key)) is not None
    ]
    return [*map(Paragraph, settings["notes"]), Terms(pairs)]


@contextmanager
def _cautions() -> Iterator[list[str]]:
    """Warnings about the data, which go on the page as well as to the terminal."""
    found: list[str] = []
    show = warnings.showwarning

    def keep(message: Warning | str, *where: Any) -> None:
        if isinstance(message, DataWarning) and sentence(str(message)) not in found:
            found.append(sentence(str(message)))
        show(message, *where)

    with warnings.catch_warnings():
        warnings.showwarning = keep  # type: ignore[assignment]
        yield found
