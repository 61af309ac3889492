"""The shortfall below a fixed target, which is the risk in the Omega and Sortino ratios."""

from dataclasses import dataclass, replace

from polyrisk.errors import InputError
from polyrisk.inputs import number
from polyrisk.lp.measures.base import RateReader, Termwise
from polyrisk.lp.measures.convex_term import ConvexTerm
from polyrisk.lp.measures.norms import BelowTarget
from polyrisk.lp.measures.terms import Deficit


@dataclass(frozen=True, repr=False)
class Downside(Termwise):
    """`‖(target - Z)₊‖` in the norm of this `order`. It is convex, but not cash-invariant.

    The target is for one period. Beside a table of returns it may be a rate such as "2%/year".

    >>> Downside()([-3, 1, 1, 1]), Downside(target=1, order=2)([-3, 1, 1, 1])
    (0.75, 2.0)
    """

    target: float | str = 0
    order: float = 1

    def __post_init__(self) -> None:
        if not isinstance(self.target, str):
            object.__setattr__(self, "target", number(self.target, "target"))
        object.__setattr__(self, "order", number(self.order, "order", 1))

    def per_period(self, read: RateReader) -> "Downside":
        return replace(self, target=read(self.target, "the target of Downside"))

    @property
    def mass(self) -> None:
        return None

    @property
    def chronological(self) -> bool:
        return False

    def terms_in(self, unit: float) -> tuple[ConvexTerm, ...]:
        if isinstance(self.target, str):
            raise InputError(
                f"the target of Downside is {self.target!r}, but bare outcomes have no period. "
                "Give a number for one period, or use evaluate(returns, risk, weights)"
            )
        target = self.target / unit
        return (Deficit(1, target) if self.order == 1 else BelowTarget(1, self.order, target),)

    def __repr__(self) -> str:
        target = repr(self.target) if isinstance(self.target, str) else f"{self.target:.15g}"
        return f"Downside(target={target}, order={self.order:.15g})"
