"""`polyrisk consistency`."""

from dataclasses import replace
from typing import Annotated

import typer

from polyrisk.cli import output
from polyrisk.cli.flags.delivery import TableFlags
from polyrisk.cli.flags.groups import refuse
from polyrisk.cli.flags.measures import MeasureFlags
from polyrisk.cli.flags.options import FileFlags, Json, Weights, flag, paths_in
from polyrisk.cli.flags.payments import FAMILIES, Dynamic, DynamicKind, PaymentFlags
from polyrisk.cli.flags.sources import read_source
from polyrisk.cli.flags.trees import TreeFlags
from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.documents.fields import document
from polyrisk.dynamic.consistency.check import check_consistency
from polyrisk.errors import InputError
from polyrisk.inputs import count, number
from polyrisk.report.consistency import consistency_fields, consistency_page

_PANEL = "Time consistency"


Search = Annotated[
    bool, flag("--search", None, _PANEL, "Search from --seed, ignoring the file's payments.")
]
Trials = Annotated[
    int | None, flag("--trials", "N", _PANEL, "The most attempts of a search. Default: 200.")
]


def consistency(
    *,
    weights: Weights = None,
    files: FileFlags,
    choice: MeasureFlags,
    paid: PaymentFlags,
    dynamic: DynamicKind = None,
    search: Search = False,
    trials: Trials = None,
    shape: TreeFlags,
    json: Json = False,
) -> None:
    """Check whether a measure is time-consistent on a tree, or find a counterexample."""
    measure, settings = choice.choose()
    TableFlags().check(*files.paths, *paths_in(weights), tree=shape.save_tree)
    source, seed = read_source(files), shape.seed
    if isinstance(source.content, ScenarioTree):
        shape = replace(shape, seed=None)  # it seeds the search alone
    elif shape.branching is None:
        raise InputError("time consistency is for a tree. Give a tree as FILE, or --branching")
    tree, origin = shape.load(source, files)
    kind, rate = dynamic or Dynamic.nested, number(paid.rate or 0, "--rate")
    seed = count(seed or 0, "--seed", 0)
    trials = count(200 if trials is None else trials, "--trials")
    if search:
        refuse("--search makes its own payments", column=paid.column, weights=weights)
    columns = 0 if tree.values is None else tree.values.shape[1]
    if search or (columns != 1 and paid.column is None and weights is None):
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
        output.result(document("verify", settings | origin | used, fields))
    else:
        title = f"Time consistency of {kind} {measure!r}, {subject}"
        output.result(consistency_page(check, title))
    raise typer.Exit(0 if check.ok else 1)
