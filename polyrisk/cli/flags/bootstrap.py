"""`polyrisk solve --bootstrap`."""

from dataclasses import dataclass, replace
from typing import Annotated

from polyrisk.cli import output
from polyrisk.cli.flags.delivery import Views
from polyrisk.cli.flags.groups import refuse
from polyrisk.cli.flags.options import flag
from polyrisk.cli.flags.sources import Data
from polyrisk.cli.flags.workers import WorkerFlags
from polyrisk.errors import InputError
from polyrisk.inputs import count
from polyrisk.portfolio.backtests.bootstrap import bootstrap
from polyrisk.portfolio.backtests.strategy import Objective
from polyrisk.portfolio.results import Portfolio
from polyrisk.portfolio.rules.constraints import Constraints
from polyrisk.report.bootstrap import bootstrap_fields, bootstrap_section, bootstrap_table
from polyrisk.report.layout import page

_PANEL = "Bootstrap"


@dataclass(frozen=True)
class BootstrapFlags:
    bootstrap: Annotated[
        int | None, flag("--bootstrap", "N", _PANEL, "Add 90% intervals from N resamples.")
    ] = None
    block: Annotated[
        int | None, flag("--block", "ROWS", _PANEL, "Resample runs of this many rows. Default: 1.")
    ] = None
    seed: Annotated[int | None, flag("--seed", "N", _PANEL, "For the draws. Default: 0.")] = None

    def check(self, workers: WorkerFlags) -> None:
        if self.bootstrap is None:
            refuse("it is for --bootstrap", block=self.block, seed=self.seed, **vars(workers))
        else:
            count(self.bootstrap, "--bootstrap", 2)

    def added(
        self,
        views: Views[Portfolio],
        data: Data,
        objective: Objective,
        constraints: Constraints,
        workers: WorkerFlags,
    ) -> Views[Portfolio]:
        """The same views with the intervals, if any are asked for."""
        if self.bootstrap is None:
            return views
        require_equally_likely(data, "--bootstrap")
        block, seed = 1 if self.block is None else self.block, self.seed or 0
        with workers.executor() as executor, output.working("Resampling") as progress:
            found = bootstrap(
                data.scenarios,
                objective,
                resamples=self.bootstrap,
                block=block,
                seed=seed,
                constraints=constraints,
                executor=executor,
                progress=progress,
            )
        fields = {"bootstrap": {"block": block, "seed": seed} | bootstrap_fields(found)}
        return replace(
            views,
            page=lambda best: page(views.page(best), bootstrap_section(found)),
            fields=lambda best: views.fields(best) | fields,
            table=lambda best: bootstrap_table(views.table(best), found),
        )


def require_equally_likely(data: Data, what: str) -> None:
    if data.probabilities is not None:
        raise InputError(
            f"{what} takes the rows as equally likely observations, but they have probabilities; "
            "give the data without them"
        )
