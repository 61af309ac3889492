"""Views on means, typed as text such as "A - B >= 2%/year", and those that conflict."""

from collections.abc import Callable, Iterable, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from polyrisk.data.units import per_row
from polyrisk.data.views.pooling import pooled
from polyrisk.errors import InfeasibleError, InputError
from polyrisk.formulas.text import parse_rule
from polyrisk.inputs import Floats, excerpt, listing

_MOST_TRIED = 12  # among more views, a conflict has none to spare but may not be the smallest


class ImpossibleViewsError(InfeasibleError, InputError):
    """No probabilities meet the views. `rules` names those that conflict."""


def view_texts(views: str | Iterable[str]) -> list[str]:
    texts = list(views) if isinstance(views, Iterable) and not isinstance(views, str) else [views]
    for text in texts:
        if not isinstance(text, str):
            raise InputError(f'a view must be text such as "A - B >= 2%/year", not {text!r}')
    return texts


def meeting(
    views: list[str], values: Floats, p: Floats, assets: pd.Index, per_year: float | None
) -> Floats:
    """The probabilities nearest to p under which every view holds."""
    margins = [_margins(view, values, assets, per_year) for view in views]

    def nearest(chosen: Sequence[int]) -> Floats | None:
        return pooled(p, np.hstack([margins[k] for k in chosen])) if chosen else p

    if (q := nearest(range(len(views)))) is not None:
        return q
    named = tuple(views[k] for k in _conflict(len(views), lambda some: nearest(some) is None))
    which = "the view {}" if len(named) == 1 else "the views {} together"
    plain = any(per_row(view, "", per_year) == view for view in named)
    raise ImpossibleViewsError(
        f"no probabilities meet {which.format(listing(named, len(named)))}. Views only reweight "
        "the scenarios that there are; ease them, or shift the means instead"
        + '. A plain number is for one row; write a yearly one as "7%/year"'
        * plain,
        named,
    )


def _margins(view: str, values: Floats, assets: pd.Index, per_year: float | None) -> Floats:
    """By how much each scenario meets each side of the view."""
    plain = per_row(view, f"the view {excerpt(view)!r}", per_year)
    try:
        row, lower, upper = parse_rule(plain, assets, {})
    except InputError as error:
        reason = str(error).removeprefix(f"rule {excerpt(plain)!r}: ")
        raise InputError(f"view {excerpt(view)!r}: {reason}") from None
    z = values @ row
    sides = [sign * (z - side) for sign, side in ((1, lower), (-1, upper)) if np.isfinite(side)]
    margins = np.column_stack(sides)
    # A riskless asset meets a view of its own rate, whatever the rounding.
    return np.where(np.abs(margins) <= 1e-14 * np.abs(z)[:, None], 0, margins)


def _conflict(size: int, impossible: Callable[[Sequence[int]], bool]) -> Sequence[int]:
    kept = list(range(size))
    for k in range(size):
        if impossible(rest := [j for j in kept if j != k]):
            kept = rest
    for fewer in range(1, len(kept) if size <= _MOST_TRIED else 2):
        for some in filter(impossible, combinations(range(size), fewer)):
            return some
    return kept
