"""Measures as data: the names and settings that flags, mandates and stored results give them.

A *description* has a `name` and that measure's settings. One that is made of others also has
their descriptions as its `parts`. A new measure needs one line in `MEASURES`.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from inspect import signature
from typing import Any, TypeAlias

from polyrisk.errors import InputError
from polyrisk.inputs import suggestion
from polyrisk.lp.measures.avar import AVaR, AVaRDeviation, Expectation, MeanAVaR, WorstCase
from polyrisk.lp.measures.base import Measure
from polyrisk.lp.measures.coherent import Coherent
from polyrisk.lp.measures.dominance import Dominance
from polyrisk.lp.measures.downside import Downside
from polyrisk.lp.measures.drawdown import AverageDrawdown, CDaR, MaxDrawdown
from polyrisk.lp.measures.entropic import Entropic
from polyrisk.lp.measures.evar import EVaR
from polyrisk.lp.measures.expectile import Expectile
from polyrisk.lp.measures.losses import Loss
from polyrisk.lp.measures.maximum import Maximum
from polyrisk.lp.measures.robust import Robust
from polyrisk.lp.measures.semideviation import MeanSemideviation, Semideviation, StandardDeviation
from polyrisk.lp.measures.shortfall import RobustShortfall
from polyrisk.lp.measures.spectral import GiniDeviation, MeanGini, Spectral
from polyrisk.lp.measures.var import VaR

Description: TypeAlias = dict[str, Any]

SHORTFALL, MIXTURE, MAXIMUM, ROBUST = "robust-shortfall", "mixture", "maximum", "robust"
OWN = "own"  # a measure that holds a function or a table of the user's, and so has no name
LOSSES = ("quadratic", "exponential", "kinked")


def _shortfall(
    *, loss: str = "quadratic", aversion: float = 1, slope: float | None = None
) -> Measure:
    if loss not in LOSSES:
        raise InputError(f"there is no loss {loss!r}{suggestion(loss, LOSSES)}")
    if loss != "kinked":
        if slope is not None:
            raise InputError("a slope would have no effect: it is for the kinked loss")
        return RobustShortfall(getattr(Loss, loss)(), aversion=aversion)
    if slope is None:
        raise InputError("the kinked loss needs a --slope (in a mandate, slope), such as 3")
    if aversion != 1:
        raise InputError("an aversion would have no effect on a kinked loss; raise its slope")
    return RobustShortfall(Loss.kinked(slope=slope))


# Each can be called with no arguments, and its keywords are its settings.
MEASURES: dict[str, Callable[..., Measure]] = {
    "avar": AVaR,
    "cvar": AVaR,
    "mean-avar": MeanAVaR,
    "mean-semideviation": MeanSemideviation,
    "semideviation": Semideviation,
    "avar-deviation": AVaRDeviation,
    "expectation": Expectation,
    "worst-case": WorstCase,
    "cdar": CDaR,
    "max-drawdown": MaxDrawdown,
    "average-drawdown": AverageDrawdown,
    "wang": Spectral.wang,
    "exponential": Spectral.exponential,
    "power": Spectral.power,
    "gini": GiniDeviation,
    "mean-gini": MeanGini,
    "evar": EVaR,
    "expectile": Expectile,
    "downside": Downside,
    "standard-deviation": StandardDeviation,
    "dominance": Dominance,
    "entropic": Entropic,
    SHORTFALL: _shortfall,
    "var": VaR,
}


def _mixture(*parts: Measure, weights: list[float]) -> Measure:
    if len(weights) != len(parts):
        raise InputError(f"a mixture of {len(parts)} measures cannot have {len(weights)} weights")
    first, *others = (weight * part for weight, part in zip(weights, parts, strict=True))
    return sum(others, first)


def _robust(*parts: Measure, radius: float | None = None) -> Measure:
    if len(parts) != 1 or radius is None:
        raise InputError("robust takes one measure and a radius, as in robust(avar, radius=0.001)")
    return Robust(parts[0], radius=radius)


COMPOSITES: dict[str, Callable[..., Measure]] = {
    MIXTURE: _mixture,
    MAXIMUM: Maximum,
    ROBUST: _robust,
}


@cache
def keywords_of(name: str) -> tuple[str, ...]:
    if (make := (MEASURES | COMPOSITES).get(name)) is None:
        known = [*MEASURES, MAXIMUM, ROBUST]
        raise InputError(f"there is no measure {name!r}{suggestion(name, known)}")
    return tuple(k for k, x in signature(make).parameters.items() if x.kind != x.VAR_POSITIONAL)


def settings_of(name: str) -> tuple[str, ...]:
    """What describes the measure. A confidence is only another way to give the tail."""
    return tuple(key for key in keywords_of(name) if key != "confidence")


def taking(keyword: str) -> list[str]:
    """The names of the measures that have this setting."""
    return [name for name in MEASURES if keyword in keywords_of(name)]


SETTINGS = (*dict.fromkeys(key for name in MEASURES for key in keywords_of(name)), "radius")


def build(description: Mapping[str, Any] | Measure) -> Measure:
    """The measure of a description. Any part of it may be a measure already."""
    if isinstance(description, Measure):
        return description
    settings = dict(description)
    name, parts = settings.pop("name"), settings.pop("parts", [])
    known = keywords_of(name)
    for key in settings.keys() - set(known):
        users = taking(key)
        hint = f"it is for {', '.join(users)}" if users else f"it has {', '.join(known) or 'none'}"
        raise InputError(f"{name} takes no {key}; {hint}")
    if name in MEASURES:
        if parts:
            raise InputError(f"{name} is not made of other measures")
        return MEASURES[name](**settings)
    if not parts:
        raise InputError(f"{name} needs the measures that it is made of, as in {name}(avar, ...)")
    return COMPOSITES[name](*map(build, parts), **settings)


def describe(measure: Measure) -> Description:
    """The inverse of `build`, with every setting filled in."""
    if composite := _taken_apart(measure):
        return composite | {"parts": [describe(part) for part in composite["parts"]]}
    for name in MEASURES:
        # A measure has the name that makes it again from its own settings.
        with suppress(AttributeError, InputError):
            found = {"name": name} | {key: _setting(measure, key) for key in settings_of(name)}
            found = {key: value for key, value in found.items() if value is not None}
            if build(found) == measure:
                return found
    own = {"name": OWN, "kind": type(measure).__name__, "label": repr(measure)}
    return own | ({"aversion": measure.aversion} if isinstance(measure, RobustShortfall) else {})


def leaves(measure: Measure) -> list[Measure]:
    """The measures that it is made of, at every depth; or else itself."""
    composite = _taken_apart(measure)
    return [one for part in composite["parts"] for one in leaves(part)] if composite else [measure]


def trusted(measure: Measure) -> list[Measure]:
    """The parts that are known only by a user's worst case, which a proof cannot check."""
    return [part for part in leaves(measure) if isinstance(part, Coherent)]


def _taken_apart(measure: Measure) -> Description | None:
    """One level of a composite's description, with the measures themselves as its parts."""
    if isinstance(measure, Maximum):
        return {"name": MAXIMUM, "parts": list(measure.measures)}
    if isinstance(measure, Robust):
        return {"name": ROBUST, "parts": [measure.measure], "radius": measure.radius}
    if not hasattr(measure, "summands"):
        return None
    weights, parts = zip(*measure.parts, strict=True)
    return {"name": MIXTURE, "parts": list(parts), "weights": list(weights)}


def _setting(measure: Any, key: str) -> Any:
    if key == "loss":
        return measure.loss.name.removeprefix("Loss.").partition("(")[0]
    if key == "slope":
        return measure.loss.slopes[1] if _setting(measure, "loss") == "kinked" else None
    return getattr(measure if hasattr(measure, key) else measure.distortion, key)
