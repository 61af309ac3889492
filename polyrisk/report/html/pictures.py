"""The plots as images within a page, drawn once for a wide screen and once for a phone."""

import base64
import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import matplotlib
from matplotlib.figure import Figure

from polyrisk.report.html.blocks import Block


@dataclass(frozen=True)
class Picture(Block):
    """`wide` and `narrow` are data URLs."""

    kind = "picture"
    description: str
    wide: str
    narrow: str

    @classmethod
    def of(cls, plot: Callable[..., object], description: str) -> "Picture":
        """`plot` takes the axes as `ax`."""
        return cls(description, _drawn(plot, (9.0, 3.9)), _drawn(plot, (4.3, 3.9)))


def _drawn(plot: Callable[..., object], inches: tuple[float, float]) -> str:
    figure, content = Figure(inches, layout="constrained"), io.BytesIO()
    # The browser sets the text, so it does not matter which glyphs matplotlib's font lacks.
    # The salt and the lack of a date make the same result give the same bytes.
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "polyrisk"}):
        plot(ax=figure.subplots())
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from")
            figure.savefig(content, format="svg", dpi=150, metadata={"Date": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(content.getvalue()).decode()}"
