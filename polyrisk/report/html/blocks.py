"""The pieces of a page. Those of a terminal report convert to them, so both say the same."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

from rich.console import Group
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from polyrisk.report.layout import Bar

_TONES = {"dim": "aside", "yellow": "caution", "bold green": "proved", "bold red": "unproved"}
_SPREAD = re.compile(r"(\S+) (± \S+|\(\S+ to \S+\))")


class Block:
    """`kind` names the macro that sets it. Strings are always text, never markup."""

    kind: ClassVar[str]


@dataclass(frozen=True)
class Paragraph(Block):
    kind = "paragraph"
    text: str
    tone: str = ""
    lead: str = ""


@dataclass(frozen=True)
class Cell:
    """Text, or a `bar` for a share from -1 to 1. `role` is "name", "number", "words" or "bar".
    `spread` is a number's standard error or range."""

    text: str
    role: str
    bar: float | None = None
    strong: bool = False
    spread: str = ""


@dataclass(frozen=True)
class Grid(Block):
    """A table. The rows at the `marked` positions stand out."""

    kind = "grid"
    head: list[Cell]
    rows: list[list[Cell]]
    total: list[Cell]
    marked: frozenset[int] = frozenset()


@dataclass(frozen=True)
class Terms(Block):
    """Names, each with a statement."""

    kind = "terms"
    pairs: list[tuple[str, str]]


@dataclass(frozen=True)
class Folded(Block):
    """Detail that most readers will pass over."""

    kind = "folded"
    summary: str
    block: Block


@dataclass(frozen=True)
class Section:
    title: str
    blocks: tuple[Block, ...]

    def between(self, before: list[Block], after: list[Block]) -> "Section":
        return replace(self, blocks=(*before, *self.blocks, *after))


def sections_of(page: Group) -> Iterator[Section]:
    """The sections of a `layout.page`."""
    return (section_of(part) for part in page.renderables if isinstance(part, Group))


def section_of(section: Group) -> Section:
    title, *parts = section.renderables
    return Section(str(title), tuple(map(block_of, parts)))


def block_of(part: object) -> Block:
    match part:
        case Padding():
            return block_of(part.renderable)
        case Table():
            return _grid(part)
        case Text(spans=[verdict, *_]):
            lead, rest = part.plain[: verdict.end], part.plain[verdict.end :]
            return Paragraph(rest.strip(), _TONES.get(str(verdict.style), ""), lead)
        case Text():
            return Paragraph(part.plain, _TONES.get(str(part.style), ""))
    raise TypeError(f"a page cannot show a {type(part).__name__}")


def _grid(table: Table) -> Grid:
    columns = []
    for k, column in enumerate(table.columns):
        role = "number" if column.justify == "right" else "words" if k else "name"
        role = "bar" if table.show_header and not str(column.header) else role
        parts = [column.header, *column.cells, column.footer]
        columns.append([_cell(part, role) for part in parts])
    head, *rows, total = map(list, zip(*columns, strict=True))
    return Grid(head if table.show_header else [], rows, total if table.show_footer else [])


def _cell(part: object, role: str) -> Cell:
    if isinstance(part, Bar):
        return Cell("", role, float(part.share))
    if role == "number" and (found := _SPREAD.fullmatch(str(part))):
        return Cell(found[1], role, spread=found[2])
    return Cell(str(part), role, strong=isinstance(part, Text) and part.style == "bold")
