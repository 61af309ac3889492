"""The frontier as a chart to point at. Every figure is worked out and formatted here, so the
page's script only chooses which to show."""

from dataclasses import dataclass, replace
from typing import NamedTuple, TypedDict

import numpy as np
from matplotlib.ticker import MaxNLocator

from polyrisk.documents.formats import amounts, by_size, label_texts, plain
from polyrisk.documents.frontier import last_return_shown
from polyrisk.inputs import Floats
from polyrisk.portfolio.evaluation import Evaluation
from polyrisk.portfolio.frontier.curve import Frontier
from polyrisk.portfolio.results import Portfolio
from polyrisk.report.html.blocks import Block
from polyrisk.report.plots.style import short

_STOPS = 101
_LABELLED = 20  # single assets, beyond which none has a label


class Stop(TypedDict):
    """A portfolio on the chart. Each of `held` is an asset's position, its weight and its bar."""

    x: float
    y: float
    title: str
    mean: str
    risk: str
    held: list[tuple[int, str, float]]


class Scale(NamedTuple):
    low: float
    high: float

    @classmethod
    def around(cls, values: Floats) -> "Scale":
        size = float(np.abs(values).max()) or 0.01
        span = float(np.ptp(values))
        margin = 0.06 * span if span > 1e-6 * size else size / 2
        return cls(float(values.min()) - margin, float(values.max()) + margin)

    def place(self, value: float) -> float:
        """How far along the axis a value lies, from 0 to 100."""
        return round(float(100 * (value - self.low) / (self.high - self.low)), 3)

    def ticks(self, percent: bool) -> list[tuple[float, str]]:
        values = np.asarray(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(*self))
        unit, sign = (100, "%") if percent else (1, "")
        return [
            (self.place(x), f"{round(unit * x, 12):z,.10g}{sign}".replace("-", "−"))
            for x in values
            if self.low <= x <= self.high
        ]


@dataclass(frozen=True)
class Explorer(Block):
    """Places are percentages of the chart, from its lower left corner. The page opens at the
    stop `start`, which is the portfolio of the report if that is `chosen`. Given weights and
    risk budgets need not be efficient, so they have a place of their `own`."""

    kind = "explorer"
    measure: str
    names: list[str]
    stops: list[Stop]
    start: int
    chosen: bool
    singles: list[tuple[float, float, str, str]]  # with each one's name, and its label
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    per: str
    own: tuple[float, float] | None
    joined: bool

    @classmethod
    def of(cls, frontier: Frontier, portfolio: Evaluation) -> "Explorer":
        rows = _evenly_spaced(frontier, portfolio.expected_return)
        start = int(np.abs(rows[:, 0] - portfolio.expected_return).argmin())
        alike = portfolio.measure == frontier.measure
        basis = replace(frontier.basis, digits=4)  # enough to tell neighbouring stops apart
        if chosen := alike and isinstance(portfolio, Portfolio) and portfolio.budgets is None:
            weights = portfolio.weights[frontier.weights.columns]
            row = [portfolio.expected_return, portfolio.risk, *weights]
            if not frontier.joined and not np.allclose(rows[start, 2:], weights, atol=1e-6):
                start = int(np.searchsorted(rows[:, 0], row[0]))  # it hides no solved point
                rows = np.insert(rows, start, row, axis=0)
            rows[start] = row
        alone = frontier.assets[["expected_return", "risk"]].to_numpy()
        point = portfolio.expected_return, portfolio.risk
        seen = np.vstack([rows[:, :2], alone, *[point] * alike])
        x, y, percent = Scale.around(seen[:, 1]), Scale.around(seen[:, 0]), not basis.in_money
        names = [plain(name) for name in label_texts(frontier.weights.columns)]
        gross = float(np.abs(rows[:, 2:]).sum(axis=1).min())
        stops = [
            Stop(
                x=x.place(row[1]),
                y=y.place(row[0]),
                title="The chosen portfolio" if chosen and k == start else "An efficient portfolio",
                mean=basis.mean(row[0]),
                risk=basis.risk(row[1], frontier.measure),
                held=_held(row[2:], gross or 1),
            )
            for k, row in enumerate(rows)
        ]
        dots = [(x.place(alone[j, 1]), y.place(alone[j, 0]), names[j]) for j in range(len(names))]
        singles = [(*dot, _label(dot, dots)) for dot in dots]
        ticks = x.ticks(percent), y.ticks(percent)
        own = (x.place(point[1]), y.place(point[0])) if alike and not chosen else None
        measure = repr(frontier.measure)
        return cls(
            measure, names, stops, start, chosen, singles, *ticks, basis.per, own, frontier.joined
        )


def _evenly_spaced(frontier: Frontier, mean: float) -> Floats:
    """Rows of expected return, risk and weights. Along a ray they reach at least this mean."""
    single = len(frontier.corners) == 1 and frontier.ray is None
    end = max(last_return_shown(frontier), mean) if frontier.ray else None
    return np.array(frontier.table(1 if single else _STOPS, up_to=end), dtype=float)


def _label(dot: tuple[float, float, str], dots: list[tuple[float, float, str]]) -> str:
    """A dot's name, unless another dot is in the way. It runs towards the middle of the chart."""
    x, y, name = dot
    if len(dots) > _LABELLED:
        return ""
    left, right = (x - 22, x + 2) if x > 70 else (x - 2, x + 22)
    in_the_way = sum(left <= u <= right and abs(v - y) < 4 for u, v, _ in dots)
    return short(name, 22) if in_the_way == 1 else ""


def _held(weights: Floats, gross: float) -> list[tuple[int, str, float]]:
    sizes = np.abs(weights)
    held = by_size(sizes)
    texts = amounts(weights[held], gross)
    return [
        (int(j), text, round(float(weights[j] / sizes.max()), 2))
        for j, text in zip(held, texts, strict=True)
    ]
