"""Coherent risk optimisation by linear programming: fast, exact and certified.

The names exported here are the public interface. The submodules are not.
"""

from polyrisk.data.read import read_returns
from polyrisk.data.synthetic import sample_returns
from polyrisk.errors import (
    DataWarning,
    InfeasibleError,
    InputError,
    PolyriskError,
    SolverError,
    UnboundedError,
)
from polyrisk.lp.axioms import check_axioms
from polyrisk.lp.certificate import Certificate
from polyrisk.lp.envelope import Envelope
from polyrisk.lp.measure import Measure
from polyrisk.lp.measures import (
    AVaR,
    AVaRDeviation,
    Expectation,
    MeanAVaR,
    MeanSemideviation,
    Semideviation,
    VaR,
    WorstCase,
)
from polyrisk.lp.verify import Verification, verify
from polyrisk.portfolio.constraints import Constraints
from polyrisk.portfolio.evaluation import Evaluation, Portfolio, evaluate
from polyrisk.portfolio.objectives import minimize_risk

__version__ = "0.1.0"

CVaR = ExpectedShortfall = AVaR

__all__ = [
    "AVaR",
    "AVaRDeviation",
    "CVaR",
    "Certificate",
    "Constraints",
    "DataWarning",
    "Envelope",
    "Evaluation",
    "Expectation",
    "ExpectedShortfall",
    "InfeasibleError",
    "InputError",
    "MeanAVaR",
    "MeanSemideviation",
    "Measure",
    "PolyriskError",
    "Portfolio",
    "Semideviation",
    "SolverError",
    "UnboundedError",
    "VaR",
    "Verification",
    "WorstCase",
    "check_axioms",
    "evaluate",
    "minimize_risk",
    "read_returns",
    "sample_returns",
    "verify",
]
