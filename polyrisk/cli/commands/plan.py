"""`polyrisk plan`."""

from typing import Annotated

from polyrisk.cli import output
from polyrisk.cli.flags.delivery import OutputFlags, Views
from polyrisk.cli.flags.measures import MeasureFlags
from polyrisk.cli.flags.money import MoneyFlags
from polyrisk.cli.flags.options import FileFlags, flag
from polyrisk.cli.flags.rules import BoundFlags
from polyrisk.cli.flags.seeds import SeedFlags, with_seeds
from polyrisk.cli.flags.sources import read_source
from polyrisk.cli.flags.trees import TreeFlags, note_narrow_tail
from polyrisk.documents.plan import PlanSummary
from polyrisk.portfolio.plans.plan import plan_portfolio
from polyrisk.portfolio.plans.static import plan_static
from polyrisk.records.plans import plan_record
from polyrisk.report.plan import plan_page
from polyrisk.report.tree_files import plan_table

CompareStatic = Annotated[
    bool,
    flag(
        "--compare-static",
        None,
        "Plan",
        "Also optimise the risk seen from the root, and list the nodes that would abandon that.",
    ),
]


def plan(
    *,
    money: MoneyFlags,
    compare_static: CompareStatic = False,
    measure: MeasureFlags,
    rules: BoundFlags,
    files: FileFlags,
    shape: TreeFlags,
    repeat: SeedFlags,
    out: OutputFlags,
) -> None:
    """Plan the trades of least nested risk on a scenario tree."""
    chosen, settings = measure.choose()
    out.check(*files.paths, *rules.paths, *money.paths, tree=shape.save_tree)
    source = read_source(files, money.per_year)
    repeat.check(source)
    tree, origin = shape.load(source, files)
    keywords, money_settings = money.keywords(tree, rules, chosen, source, origin)
    note_narrow_tail(tree, chosen)
    with output.working("Planning") as progress:
        found = plan_portfolio(tree, chosen, progress=progress, **keywords)
    spread = repeat.of_plan(found, chosen, keywords, source, origin)
    static = None
    if compare_static:
        with output.working("Planning statically") as progress:
            static = plan_static(tree, chosen, progress=progress, **keywords)
    settings |= money_settings | {"compare_static": compare_static} | origin
    views = Views[PlanSummary]("plan", plan_page, plan_record, plan_table)
    out.deliver(
        PlanSummary(found, money.target, money.penalty, static), with_seeds(views, spread), settings
    )
