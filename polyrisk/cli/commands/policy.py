"""`polyrisk policy`."""

from polyrisk.cli.flags.chain import ChainFlags
from polyrisk.cli.flags.delivery import OutputFlags, Views
from polyrisk.cli.flags.horizon import HorizonFlags, trained
from polyrisk.cli.flags.measures import MeasureFlags
from polyrisk.cli.flags.money import MoneyFlags
from polyrisk.cli.flags.options import FileFlags
from polyrisk.cli.flags.rules import BoundFlags
from polyrisk.cli.flags.seeds import SeedFlags, with_seeds
from polyrisk.cli.flags.sources import read_source
from polyrisk.cli.flags.trees import StageFlags
from polyrisk.report.policy import PolicySummary, policy_fields, policy_page, policy_table

_VIEWS = Views[PolicySummary]("plan", policy_page, policy_fields, policy_table)


def policy(
    *,
    horizon: HorizonFlags,
    chain: ChainFlags,
    money: MoneyFlags,
    choice: MeasureFlags,
    rules: BoundFlags,
    files: FileFlags,
    shape: StageFlags,
    repeat: SeedFlags,
    out: OutputFlags,
) -> None:
    """Find a trading policy for many stages from a history, with no tree."""
    measure, settings = choice.choose()
    inputs = [*files.paths, *rules.paths, *money.paths, *chain.paths]
    out.check(*inputs)
    out.check_beside(horizon.save_policy, "--save-policy", "json", inputs)
    source = read_source(files, money.per_year)
    summary, spread, used = trained(
        source,
        measure,
        horizon=horizon,
        chain=chain,
        money=money,
        rules=rules,
        shape=shape,
        repeat=repeat,
    )
    out.deliver(summary, with_seeds(_VIEWS, spread), settings | used)
