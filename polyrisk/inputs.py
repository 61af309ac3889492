"""Checks that turn what users pass into finite numbers in a known order, and their wording."""

import difflib
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from numbers import Real
from typing import Any, Protocol, TypeAlias, runtime_checkable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from polyrisk.errors import InputError


@runtime_checkable
class Weighted(Protocol):
    """What knows its own weight in each asset, as an account does."""

    def weights_of(self, assets: pd.Index) -> "Floats": ...


Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]
Bools: TypeAlias = NDArray[np.bool_]
Vector: TypeAlias = ArrayLike | Mapping[Any, float] | Weighted
Progress: TypeAlias = Callable[[float, str], None]  # the share done, and a short text

OTHERS = "*"
DATED = (pd.DatetimeIndex, pd.PeriodIndex)

# Wide enough for single precision, or probabilities written to six or seven places.
SUM_TOLERANCE = 1e-6


def number(value: object, what: str, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{what} must be a finite number, not {value!r}")
    if not low <= float(value) <= high:
        span = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise InputError(f"{what} must be {span}, not {float(value):g}")
    return float(value)


def count(value: object, what: str, low: int = 1) -> int:
    """A whole number, at least `low`."""
    checked = number(value, what, low)
    if not checked.is_integer():
        raise InputError(f"{what} must be a whole number, not {checked:g}")
    return int(checked)


def silent(share: float, text: str) -> None:
    """The `Progress` of a caller who gave none."""


@contextmanager
def naming(subject: object) -> Iterator[None]:
    """Begin each InputError with the file, key or argument that it is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{subject}: {error}") from None


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listing(items: Iterable[object], most: int = 6) -> str:
    """Names for a message: the first few, and how many more there are."""
    names = [repr(str(item)) for item in items]
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def excerpt(text: str, most: int = 200) -> str:
    """A user's text, short enough for a message."""
    return text if len(text) <= most else f"{text[: most - 40]} … {text[-37:]}"


def suggestion(name: object, known: Iterable[object]) -> str:
    """The end of a message about an unknown name: the likeliest known one, or else a few."""
    names = {str(one).casefold(): str(one) for one in known}
    if close := difflib.get_close_matches(str(name).casefold(), names, 1):
        return f"; did you mean {names[close[0]]!r}?"
    return f"; the choices are {listing(names.values())}" if names else ""


def require_unique(labels: pd.Index, what: str) -> None:
    if not labels.is_unique:
        repeated = listing(labels[labels.duplicated()].unique())
        raise InputError(f"{what}: {repeated} appears more than once; each needs its own name")


def floats(values: object, what: str) -> Floats:
    """Real numbers, without a copy where they are doubles already."""
    try:
        array = np.asarray(values)
        if array.dtype.kind in "cmM":
            raise TypeError(f"found {array.dtype}")
        if isinstance(values, np.ma.MaskedArray):  # a masked value is a missing one
            return np.where(np.ma.getmaskarray(values), np.nan, array.astype(np.float64))
        return array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{what} must be real numbers: {error}") from None


def labels_of(values: object) -> pd.Index | None:
    """The labels that a vector carries, if any."""
    if isinstance(values, Mapping):
        keys: pd.Index = pd.Index(list(values))
        return keys
    return values.index if isinstance(values, pd.Series) else None


def time_order(labels: pd.Index) -> Ints | None:
    """The positions that put dated rows oldest first, or None if they should stay. Dates that
    repeat, as in a resampled history, say nothing of the order unless they run backwards."""
    if pd.api.types.infer_dtype(labels) in ("string", "date", "datetime"):
        if not re.match(r"\d{4}-\d\d", str(labels[0])):
            return None
        labels = pd.to_datetime(labels, format="ISO8601", errors="coerce", utc=True)
    if not isinstance(labels, DATED) or labels.hasnans or labels.is_monotonic_increasing:
        return None
    if labels.is_monotonic_decreasing:
        return np.arange(len(labels))[::-1]
    return labels.argsort() if labels.is_unique else None


def vector(
    values: Vector, what: str, labels: pd.Index | None = None, *, infinite: bool = False
) -> Floats:
    """One number for each label. A Series or a mapping is matched by label, others by position."""
    plain = isinstance(values, np.ndarray | pd.Series)  # the test for a protocol is slow
    if labels is not None and not plain and isinstance(values, Weighted):
        return values.weights_of(labels)
    own = labels_of(values)
    array = floats(list(values.values()) if isinstance(values, Mapping) else values, what)
    if array.ndim != 1 or not array.size:
        raise InputError(f"{what} must be a list of numbers, but the shape is {array.shape}")
    if labels is None:
        labels = pd.RangeIndex(array.size) if own is None else own
    elif own is not None and not own.equals(labels):
        array = array[_positions(own, labels, what)]
    if array.size != len(labels):
        raise InputError(f"{what}: expected {len(labels)} values, found {array.size}")
    bad = np.isnan(array) if infinite else ~np.isfinite(array)
    if bad.any():
        k = int(bad.argmax())
        raise InputError(f"{what}: the value at {str(labels[k])!r} is {array[k]}; give a number")
    return array


def per_label(
    values: float | Vector, what: str, labels: pd.Index, *, infinite: bool = False
) -> Floats:
    """Like `vector`, but one number serves for all labels, and the label "*" for all others."""
    own = labels_of(values)
    if own is not None and OTHERS in own and OTHERS not in labels:
        named = dict(zip(own, vector(values, what, infinite=infinite), strict=True))
        require_unique(own, what)
        rest = named.pop(OTHERS)
        values = {**dict.fromkeys(labels, float(rest)), **named}
    elif own is not None and own.isin(labels).all() and len(own) < len(labels):
        missing = listing(labels[~labels.isin(own)])
        raise InputError(f"{what}: no value for {missing}. Give each, or {OTHERS!r} for all others")
    spread = np.full(len(labels), values) if np.isscalar(values) else values
    return vector(spread, what, labels, infinite=infinite)


def _positions(own: pd.Index, labels: pd.Index, what: str) -> Ints:
    require_unique(own, what)
    require_unique(labels, f"the labels that {what} must match")
    positions = own.get_indexer(labels)
    missing, extra = labels[positions < 0], own[labels.get_indexer(own) < 0]
    faults = [
        f"{fault} {listing(names)}"
        for fault, names in (("no value for", missing), ("unknown label", extra))
        if len(names)
    ]
    if faults:
        hint = suggestion(extra[0], labels) if len(extra) else ""
        raise InputError(f"{what}: {'; '.join(faults)}. Labels must match exactly{hint}")
    return positions


def probability_vector(
    values: Vector | None, labels: pd.Index, what: str = "probabilities"
) -> Floats:
    """Probabilities for the labels, equal by default, with any rounding in their sum removed."""
    if values is None:
        return np.full(len(labels), 1 / len(labels))
    p = vector(values, what, labels)
    if (p < 0).any():
        k = int(p.argmin())
        raise InputError(f"{what}: the value at {str(labels[k])!r} is {p[k]:g}, below 0")
    if abs(p.sum() - 1) > SUM_TOLERANCE:
        raise InputError(f"{what} sum to {p.sum():.10g}, not 1; divide them by their sum")
    return p / float(p.sum())


def distribution(outcomes: Vector, probabilities: Vector | None) -> tuple[Floats, Floats]:
    """Outcomes and their probabilities, in the outcomes' order."""
    z, labels = vector(outcomes, "outcomes"), labels_of(outcomes)
    return z, probability_vector(probabilities, pd.RangeIndex(z.size) if labels is None else labels)


def tail_level(tail: float | None, confidence: float | None, default: float = 0.05) -> float:
    """The tail probability, from whichever of the two keywords was given."""
    if tail is not None and confidence is not None:
        raise InputError(f"give tail ({tail}) or confidence ({confidence}), not both")
    if confidence is not None:
        # Rounded, so that confidence=0.9 is the same measure as tail=0.1.
        return round(1 - number(confidence, "confidence, a probability such as 0.95,", 0, 1), 15)
    return default if tail is None else number(tail, "tail, a probability such as 0.05,", 0, 1)
