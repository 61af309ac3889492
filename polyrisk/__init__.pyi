from .audits.check import audit as audit
from .audits.findings import Audit as Audit
from .data.lattices.lattice import Lattice as Lattice
from .data.lattices.learning import (
    BetaBinomial as BetaBinomial,
    FinitePrior as FinitePrior,
    HiddenMarkov as HiddenMarkov,
)
from .data.lattices.models import (
    binomial_lattice as binomial_lattice,
    lattice_from_markov_chain as lattice_from_markov_chain,
)
from .data.read import read_returns as read_returns, read_tree as read_tree
from .data.remote import Partitioned as Partitioned
from .data.scenarios import Scenarios as Scenarios
from .data.synthetic import sample_returns as sample_returns
from .data.trees.history import tree_from_history as tree_from_history
from .data.trees.models import (
    tree_from_markov_chain as tree_from_markov_chain,
    tree_from_stages as tree_from_stages,
)
from .data.trees.paths import tree_from_paths as tree_from_paths
from .data.trees.table import tree_from_table as tree_from_table
from .data.trees.tree import ScenarioTree as ScenarioTree
from .dynamic.checks.verify import verify as verify
from .dynamic.consistency.check import check_consistency as check_consistency
from .dynamic.consistency.pasting import paste as paste
from .dynamic.consistency.penalties import (
    check_penalty as check_penalty,
    minimal_penalty as minimal_penalty,
)
from .dynamic.consistency.repair import (
    check_sustainable as check_sustainable,
    make_consistent as make_consistent,
)
from .dynamic.measures.cash_balance import CashBalance as CashBalance
from .dynamic.measures.income import IncomeRisk as IncomeRisk
from .dynamic.measures.nested import (
    Conditional as Conditional,
    Nested as Nested,
    Recalculated as Recalculated,
)
from .dynamic.measures.plug_in import compare_plug_in as compare_plug_in
from .dynamic.measures.solvency import Solvency as Solvency, SwissSolvency as SwissSolvency
from .dynamic.multistage.lattices.strategy import (
    LatticeStrategy as LatticeStrategy,
    read_lattice_strategy as read_lattice_strategy,
)
from .dynamic.multistage.minimize import solve_multistage as solve_multistage
from .dynamic.multistage.program import Decision as Decision
from .dynamic.multistage.solve import Strategy as Strategy
from .errors import (
    DataWarning as DataWarning,
    InfeasibleError as InfeasibleError,
    InputError as InputError,
    PolyriskError as PolyriskError,
    SolverError as SolverError,
    UnboundedError as UnboundedError,
)
from .lp.checks.axioms import check_axioms as check_axioms
from .lp.checks.certificate import Certificate as Certificate
from .lp.checks.verify import Verification as Verification
from .lp.measures.avar import (
    AVaR as AVaR,
    AVaRDeviation as AVaRDeviation,
    CVaR as CVaR,
    Expectation as Expectation,
    ExpectedShortfall as ExpectedShortfall,
    MeanAVaR as MeanAVaR,
    WorstCase as WorstCase,
)
from .lp.measures.base import Measure as Measure, Polyhedral as Polyhedral
from .lp.measures.coherent import Coherent as Coherent
from .lp.measures.dominance import Dominance as Dominance
from .lp.measures.downside import Downside as Downside
from .lp.measures.drawdown import (
    AverageDrawdown as AverageDrawdown,
    CDaR as CDaR,
    MaxDrawdown as MaxDrawdown,
)
from .lp.measures.entropic import Entropic as Entropic
from .lp.measures.envelope import Envelope as Envelope
from .lp.measures.evar import EVaR as EVaR
from .lp.measures.expectile import Expectile as Expectile
from .lp.measures.losses import Loss as Loss
from .lp.measures.maximum import Maximum as Maximum
from .lp.measures.robust import Robust as Robust
from .lp.measures.semideviation import (
    MeanSemideviation as MeanSemideviation,
    Semideviation as Semideviation,
    StandardDeviation as StandardDeviation,
)
from .lp.measures.shortfall import RobustShortfall as RobustShortfall
from .lp.measures.spectral import (
    GiniDeviation as GiniDeviation,
    MeanGini as MeanGini,
    Spectral as Spectral,
)
from .lp.measures.var import VaR as VaR
from .portfolio.backtests.backtest import (
    Backtest as Backtest,
    Comparison as Comparison,
    backtest as backtest,
)
from .portfolio.backtests.bootstrap import Bootstrap as Bootstrap, bootstrap as bootstrap
from .portfolio.backtests.strategy import BacktestStrategy as BacktestStrategy
from .portfolio.backtests.strategy_file import read_strategy as read_strategy
from .portfolio.budgets import risk_budget as risk_budget
from .portfolio.evaluation import Evaluation as Evaluation
from .portfolio.frontier.curve import Frontier as Frontier
from .portfolio.frontier.tracing import efficient_frontier as efficient_frontier
from .portfolio.objectives import maximize_return as maximize_return, minimize_risk as minimize_risk
from .portfolio.orders.account import Account as Account, read_account as read_account
from .portfolio.orders.orders import Orders as Orders
from .portfolio.plans.frontier import PlanFrontier as PlanFrontier, plan_frontier as plan_frontier
from .portfolio.plans.outlook import Outlook as Outlook
from .portfolio.plans.plan import Plan as Plan, plan_portfolio as plan_portfolio
from .portfolio.plans.policy import Policy as Policy, read_policy as read_policy
from .portfolio.plans.policy_training import plan_policy as plan_policy
from .portfolio.plans.static import StaticPlan as StaticPlan, plan_static as plan_static
from .portfolio.ratio import maximize_ratio as maximize_ratio
from .portfolio.results import Portfolio as Portfolio
from .portfolio.review import evaluate as evaluate
from .portfolio.rules.constraints import Constraints as Constraints, Relative as Relative
from .portfolio.rules.mandate import read_mandate as read_mandate
from .report.html.page import html_report as html_report
from .report.plots.backtest import plot_backtest as plot_backtest
from .report.plots.distribution import plot_distribution as plot_distribution
from .report.plots.frontier import (
    plot_composition as plot_composition,
    plot_frontier as plot_frontier,
)
from .report.plots.outlook import plot_glide as plot_glide
from .report.plots.plan import plot_fan as plot_fan, plot_plan_frontier as plot_plan_frontier
from .report.plots.tree import plot_tree as plot_tree

__version__: str
from .records.saving import save_result as save_result
