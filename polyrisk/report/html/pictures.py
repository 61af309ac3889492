"""The plots as images within a page, drawn once for a wide screen and once for a phone."""

import base64
import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

from polyrisk.report.html.blocks import Block
from polyrisk.report.plots.style import DRAWING

# The browser sets the text, so it does not matter which glyphs matplotlib's font lacks.
# The salt and the lack of a date make the same result give the same bytes.
_SVG: dict[Any, str] = {"svg.fonttype": "none", "svg.hashsalt": "polyrisk"}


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


@contextmanager
def _svg_settings() -> Iterator[None]:
    """matplotlib has these only as global settings. Unlike `rc_context`, this restores no others,
    which another thread may have changed meanwhile."""
    with DRAWING:
        before = {name: matplotlib.rcParams[name] for name in _SVG}
        matplotlib.rcParams.update(_SVG)
        try:
            yield
        finally:
            matplotlib.rcParams.update(before)


def _drawn(plot: Callable[..., object], inches: tuple[float, float]) -> str:
    figure, content = Figure(inches, dpi=150, layout="constrained"), io.BytesIO()
    with _svg_settings(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        plot(ax=figure.subplots())
        canvas: Any = FigureCanvasSVG(figure)  # `savefig` would draw everything twice
        canvas.print_svg(content, metadata={"Date": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(content.getvalue()).decode()}"
