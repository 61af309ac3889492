"""Results in a notebook: named figures and tables as HTML, in which names stay text."""

from collections.abc import Mapping
from html import escape

import pandas as pd

_ROWS, _COLUMNS = 14, 12  # of a table; the middle of a larger one is left out


def card(title: str, figures: Mapping[str, object], tables: Mapping[str, pd.DataFrame]) -> str:
    """What a `_repr_html_` returns. Figures that are None and empty tables are left out."""
    rows = "".join(
        f'<tr><th style="text-align: left">{escape(name)}</th><td>{escape(_text(value))}</td></tr>'
        for name, value in figures.items()
        if value is not None
    )
    parts = [_captioned(title, f'<table class="dataframe">{rows}</table>')]
    parts += [_captioned(name, _table(table)) for name, table in tables.items() if len(table)]
    # Notebooks set text between dollars as mathematics. Some heed these classes, and the others
    # do not look for a pair of dollars across elements.
    body = "".join(parts).replace("$", "<span>$</span>")
    style = "display: flex; flex-wrap: wrap; gap: 0 2.5em"
    return f'<div class="tex2jax_ignore mathjax_ignore" style="{style}">{body}</div>'


def _captioned(caption: str, table: str) -> str:
    style = "max-width: 100%; overflow-x: auto"
    return f'<div style="{style}"><p><strong>{escape(caption)}</strong></p>{table}</div>'


def _text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return f"{value:z,.10g}"
    return str(value)


def _table(table: pd.DataFrame) -> str:
    return table.to_html(
        max_rows=_ROWS,
        max_cols=_COLUMNS,
        show_dimensions=len(table) > _ROWS or table.shape[1] > _COLUMNS,
        float_format=lambda value: f"{value:z,.{10 if abs(value) >= 1e6 else 6}g}",
        na_rep="",
        index_names=False,
        border=0,
        escape=True,
    )
