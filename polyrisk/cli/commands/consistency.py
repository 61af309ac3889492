"""`polyrisk verify --consistency`."""

from dataclasses import dataclass
from typing import Annotated, Any

from polyrisk.cli import output
from polyrisk.cli.commands.tree_risk import FAMILIES, Dynamic, DynamicKind
from polyrisk.cli.flags.groups import refuse
from polyrisk.cli.flags.options import flag
from polyrisk.cli.flags.payments import PaymentFlags
from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.dynamic.consistency.check import check_consistency
from polyrisk.inputs import count, number
from polyrisk.lp.measures.base import Measure
from polyrisk.report.consistency import consistency_fields, consistency_page
from polyrisk.report.documents import document

_PANEL = "Time consistency"


@dataclass(frozen=True)
class ConsistencyFlags:
    consistency: Annotated[
        bool, flag("--consistency", None, _PANEL, "Report on time consistency, on a tree.")
    ] = False
    dynamic: DynamicKind = None
    search: Annotated[
        bool, flag("--search", None, _PANEL, "Search from --seed, ignoring the file's payments.")
    ] = False
    trials: Annotated[
        int | None, flag("--trials", "N", _PANEL, "The most attempts of a search. Default: 200.")
    ] = None

    def __post_init__(self) -> None:
        if not self.consistency:
            refuse("it is for --consistency", **vars(self))

    def report(
        self,
        tree: ScenarioTree,
        measure: Measure,
        weights: str | None,
        paid: PaymentFlags,
        settings: dict[str, Any],
        *,
        seed: int | None,
        json: bool,
    ) -> bool:
        """Print the verdicts, and return whether no notion failed."""
        kind, rate = self.dynamic or Dynamic.nested, number(paid.rate or 0, "--rate")
        seed = count(seed or 0, "--seed", 0)
        trials = count(200 if self.trials is None else self.trials, "--trials")
        if self.search:
            refuse("--search makes its own payments", column=paid.column, weights=weights)
        columns = 0 if tree.values is None else tree.values.shape[1]
        if self.search or (columns != 1 and paid.column is None and weights is None):
            subject, payments = f"by a search from seed {seed}", None
        else:
            subject, payments = paid.payments(tree, weights)
            subject = f"on {subject}"
        family = FAMILIES[kind](measure, rate=rate)
        with output.working("Checking"):
            check = check_consistency(family, tree, payments, seed=seed, trials=trials)
        if json:
            used = {"dynamic": kind, "rate": rate, "weights": weights, "search": payments is None}
            used |= {"column": paid.column, "seed": seed, "trials": trials}
            fields = {"measure": repr(family)} | consistency_fields(check)
            output.result(document("verify", settings | used, fields))
        else:
            title = f"Time consistency of {kind} {measure!r}, {subject}"
            output.result(consistency_page(check, title))
        return check.ok
