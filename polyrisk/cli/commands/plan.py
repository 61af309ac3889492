"""`polyrisk plan`."""

from functools import partial
from typing import Annotated

from polyrisk.audits.plans import plan_record
from polyrisk.cli import output
from polyrisk.cli.commands.policy import HorizonFlags, policy
from polyrisk.cli.flags.chain import ChainFlags
from polyrisk.cli.flags.delivery import OutputFlags, Views
from polyrisk.cli.flags.groups import refuse
from polyrisk.cli.flags.measures import MeasureFlags
from polyrisk.cli.flags.money import MoneyFlags
from polyrisk.cli.flags.options import FileFlags, flag
from polyrisk.cli.flags.rules import BoundFlags
from polyrisk.cli.flags.sources import read_source
from polyrisk.cli.flags.trees import TreeFlags, note_narrow_tail
from polyrisk.portfolio.plans.plan import plan_portfolio
from polyrisk.portfolio.plans.static import plan_static
from polyrisk.report.plan import Planned, plan_page
from polyrisk.report.tree_files import plan_table

CompareStatic = Annotated[
    bool,
    flag(
        "--compare-static",
        None,
        "Plan",
        "Also optimise the risk seen from the root, and see where a later self would abandon that.",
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
    horizon: HorizonFlags,
    chain: ChainFlags,
    out: OutputFlags,
) -> None:
    """Plan the trades of least nested risk on a scenario tree, or over many --stages."""
    chosen, settings = measure.choose()
    inputs = [*files.paths, *rules.paths, *money.paths, *chain.paths]
    out.check(*inputs, tree=shape.save_tree)
    if horizon.stages is not None:
        of_trees = {"branching": shape.branching, "save_tree": shape.save_tree}
        refuse("--stages builds no tree", **of_trees, compare_static=compare_static)
        out.check_beside(horizon.save_policy, "--save-policy", "json", inputs)
        return policy(
            read_source(files),
            chosen,
            settings,
            horizon=horizon,
            chain=chain,
            shape=shape,
            money=money,
            rules=rules,
            out=out,
        )
    refuse("it is for --stages", **vars(horizon), **vars(chain))
    tree, origin = shape.load(read_source(files), files)
    terms, agreed = money.terms(tree, rules, chosen)
    note_narrow_tail(tree, chosen)
    with output.working("Planning") as progress:
        found = plan_portfolio(tree, chosen, progress=progress, **terms)
    static = None
    if compare_static:
        with output.working("Planning statically") as progress:
            static = plan_static(tree, chosen, progress=progress, **terms)
    settings |= agreed | {"compare_static": compare_static} | origin
    record = partial(plan_record, measure=chosen, constraints=terms["constraints"])
    views = Views[Planned]("plan", plan_page, record, plan_table)
    return out.deliver(Planned(found, money.target, money.penalty, static), views, settings)
