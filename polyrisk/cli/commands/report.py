"""`polyrisk report`."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from polyrisk.cli import output
from polyrisk.cli.files import check_target, save
from polyrisk.cli.flags.chain import ChainFlags
from polyrisk.cli.flags.delivery import TableFlags
from polyrisk.cli.flags.groups import refuse
from polyrisk.cli.flags.horizon import OptionalHorizonFlags, trained
from polyrisk.cli.flags.measures import MeasureFlags
from polyrisk.cli.flags.money import MoneyFlags
from polyrisk.cli.flags.objectives import Objective, ObjectiveFlags
from polyrisk.cli.flags.options import OUTPUT, DataFlags, Weights, flag, paths_in
from polyrisk.cli.flags.orders import OrderFlags
from polyrisk.cli.flags.review import Value, reviewed
from polyrisk.cli.flags.rules import RuleFlags
from polyrisk.cli.flags.seeds import SeedFlags
from polyrisk.cli.flags.sources import Data, load_data, read_source, source_name
from polyrisk.cli.flags.trees import NO_TREE, ONE_PERIOD, TreeFlags, note_narrow_tail
from polyrisk.cli.flags.views import ViewFlags
from polyrisk.documents.formats import sentence
from polyrisk.errors import DataWarning, InfeasibleError, InputError, UnboundedError
from polyrisk.portfolio.evaluation import Evaluation
from polyrisk.portfolio.frontier.curve import Frontier
from polyrisk.portfolio.frontier.tracing import efficient_frontier
from polyrisk.portfolio.plans.plan import plan_portfolio
from polyrisk.portfolio.rules.constraints import Constraints, Criterion
from polyrisk.report.html.blocks import Block, Paragraph, Terms, section_of
from polyrisk.report.seeds import seed_section

_FILES = {
    "file": "File",
    "probabilities": "Probabilities",
    "expected_returns": "Expected returns",
    "stress": "Stress scenarios",
    "mandate": "Mandate",
    "weights": "Weights",
    "transitions": "Markov chain",
    "states": "States of the rows",
}
_CHOICES = {
    "per_year": "Rows in a year",
    "horizon": "Horizon",
    "half_life": "Half-life",
    "means": "Means",
    "view": "Views",
    "stress_probability": "Probability of the stress scenarios",
    "min_return": "Least expected return",
    "risk_free": "Risk-free rate",
    "branching": "Branches at each stage",
    "stages": "Stages",
    "outcomes": "Most outcomes of a stage",
    "start": "Markov state now",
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
    weights: Weights = None,
    value: Value = None,
    goal: ObjectiveFlags,
    measure: MeasureFlags,
    rules: RuleFlags,
    files: DataFlags,
    trading: OrderFlags,
    shape: TreeFlags,
    repeat: SeedFlags,
    money: MoneyFlags,
    beliefs: ViewFlags,
    horizon: OptionalHorizonFlags,
    chain: ChainFlags,
) -> None:
    """Write one web page to hand on: about the optimum, a plan, a policy, or your own --weights."""
    chosen, _ = measure.choose()
    inputs = [
        *files.paths,
        *beliefs.paths,
        *rules.paths,
        *goal.paths,
        *money.paths,
        *chain.paths,
        *paths_in(weights),
    ]
    check_target(destination, "--output", ("html", "htm"), inputs)
    trading.check(TableFlags(), [*inputs, *trading.paths])
    if shape.save_tree is not None:
        check_target(shape.save_tree, "--save-tree", ("csv",), inputs)
    if horizon.save_policy is not None:
        check_target(horizon.save_policy, "--save-policy", ("json",), inputs)
    # These import matplotlib and Jinja, which the other commands start without.
    from polyrisk.report.html.orders import with_orders_section
    from polyrisk.report.html.page import render
    from polyrisk.report.html.plan import plan_sections
    from polyrisk.report.html.policy import policy_sections
    from polyrisk.report.html.portfolio import portfolio_sections

    with _cautions() as cautions:
        source = read_source(files, money.per_year)
        if horizon.stages is None:
            refuse("it is for --stages", **vars(horizon), **vars(chain))
        if over_time := horizon.stages is not None or shape.wanted(source):
            other = goal.objective is not Objective.least_risk
            refuse(ONE_PERIOD, objective=other, min_return=goal.min_return, **rules.one_period)
            refuse(ONE_PERIOD, orders=trading.orders)
            refuse(
                ONE_PERIOD, weights=weights, value=value, **beliefs.settings | {"per_year": None}
            )
        if horizon.stages is not None:
            refuse("--stages builds no tree", branching=shape.branching, save_tree=shape.save_tree)
            refuse(
                ONE_PERIOD,
                probabilities=files.probabilities,
                expected_returns=files.expected_returns,
            )
            found, spread, settings = trained(
                source,
                chosen,
                horizon=horizon,
                chain=chain,
                money=money,
                rules=rules,
                shape=shape,
                repeat=repeat,
            )
            sections, rule_settings = policy_sections(found), dict[str, Any]()
        elif over_time:
            repeat.check(source)
            tree, settings = shape.load(source, files)
            keywords, rule_settings = money.keywords(tree, rules, chosen, source, settings)
            note_narrow_tail(tree, chosen)
            with output.working("Planning") as progress:
                plan = plan_portfolio(tree, chosen, progress=progress, **keywords)
                sections = plan_sections(plan)
            spread = repeat.of_plan(plan, chosen, keywords, source, settings)
        else:
            spread = None
            refuse(NO_TREE, seeds=repeat.seeds)
            refuse(NO_TREE, **vars(money) | {"holdings": None, "cost": None, "per_year": None})
            data = beliefs.applied(load_data(rules.assets_of(source), files))
            risk = rules.criterion(chosen)
            if weights is None:
                given, rule_settings = rules.constraints(risk, data.returns.columns, data.returns)
                with output.working("Solving"):
                    best = goal.optimize(data, risk, given).worth(value)
                sections = portfolio_sections(best, _frontier(data, risk, given), given)
                if orders := trading.placed(best, given, data.returns):
                    sections = with_orders_section(sections, orders, best)
            else:
                other = goal.objective is not Objective.least_risk
                asked = {"objective": other, "min_return": goal.min_return}
                refuse("--weights are reviewed, not optimised", orders=trading.orders, **asked)
                own, given, rule_settings = reviewed(weights, value, data, risk, rules)
                allowed = given if rules.restrict_weights else _like(own, given)
                sections = portfolio_sections(own, _frontier(data, risk, allowed), given)
            settings = data.settings | goal.settings(data.scenarios.per_year)
    if spread is not None:
        sections = [*sections, section_of(seed_section(spread))]
    name = source_name(settings)
    save(
        destination,
        render(sections, title, _origin(settings | rule_settings), cautions, name).encode(),
    )


def _like(result: Evaluation, given: Constraints) -> Constraints:
    """Without rules, a portfolio is compared with the long-only ones that invest as much."""
    invested = float(result.weights.sum())
    return replace(given, bounds=(0, None), budget=invested if invested > 1e-6 else 1)


def _frontier(data: Data, risk: Criterion, constraints: Constraints) -> Frontier | str:
    """The frontier, or why there is none."""
    try:
        with output.working("Tracing") as progress:
            return efficient_frontier(
                data.scenarios, risk, constraints=constraints, progress=progress, **data.keywords
            )
    except (InfeasibleError, InputError, UnboundedError) as error:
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
