"""Cells that cross shape, rules, measure and objective, each beside the fastest peer that can
state it. The target is 10 times where that peer needs a second or more, and never slower.
The terms are those of the mandates. Ten groups each hold 5% to 15%, and a limit is the risk
of equal weights. A backtest has 12 windows, 21 rows apart. polyrisk's whole frontier stands against
a peer's 20 points. A peer's excess is relative to polyrisk's objective.
"""

from functools import partial

from benchmarks.cell import Cell
from benchmarks.contest import Entry, contest

SEMI, WORST, DRAWDOWN = "semideviation", "worst case", "max drawdown"
SEMI_2, DEVIATION = "second-order semideviation", "standard deviation"
TARGET = "target return"
SHORT = {"bounds": (-1, 1)}
CAPS = {"bounds": (0, 0.05)}
GROSS = {"bounds": (-0.1, 0.1), "gross": 1.6}
TRADES = {"turnover": 0.3, "costs": 0.001}

tall, square, wide = partial(Cell, 5_000, 50), partial(Cell, 1_000, 200), partial(Cell, 250, 1_000)
small = partial(Cell, 252, 20)
dow = partial(Cell, 1_363, 28, file="dow-jones")
ff49 = partial(Cell, 2_325, 49, file="ff49")
ftse = partial(Cell, 717, 83, file="ftse100")
sp500 = partial(Cell, 290, 457, file="sp500")

CELLS = (
    tall("AVaR", "ratio", **SHORT),
    tall("AVaR", "frontier", groups=True),
    tall("AVaR", TARGET, norm=0.2),
    tall(SEMI, "limit", **GROSS),
    tall(WORST, **TRADES),
    tall("CDaR", TARGET, **CAPS),
    tall(DRAWDOWN, "ratio"),
    tall("EVaR", "limit", groups=True),
    tall(SEMI_2, TARGET, relative=True),
    tall(DEVIATION, "frontier"),
    square("AVaR", "limit", **SHORT),
    square("AVaR", "ratio", **GROSS),
    square("AVaR", norm=0.1),
    square(SEMI, TARGET, relative=True),
    square(WORST, **SHORT),
    square("CDaR", **GROSS),
    square(DRAWDOWN, groups=True),
    square("EVaR", **SHORT),
    square(SEMI_2, **TRADES),
    square(SEMI_2, "ratio", **SHORT),
    square(DEVIATION, "limit", **GROSS),
    Cell(2_500, 500, DEVIATION, TARGET, relative=True),
    Cell(500, 100, "AVaR", "backtest", **SHORT),
    Cell(500, 100, "AVaR", "frontier", **GROSS),
    wide("AVaR", **TRADES),
    wide("AVaR", "ratio", **CAPS),
    wide(SEMI, groups=True),
    wide(WORST, "limit"),
    wide("CDaR", TARGET),
    wide("EVaR", **CAPS),
    wide(SEMI_2, "ratio"),
    Cell(300, 2_000, DEVIATION),
    small("AVaR"),
    small("CDaR", "ratio"),
    small("EVaR", **SHORT),
    small(DEVIATION),
    small(SEMI_2, "backtest"),
    dow(DEVIATION, "ratio"),
    dow(DRAWDOWN, "limit"),
    ff49("EVaR", TARGET, **GROSS),
    ff49(SEMI, "frontier"),
    ftse("CDaR", **SHORT),
    ftse(SEMI_2, "limit", groups=True),
    sp500("AVaR", TARGET, relative=True, **CAPS),
    sp500(DEVIATION, **TRADES),
)


def run(shrink: int) -> None:
    contest((Entry(cell, 10, quick=1) for cell in CELLS), shrink)
