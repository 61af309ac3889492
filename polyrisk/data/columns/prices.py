"""Columns that do not belong among prices."""

import numpy as np

from polyrisk.data.columns import headers, relations
from polyrisk.data.columns.days import other_prices
from polyrisk.data.columns.profile import Profile
from polyrisk.data.columns.verdict import Belief, Verdict, Verdicts
from polyrisk.errors import InputError
from polyrisk.inputs import Bools, listing

_SHARES = 10_000  # more than any ratio of two share classes, and fewer than any firm has


def among_prices(seen: Profile, names: list[str], percent: Bools, known: Verdicts) -> Verdicts:
    """`known` has the verdicts that the headers gave. Without prices there are no others."""
    free = [k for k in range(len(names)) if k not in known and seen.present[k]]
    # A bond's price may be in percent too, but is then near 100.
    priced = seen.level & ~(percent & (seen.size < 20))
    prices, rest = [k for k in free if priced[k]], [k for k in free if not priced[k]]
    sources = relations.changes(seen.values, rest, prices)
    if not (sources or (seen.size[prices] > 0.5).any() or (prices and not rest)):
        return {}
    found = dict.fromkeys(sources, Verdict("changes in a price"))
    for k in rest:
        if k not in found and headers.CHANGE.search(headers.word(names[k])):
            found[k] = Verdict("changes in a price")
    unexplained = [k for k in rest if k not in found and (percent[k] or seen.low[k] < 0)]
    marked = [k for k in unexplained if percent[k]]
    if len(marked) > len(prices):
        raise InputError(
            f"{listing(names[k] for k in prices)} looks like prices, but "
            f"{listing(names[k] for k in marked)} like returns; --keep or --drop one sort"
        )
    found |= dict.fromkeys(marked, Verdict("percentages beside prices", Belief.LIKELY))
    if len(unexplained) > (len(prices) if found else 0):
        return {}  # these may as well be returns, or profits and losses
    found |= other_prices(seen.values, names, prices, set(sources.values()))
    for k, j in relations.multiples(seen.values, [k for k in prices if k not in found]).items():
        if seen.size[k] > max(1e6, _SHARES * seen.size[j]):
            found[k] = Verdict("market values", Belief.LIKELY)
        else:
            found[k] = Verdict(f"a multiple of {names[j]!r}", Belief.REMARKED)
    moving = [k for k in prices if k not in found and seen.step[k] > 0]
    pace = float(np.quantile(seen.pace[moving], 0.5, method="lower")) if moving else 0
    alone = {k: v for k in free if k not in found and (v := _on_its_own(seen, k, pace))}
    return found | alone if set(prices) - set(alone) - set(found) or found else {}


def _on_its_own(seen: Profile, k: int, pace: float) -> Verdict | None:
    """`pace` is the relative move of a typical price in the table."""
    if seen.low[k] < 0 or len(seen.values) < relations.FEW:
        return None
    size, whole = seen.size[k], seen.whole[k]
    if size == 0:
        return Verdict("payments or flags, being mostly 0", Belief.LIKELY) if pace else None
    if seen.low[k] == seen.high[k]:
        if whole and size > 1000 and size % 500:
            return Verdict("identifiers", Belief.LIKELY)
        return None if np.log10(size) % 1 == 0 else Verdict("cash or a code", Belief.REMARKED)
    if whole and seen.step[k] == 0 and size > 1e6:
        return Verdict("counts or identifiers", Belief.LIKELY)
    if pace and _is_jumpy(seen, k, pace):
        return Verdict("volumes, counts or identifiers", Belief.LIKELY)
    if whole and size > 1000 and seen.rises[k] and seen.long[k]:
        return Verdict("cash or a running number", Belief.REMARKED)
    if size < 9.5 and seen.pace[k] < pace / 3 and _is_quoted_rate(seen, k):
        return Verdict("interest rates", Belief.DOUBTED)
    return None


def _is_jumpy(seen: Profile, k: int, pace: float) -> bool:
    """A price remembers where it was. A volume mostly does not, and moves far more."""
    whole = seen.whole[k]
    if whole and seen.size[k] > 1e4 and not seen.whole[seen.level].all():
        return bool(seen.pace[k] > max(0.03 if seen.scatters[k] else 0.1, 3 * pace))
    least = 0.25 if len(seen.values) < relations.MANY else 0.03 if whole else 0.1
    counts = whole or (seen.long[k] and seen.size[k] > 0.5)
    return bool(counts and seen.scatters[k] and seen.pace[k] > max(least, 3 * pace))


def _is_quoted_rate(seen: Profile, k: int) -> bool:
    """A rate goes up and down by basis points. Cash only grows, or stays near 1."""
    x, places = seen.values[:, k], 3 if seen.size[k] > 0.2 else 5
    rounded = not (np.abs(x - x.round(places)) > 1e-12).any()
    return bool(rounded and seen.long[k] and not seen.rises[k] and abs(seen.size[k] - 1) > 0.03)
