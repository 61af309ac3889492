"""The search for the best rounding: keep the rules, or break them least, and then come nearest."""

import time

import numpy as np

from polyrisk.errors import InputError, SolverError
from polyrisk.inputs import Floats
from polyrisk.portfolio.orders.book import Book
from polyrisk.portfolio.orders.milp import Found, nearest
from polyrisk.portfolio.orders.rows import Row, Rulebook

FEW = 8  # assets, up to which the search is exact. Beyond, the last cents are not worth the time
_OVERTIME = 30  # rounds of cuts that may run past the deadline while no rounding is known


class Search:
    """Trades are sought within a radius of the goal. No asset of a better answer can miss its goal
    by more than all of this one's do, so an answer within the radius is the best of all."""

    def __init__(self, book: Book, rules: Rulebook, seconds: float) -> None:
        self._book, self._rules, self._seconds = book, rules, seconds
        self._deadline, self._reserve = time.monotonic() + seconds, 0.0
        self._active = (book.goal != 0) | (book.shares != 0)
        self._few = self._active.sum() <= FEW
        self._tolerance = (1e-9 if self._few else 1e-7) * book.value
        self._rough = (1e-9 if self._few else 1e-5) * book.value  # for breaches, and a start
        self._widest = 2 * (book.gross + float(np.abs(book.goal).sum()))
        self._steps = np.maximum(book.lots * book.prices, book.min_trade)
        self._fees = float(book.fees(book.ideal).sum())
        self._radius = min(self._widest, self._steps[self._active].sum() + 2 * self._fees)
        readings = rules.readings(book.ideal).values()
        self._cuts = [rules.row(cut) for read in readings if read for cut in read.cuts]
        self._complete = True  # whether no step has been cut short

    def run(self) -> tuple[Floats, float]:
        """The trades, and a bound below the distance in money of any that are as lawful."""
        found = self._nearest(0.0, None if self._few else self._start())
        if found.trades is not None:
            return found.trades, max(found.bound, 0) if self._complete else 0.0
        self._complete &= found.bound == np.inf
        least = self._widening(self._widest if self._few else self._radius, None, None)
        if least.trades is None:
            raise self._failure(least)
        self._complete &= self.closed(least.breach - least.bound - self._rough)
        # Where every rule can be kept, none is given up for the sake of nearness.
        noise = 1e-10 * self._book.value
        found = self._nearest(least.breach + 10 * noise * (least.breach > noise), least.trades)
        assert found.trades is not None
        return found.trades, max(found.bound, 0) if self._complete else 0.0

    def closed(self, gap: float) -> bool:
        """Whether a gap in money is within the tolerance, and the solver's own."""
        return bool(gap <= 1.01 * self._tolerance + 1e-6 * self._book.unit)

    @property
    def _left(self) -> float:
        return self._deadline - time.monotonic()

    def _start(self) -> Floats | None:
        """A good rounding is quickly found within a lot or two of the goal."""
        near = 1.5 * self._steps * self._active + 2 * self._fees / max(self._active.sum(), 1)
        gap = max(self._rough, 0.01 * self._steps[self._active].sum())
        return self._checked(near, 0.0, None, gap).trades

    def _nearest(self, breach: float, best: Floats | None) -> Found:
        """`best` is a rounding that is known to be within the `breach`."""
        bound, radius = 0.0, self._radius if best is None else self._distance(best)
        while True:
            found = self._widening(radius, breach, best)
            if best is None and found.trades is None:
                return found
            bound = max(bound, found.bound if found.bound < np.inf else 0)
            best = min((x for x in (found.trades, best) if x is not None), key=self._distance)
            if (distance := self._distance(best)) <= radius or self._left <= 0:
                return Found(best, bound)
            radius = distance

    def _distance(self, trades: Floats) -> float:
        return float(self._book.misses(trades).sum()) + 1e-9 * self._book.unit

    def _widening(self, radius: float, breach: float | None, start: Floats | None) -> Found:
        """Widens the radius for as long as it is proved to hold no answer."""
        while True:
            gap = self._rough if breach is None else self._tolerance
            found = self._checked(radius, breach, start, gap)
            if found.bound < np.inf and breach is not None and radius < self._widest:
                return found._replace(bound=min(found.bound, radius))
            if found.trades is not None or found.bound < np.inf or radius >= self._widest:
                return found
            radius = min(16 * max(radius, self._book.unit), self._widest)

    def _checked(
        self, radius: float | Floats, breach: float | None, start: Floats | None, gap: float
    ) -> Found:
        """Solves until the cash and the rules that are not linear pass an exact check."""
        book, rules, bound, deep = self._book, self._rules, -np.inf, 0
        rows, seen = [*rules.rows, *self._cuts], set[bytes]()
        # Time is held back for the cuts to come, and for the stages that follow a failure.
        share = 1 / 3 if self._cuts or start is None else 1
        while True:
            found = nearest(
                book,
                rows,
                radius=radius,
                breach=breach,
                reserve=self._reserve,
                gap=gap,
                seconds=share * self._left,
                start=start,
            )
            bound = bound if deep else found.bound
            if found.trades is None:
                return Found(None, bound)
            if (cash := book.cash_after(found.trades)) < 0:
                self._reserve = 2 * self._reserve + max(-cash, 1e-7 * book.unit)
                continue
            broken = [one for one in rules.readings(found.trades).values() if one and one.broken]
            cuts = [rules.row(cut) for read in broken for cut in read.cuts]
            stuck, late = found.trades.tobytes() in seen, self._left <= 0
            if not cuts or (breach != 0 and (stuck or late)):
                self._complete &= not broken or bool(cuts and stuck)
                return found._replace(bound=bound)
            if late and (start is not None or deep > _OVERTIME):
                return Found(None, bound)
            seen.add(found.trades.tobytes())
            self._cuts += cuts
            deep += breach == 0 and (stuck or self._left < self._seconds / 2)
            rows += [_deepened(cut, deep) for cut in cuts]

    def _failure(self, found: Found) -> Exception:
        if found.bound < np.inf:
            return SolverError(
                f"no orders were found in {self._seconds:g} seconds; give a longer time_limit"
            )
        return InputError(
            f"the cash is {self._book.cash:,.2f}, and no sales of whole lots above min_trade can "
            "bring it to 0; lower min_trade or the costs"
        )


def _deepened(cut: Row, times: int) -> Row:
    """Deeper cuts soon find a rounding that keeps the rule, if not the nearest one."""
    return cut._replace(upper=cut.upper - 1e-3 * (1.5**times - 1) * cut.scale / cut.base)
