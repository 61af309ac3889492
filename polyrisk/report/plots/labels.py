"""Names beside points, placed so that each can be read."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

from polyrisk.inputs import Floats
from polyrisk.report.plots.style import INK, LITERAL, short

_SIDES = [(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (1, -1), (-1, 1), (-1, -1)]


class Labels(Artist):
    """Puts each name, in order, on the first free side of its point, and hides one that has none.

    It works as the figure is drawn, when sizes are known, so zooming in shows more names.
    `avoid` holds further points that no name may cover.
    """

    def __init__(self, ax: Axes, names: Sequence[str], points: Floats, avoid: Floats) -> None:
        super().__init__()
        self._ax, self._marks = ax, np.vstack([points, avoid])
        self._texts = [
            ax.annotate(short(name), xy, (0, 0), textcoords="offset points", fontsize=8, color=INK)
            for name, xy in zip(names, points, strict=True)
        ]
        for text in self._texts:
            text.set(in_layout=False, **LITERAL)
        self.set(zorder=0, in_layout=False)  # so that it is drawn before the names are

    def draw(self, renderer: RendererBase) -> None:
        key, marks = self._ax.get_legend(), self._ax.transData.transform(self._marks)
        taken = [] if key is None else [key.get_window_extent(renderer)]
        for text in self._texts:
            text.set_visible(True)
            text.set_visible(self._place(text, renderer, marks, taken))

    def _place(
        self, text: Annotation, renderer: RendererBase, marks: Floats, taken: list[Bbox]
    ) -> bool:
        frame, margin = self._ax.bbox, float(np.asarray(renderer.points_to_pixels(2)))
        for x, y in _SIDES:
            gap = 4 if x and y else 5.5
            text.set_position((gap * x, gap * y))
            text.set(ha=("center", "left", "right")[x], va=("center", "bottom", "top")[y])
            box = text.get_window_extent(renderer).padded(margin)
            inside = frame.count_contains(box.corners()) == 4
            if inside and not box.count_contains(marks) and not box.count_overlaps(taken):
                taken.append(box)
                return True
        return False
