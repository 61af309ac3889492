"""The search for the best rounding: keep the rules, or break them least, and then come nearest."""

import time

import numpy as np

from polyrisk.errors import InputError, SolverError
from polyrisk.inputs import Floats
from polyrisk.portfolio.orders.book import Book
from polyrisk.portfolio.orders.milp import Found, nearest
from polyrisk.portfolio.orders.rows import Rulebook

FEW = 8  # assets, up to which the search is exact. Beyond, the last cents are not worth the time


class Search:
    """Trades are sought within a radius of the goal. No asset of a better answer can miss its goal
    by more than all of this one's do, so an answer within the radius is the best of all."""

    def __init__(self, book: Book, rules: Rulebook, seconds: float) -> None:
        self._book, self._rules, self._seconds = book, rules, seconds
        self._deadline, self._reserve = time.monotonic() + seconds, 0.0
        active = (book.goal != 0) | (book.shares != 0)
        self._few = active.sum() <= FEW
        self.tolerance = (1e-9 if self._few else 1e-5) * book.value
        self._widest = 2 * (book.gross + float(np.abs(book.goal).sum()))
        steps = np.maximum(book.lots * book.prices, book.min_trade)[active].sum()
        self._radius = min(self._widest, steps + 2 * book.fees(book.ideal).sum() + book.unit)
        readings = rules.readings(book.ideal).values()
        self._cuts = [rules.row(cut) for read in readings if read for cut in read.cuts]
        self._complete = True  # whether no step has been cut short

    def run(self) -> tuple[Floats, float]:
        """The trades, and a bound below the distance in money of any that are as lawful."""
        found = self._within(0.0)
        if found.trades is None:
            self._complete &= found.bound == np.inf
            if self._few:
                self._radius = self._widest
            least = self._within(None)
            if least.trades is None:
                raise self._failure(least)
            self._complete &= self.closed(least.breach - least.bound)
            # Where every rule can be kept, none is given up for the sake of nearness.
            allowed = least.breach + self.tolerance * (least.breach > 1e-10 * self._book.value)
            found = self._within(allowed, least.trades)
            if found.trades is None:
                return least.trades, 0.0
        return found.trades, max(found.bound, 0) if self._complete else 0.0

    def closed(self, gap: float) -> bool:
        """Whether a gap in money is within the tolerance, and the solver's own."""
        return bool(gap <= 1.01 * self.tolerance + 1e-6 * self._book.unit)

    @property
    def _left(self) -> float:
        return self._deadline - time.monotonic()

    def _within(self, breach: float | None, start: Floats | None = None) -> Found:
        radius, best = self._radius, Found(None, np.inf)
        while True:
            found = self._checked(radius, breach, start if best.trades is None else best.trades)
            if found.trades is None:
                if best.trades is not None:
                    return best
                if found.bound < np.inf or radius >= self._widest:
                    return found
                radius = min(16 * radius, self._widest)
                continue
            if breach is None or radius >= self._widest:
                return found
            best = found._replace(bound=min(found.bound, radius))
            distance = self._book.misses(found.trades).sum()
            if distance <= radius or self._left <= 0:
                return best
            radius = min(distance * (1 + 1e-9), self._widest)

    def _checked(self, radius: float, breach: float | None, start: Floats | None) -> Found:
        """Solves until the cash and the rules that are not linear pass an exact check."""
        book, rules, bound, rounds = self._book, self._rules, -np.inf, 0
        rows, margins, seen = [*rules.rows, *self._cuts], False, set()
        while True:
            rounds += 1
            found = nearest(
                book,
                rows,
                radius=radius,
                breach=breach,
                reserve=self._reserve,
                gap=self.tolerance,
                seconds=self._left / (6 if self._cuts else 2),
                start=start,
            )
            bound = bound if margins else found.bound
            if found.trades is None:
                return Found(None, bound)
            if (cash := book.cash_after(found.trades)) < 0:
                self._reserve = 2 * self._reserve + max(-cash, 1e-7 * book.unit)
                continue
            broken = [one for one in rules.readings(found.trades).values() if one and one.broken]
            cuts = [rules.row(cut) for read in broken for cut in read.cuts]
            stuck = (key := found.trades.tobytes()) in seen
            if not cuts or (breach != 0 and (stuck or self._left <= 0)):
                self._complete &= not broken or bool(cuts and stuck)
                return found._replace(bound=bound)
            if self._left <= 0 and rounds > 30:
                return Found(None, bound)
            seen.add(key)
            self._cuts += cuts
            if breach == 0 and (stuck or self._left < self._seconds / 2):
                # Deeper cuts soon find a rounding that keeps the rule, if not the nearest one.
                margins, depth = True, 1e-3 * 1.3 ** min(rounds, 60)
                cuts = [
                    cut._replace(upper=cut.upper - depth * cut.scale / cut.base) for cut in cuts
                ]
            rows += cuts

    def _failure(self, found: Found) -> Exception:
        if found.bound < np.inf:
            return SolverError(
                f"no orders were found in {self._seconds:g} seconds; give a longer time_limit"
            )
        return InputError(
            f"the cash is {self._book.cash:,.2f}, and no sales of whole lots above min_trade can "
            "bring it to 0; lower min_trade or the costs"
        )
