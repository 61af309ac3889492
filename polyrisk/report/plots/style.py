"""What the plots share. Nothing here changes matplotlib's global settings."""

import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import ArrayLike

from polyrisk.documents.formats import plain
from polyrisk.errors import InputError

BLUE, ORANGE, RED, INK, GREY, PALE = (
    "#1f5fa8",
    "#e8862d",
    "#b3261e",
    "#30343b",
    "#8b929c",
    "#d5d9df",
)
DRAWING = threading.RLock()  # matplotlib's settings and fonts are shared by all threads
SIZE = (7.0, 4.6)  # inches
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


def axes(ax: Axes | None, title: str, x: str, y: str) -> Axes:
    """The given axes or new ones, titled and in the house style."""
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(figsize=SIZE, layout="constrained")
    ax.set_title(title, loc="left", fontsize=12, fontweight="bold", color=INK, **LITERAL)
    ax.set_xlabel(x, color=INK, **LITERAL)
    ax.set_ylabel(y, color=INK, **LITERAL)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(color=GREY, labelcolor=INK, labelsize=9)
    ax.grid(color=PALE, linewidth=0.5, alpha=0.7)
    ax.set_axisbelow(True)
    return ax


def require(value: object, kind: type, what: str) -> None:
    if not isinstance(value, kind):
        raise InputError(f"expected {what}, not a {type(value).__name__}")


def short(name: object, most: int = 26) -> str:
    """A name that fits. Both ends are kept, because long names often begin alike."""
    text = plain(name)
    return text if len(text) <= most else f"{text[: most - 9]}…{text[-8:]}"


def are_fractions(values: ArrayLike, below: float = 2) -> bool:
    """Whether these read best as percentages. Larger values are amounts of money."""
    return bool(np.abs(np.asarray(values)).max() < below)


def ticks(axis: Axis, percent: bool) -> None:
    axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    if percent:
        axis.set_major_formatter(
            FuncFormatter(lambda x, _: f"{round(100 * x, 12):zg}%".replace("-", "−"))
        )


def money(axis: Axis) -> None:
    """Thousands as k and millions as M, with no factor in the corner."""
    reach = float(np.abs(axis.get_view_interval()).max())
    size, suffix = (1e6, "M") if reach >= 2e6 else (1e3, "k") if reach >= 1e4 else (1, "")
    axis.set_major_formatter(
        FuncFormatter(lambda x, _: f"{x / size:z,.10g}{suffix * bool(x)}".replace("-", "−"))
    )


def stages(ax: Axes, depth: int) -> None:
    """Whole stages along the x axis."""
    ax.set_xticks(range(0, depth + 1, depth // 12 + 1))


def legend(ax: Axes, entries: Sequence[tuple[Artist, str]], **placing: Any) -> None:
    """The labels are set afterwards, or matplotlib might drop those that begin with `_`."""
    handles = [handle for handle, _ in entries]
    style: dict[str, Any] = {"fontsize": 9, "labelcolor": INK, "edgecolor": "none"}
    box = ax.legend(handles, ["-"] * len(handles), **style, **placing)
    for text, (_, label) in zip(box.get_texts(), entries, strict=True):
        text.set(text=label, **LITERAL)
