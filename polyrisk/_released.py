"""The module paths of earlier releases, which their manuals taught and their pickles name.

Nothing else in polyrisk uses these paths.
"""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Each old module, and those that now hold its names.
_MOVED = {
    "lp.axioms": "lp.checks.axioms",
    "lp.certificate": "lp.checks.certificate",
    "lp.convex": "lp.measures.shortfall",
    "lp.drawdown": "lp.measures.drawdown",
    "lp.entropic": "lp.measures.entropic",
    "lp.envelope": "lp.measures.envelope",
    "lp.highs": "lp.highs.model",
    "lp.losses": "lp.measures.losses",
    "lp.measure": "lp.measures.base",
    "lp.measures": "lp.measures.avar lp.measures.semideviation lp.measures.var",
    "lp.polytope": "lp.measures.polytope",
    "lp.terms": "lp.measures.terms",
    "lp.verify": "lp.checks.verify",
    "dynamic.cash_balance": "dynamic.measures.cash_balance",
    "dynamic.decision": "dynamic.multistage.program",
    "dynamic.income": "dynamic.measures.income",
    "dynamic.measures": "dynamic.measures.nested",
    "dynamic.multistage": "dynamic.multistage.solve",
    "dynamic.solvency": "dynamic.measures.solvency",
    "dynamic.steps": "dynamic.recursion.steps",
    "portfolio.constraints": "portfolio.rules.constraints",
    "portfolio.corners": "portfolio.frontier.corners",
    "portfolio.frontier": "portfolio.frontier.curve",
    "portfolio.rules": "portfolio.rules.rows",
    "portfolio.trials": "",
    "portfolio.trials.backtest": "portfolio.backtests.backtest",
    "portfolio.trials.bootstrap": "portfolio.backtests.bootstrap",
    "report.audit": "",
    "report.audit.findings": "audits.findings",
}
# Old names whose class is now called something else.
_RENAMED = {
    "dynamic.consistency.check.Finding": "dynamic.consistency.check.ConsistencyFinding",
    "dynamic.consistency.notions.Counterexample": (
        "dynamic.consistency.notions.ConsistencyCounterexample"
    ),
    "lp.program.Risk": "lp.program.ProgramRisk",
}


def old_names(module: str) -> Callable[[str], Any]:
    """The `__getattr__` of a module whose path once held other names."""
    old = module.removeprefix("polyrisk.")

    def find(name: str) -> Any:
        homes = [f"{home}.{name}" for home in _MOVED.get(old, "").split()]
        for path in [_RENAMED[key]] if (key := f"{old}.{name}") in _RENAMED else homes:
            home, _, new = path.rpartition(".")
            # Old names are classes. A search for a submodule must not start another import.
            if name[0].isupper() and hasattr(found := import_module(f"polyrisk.{home}"), new):
                return getattr(found, new)
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return find


class _Finder:
    """Stands in for the modules that are gone. It comes last, so a real one always wins."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        gone = name.startswith("polyrisk.") and name.removeprefix("polyrisk.") in _MOVED
        return ModuleSpec(name, self, is_package=True) if gone else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = old_names(module.__name__)


def install() -> None:
    sys.meta_path.append(_Finder())
