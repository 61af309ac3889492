from .data.read import read_returns as read_returns
from .data.synthetic import sample_returns as sample_returns
from .errors import (
    DataWarning as DataWarning,
    InfeasibleError as InfeasibleError,
    InputError as InputError,
    PolyriskError as PolyriskError,
    SolverError as SolverError,
    UnboundedError as UnboundedError,
)
from .lp.axioms import check_axioms as check_axioms
from .lp.certificate import Certificate as Certificate
from .lp.envelope import Envelope as Envelope
from .lp.measure import Measure as Measure
from .lp.measures import (
    AVaR as AVaR,
    AVaRDeviation as AVaRDeviation,
    CVaR as CVaR,
    Expectation as Expectation,
    ExpectedShortfall as ExpectedShortfall,
    MeanAVaR as MeanAVaR,
    MeanSemideviation as MeanSemideviation,
    Semideviation as Semideviation,
    VaR as VaR,
    WorstCase as WorstCase,
)
from .lp.verify import Verification as Verification, verify as verify
from .portfolio.constraints import Constraints as Constraints
from .portfolio.evaluation import (
    Evaluation as Evaluation,
    Portfolio as Portfolio,
    evaluate as evaluate,
)
from .portfolio.objectives import minimize_risk as minimize_risk

__version__: str
