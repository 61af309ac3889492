"""The pieces that terminal reports are built from. Strings are always text, never markup."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console, ConsoleOptions, Group, RenderableType, RenderResult
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from polyrisk.documents.formats import plain
from polyrisk.lp.checks.certificate import Certificate


class Bar:
    """A bar for a share from -1 to 1, in characters that the terminal has."""

    def __init__(self, share: float) -> None:
        self.share = share

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        long, short = "#-" if options.ascii_only else "█░"
        length = round(abs(self.share) * options.max_width)
        yield Text(long * length, "cyan") if self.share > 0 else Text(short * length, "magenta")


def line(text: str, style: str = "") -> Text:
    return Text(plain(text), style)


def verdict(ok: bool, headline: str, detail: str) -> Text:
    return Text.assemble(line(headline, "bold green" if ok else "bold red"), " ", line(detail))


def section(title: str, *parts: RenderableType) -> Group:
    return Group(line(title, "bold"), *(Padding(p, (0, 0, 0, 2), expand=False) for p in parts))


def page(*sections: RenderableType) -> Group:
    """Sections with a blank line between them."""
    return Group(*[part for section in sections for part in (Text(), section)][1:])


def proof_section(proof: Certificate, headline: str, claim: str) -> Group:
    """The claim if the certificate holds, and its gap."""
    return section(
        "Certificate",
        verdict(True, headline, claim) if proof.ok else verdict(False, "Not proved.", ""),
        line(f"Gap {abs(proof.gap):.1e}, allowed {proof.tolerance:.1e}.", "dim"),
    )


def table(
    headers: Sequence[str] | None,
    rows: Iterable[Sequence[str | Text | Bar]],
    total: Sequence[str] | None = None,
) -> Table:
    """Names on the left and numbers on the right. A column with an empty header holds bars."""
    grid = Table(
        box=box.SIMPLE_HEAD if total is None else box.SIMPLE,
        show_header=headers is not None,
        show_footer=total is not None,
        show_edge=False,
        pad_edge=False,
        header_style="",
        border_style="dim",
    )
    cells = [[line(cell) if isinstance(cell, str) else cell for cell in row] for row in rows]
    for k in range(len(headers or cells[0])):
        grid.add_column(
            line(headers[k] if headers else ""),
            line(total[k] if total else ""),
            justify="right" if k else "left",
            overflow="fold",  # a narrow terminal may wrap a name or a number, but not cut it
            max_width=None if k else 28,
            width=12 if headers and not headers[k] else None,
        )
    for row in cells:
        grid.add_row(*row)
    return grid
