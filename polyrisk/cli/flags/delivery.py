"""Where a result goes: the terminal, a file of numbers, and a picture."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Generic, TypeVar

import pandas as pd
from rich.console import RenderableType

from polyrisk.cli import output
from polyrisk.cli.files import check_target, kind_of, save
from polyrisk.cli.flags.options import OUTPUT, Json, flag
from polyrisk.cli.flags.sources import source_name
from polyrisk.documents.fields import Fields, document
from polyrisk.errors import InputError
from polyrisk.report.sheets import sheet

R = TypeVar("R")


@dataclass(frozen=True)
class Views(Generic[R]):
    """How a command's result reads in the terminal, as JSON and as CSV."""

    command: str
    page: Callable[[R], RenderableType]
    fields: Callable[[R], Fields]
    table: Callable[[R], pd.DataFrame]


@dataclass(frozen=True)
class TableFlags:
    """For a result that has no picture."""

    json: Json = False
    destination: Annotated[
        Path | None, flag("--output -o", "FILE", OUTPUT, "Also write a .csv or .json file.")
    ] = None

    def check(self, *inputs: Path, tree: Path | None = None) -> None:
        """Call this before the work, so that none is wasted on a file that cannot be written.
        `tree` is where the tree is to be saved."""
        self.check_beside(tree, "--save-tree", "csv", inputs)
        if self.destination is not None:
            check_target(self.destination, "--output", ("csv", "json"), inputs)

    def check_beside(self, path: Path | None, name: str, kind: str, inputs: Iterable[Path]) -> None:
        """Check a further file, which the flag of this `name` writes."""
        if path is not None:
            check_target(path, name, (kind,), inputs)
            if self.destination and os.path.realpath(path) == os.path.realpath(self.destination):
                raise InputError(f"{name} and --output both name {path}; choose two names")

    def deliver(self, result: R, views: Views[R], settings: dict[str, Any]) -> None:
        """Files come first, so that they are written even if the reader of a pipe has left."""

        @cache
        def as_json() -> str:
            return document(views.command, settings, views.fields(result))

        if self.destination is not None:
            is_csv = kind_of(self.destination) == "csv"
            save(
                self.destination,
                (sheet(views.table(result)) if is_csv else as_json() + "\n").encode(),
            )
        self.draw(result, settings)
        output.result(as_json() if self.json else views.page(result))

    def draw(self, result: object, settings: dict[str, Any]) -> None:
        pass


@dataclass(frozen=True)
class OutputFlags(TableFlags):
    plot: Annotated[
        Path | None, flag("--plot", "FILE", OUTPUT, "Also draw a .png, .svg or .pdf picture.")
    ] = None

    def check(self, *inputs: Path, tree: Path | None = None) -> None:
        super().check(*inputs, tree=tree)
        if self.plot is not None:
            check_target(self.plot, "--plot", ("png", "svg", "pdf"), inputs)

    def draw(self, result: object, settings: dict[str, Any]) -> None:
        if self.plot is not None:
            with output.working("Drawing"):
                from polyrisk.report.plots.pictures import picture

                content = picture(result, source_name(settings), kind_of(self.plot))
            save(self.plot, content)
