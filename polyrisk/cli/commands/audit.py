"""`polyrisk audit`."""

from dataclasses import fields, replace
from pathlib import Path
from typing import Annotated, Any

import typer

from polyrisk.audits import check
from polyrisk.audits.matched import matched_tree
from polyrisk.audits.stored import Stored, is_policy, load
from polyrisk.cli import output
from polyrisk.cli.flags.folders import opened
from polyrisk.cli.flags.options import FileFlags, Json, ScenarioFlags, quoted
from polyrisk.cli.flags.sources import load_data
from polyrisk.cli.flags.trees import Method, TreeFlags
from polyrisk.cli.flags.workers import WorkerFlags
from polyrisk.data.scenarios import Scenarios
from polyrisk.data.trees.tree import ScenarioTree
from polyrisk.documents.fields import document
from polyrisk.dynamic.multistage.lattices.saving import STRATEGY
from polyrisk.errors import InputError
from polyrisk.inputs import count, naming
from polyrisk.report.audit_findings import audit_fields, audit_page

EXIT_CODES = {"passed": 0, "failed": 1, "incomplete": 4}

ResultFile = Annotated[
    Path,
    typer.Argument(
        metavar="RESULT", help="The JSON of solve, frontier, plan, tree-frontier or policy."
    ),
]


def audit(*, result: ResultFile, files: ScenarioFlags, json: Json = False) -> None:
    """Check a stored result against the data in FILE, without solving anything."""
    with naming(check.name_of(result)):
        stored = load(result)
        if stored.get("format").value == STRATEGY:
            raise InputError("a strategy is audited in Python, by pr.audit(path, lattice)")
        # A policy that was saved in Python records no flags.
        bare = stored.get("format") and not stored.get("settings")
        settings = Stored({}) if bare else stored["settings"]
        files = _as_read(files, settings)
        built = (
            not is_policy(stored) and stored["problem"].get("nodes") and settings.get("branching")
        )
        shape = _shape(settings) if built else None
    if not files.file and settings.get("file"):
        raise InputError(f"give the data as FILE; the result names {settings['file'].value!r}")
    with opened(files, WorkerFlags()) as source, output.working("Auditing"):
        if isinstance(source.content, ScenarioTree):
            found = check.audit(result, TreeFlags().load(source, files)[0])
        elif shape is not None and settings.get("branches"):
            with naming(check.name_of(result)):
                tree, origin = matched_tree(settings, Scenarios.of(source.content))
            found = check.audit(result, tree)
            found = replace(found, findings=(origin, *found.findings))
        elif shape is not None:
            found = check.audit(result, shape.load(source, files)[0])
        else:
            data = load_data(source, files)
            found = check.audit(result, data.returns, probabilities=data.probabilities)
    used = {"result": str(result)} | source.settings
    output.result(document("verify", used, audit_fields(found)) if json else audit_page(found))
    raise typer.Exit(EXIT_CODES[found.verdict])


def _as_read(files: ScenarioFlags, settings: Stored) -> ScenarioFlags:
    """The flags that the result was read with, unless others are given. It names no file for us."""
    recorded: dict[str, Any] = {}
    for field in fields(FileFlags):
        stored = settings.get(field.name)
        if (
            field.name not in ("inputs", "content")
            and stored.value
            and not getattr(files, field.name)
        ):
            recorded[field.name] = _typed(stored, field.type)
    return replace(files, **recorded)


def _typed(stored: Stored, annotation: Any) -> Any:
    """A flag's value, as typer would give it."""
    kind = annotation.__origin__
    kind = next(iter(getattr(kind, "__args__", ())), kind)
    if getattr(kind, "__origin__", None) is list:
        return [quoted(item.text()) for item in stored.items()]
    try:
        return kind(stored.value)
    except (TypeError, ValueError):
        raise InputError(f"{stored.path} cannot be {stored.value!r:.60}") from None


def _shape(settings: Stored) -> TreeFlags:
    """How the tree was built from the history."""
    if (method := settings["method"].text()) not in list(Method):
        raise InputError(f"settings.method cannot be {method!r}")
    return TreeFlags(
        branching=",".join(f"{n:.0f}" for n in settings["branching"].numbers()),
        holding_period=str(count(settings["holding_period"].value, "settings.holding_period")),
        method=Method(method),
        seed=count(settings["seed"].value, "settings.seed", 0),
    )
