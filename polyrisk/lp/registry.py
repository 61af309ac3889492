"""The measures by the names that mandates and the command line give them."""

from inspect import signature

from polyrisk.lp import drawdown, entropic, measures
from polyrisk.lp.measure import Measure

MEASURES: dict[str, type[Measure]] = {
    "avar": measures.AVaR,
    "cvar": measures.AVaR,
    "mean-avar": measures.MeanAVaR,
    "mean-semideviation": measures.MeanSemideviation,
    "semideviation": measures.Semideviation,
    "avar-deviation": measures.AVaRDeviation,
    "expectation": measures.Expectation,
    "worst-case": measures.WorstCase,
    "cdar": drawdown.CDaR,
    "max-drawdown": drawdown.MaxDrawdown,
    "average-drawdown": drawdown.AverageDrawdown,
    "entropic": entropic.Entropic,
    "var": measures.VaR,
}


def taking(keyword: str) -> list[str]:
    """The names of the measures that have this setting."""
    return [name for name, kind in MEASURES.items() if keyword in signature(kind).parameters]
