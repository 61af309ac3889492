"""The measures by the names that mandates and the command line give them."""

from inspect import signature

from polyrisk.lp.measures import avar, drawdown, entropic, semideviation, var
from polyrisk.lp.measures.base import Measure

MEASURES: dict[str, type[Measure]] = {
    "avar": avar.AVaR,
    "cvar": avar.AVaR,
    "mean-avar": avar.MeanAVaR,
    "mean-semideviation": semideviation.MeanSemideviation,
    "semideviation": semideviation.Semideviation,
    "avar-deviation": avar.AVaRDeviation,
    "expectation": avar.Expectation,
    "worst-case": avar.WorstCase,
    "cdar": drawdown.CDaR,
    "max-drawdown": drawdown.MaxDrawdown,
    "average-drawdown": drawdown.AverageDrawdown,
    "entropic": entropic.Entropic,
    "var": var.VaR,
}


def taking(keyword: str) -> list[str]:
    """The names of the measures that have this setting."""
    return [name for name, kind in MEASURES.items() if keyword in signature(kind).parameters]
