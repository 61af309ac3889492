"""Results as JSON, at full precision and with the settings that produced them."""

import json
import math
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from polyrisk import __version__
from polyrisk.documents.formats import label_texts
from polyrisk.lp.checks.axioms import AxiomCheck, Counterexample
from polyrisk.lp.checks.certificate import Certificate
from polyrisk.lp.checks.verify import Verification
from polyrisk.portfolio.evaluation import Evaluation
from polyrisk.portfolio.results import Portfolio

FORMAT_VERSION = 1  # raised when a field changes its meaning or goes; new fields leave it alone

BY_YEAR = ("per_year", "yearly_return", "yearly_active_return", "yearly_tracking_error")
FURTHER = ("effective_size", "active_return", "tracking_error", "beta", "relative_risk")

Fields: TypeAlias = dict[str, Any]


def document(command: str, settings: Mapping[str, Any], fields: Fields) -> str:
    head = {"format_version": FORMAT_VERSION, "polyrisk_version": __version__, "command": command}
    return json.dumps(_finite(head | {"settings": settings} | fields), indent=2, allow_nan=False)


def _finite(value: Any) -> Any:
    """JSON has no infinity, so a side without a limit is null, as is a price that is unknown."""
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def by_label(values: pd.Series) -> dict[str, float]:
    return dict(zip(label_texts(values.index), (values + 0.0).tolist(), strict=True))


def evaluation_fields(result: Evaluation) -> Fields:
    return {
        "measure": repr(result.measure),
        "risk": result.risk,
        "expected_return": result.expected_return,
        **{name: getattr(result, name) for name in (*BY_YEAR, *FURTHER)},
        "var": result.var,
        "tail": result.tail,
        "tail_scenarios": result.tail_scenarios,
        "weights": by_label(result.weights),
        "contributions": by_label(result.contributions),
        "worst_case": _worst_case(result.worst_case, result.outcomes),
    }


def portfolio_fields(portfolio: Portfolio) -> Fields:
    return evaluation_fields(portfolio) | {
        "objective": portfolio.objective,
        "ratio": portfolio.ratio,
        "rules": by_row(portfolio.rules),
        "trades": None if portfolio.trades is None else by_row(portfolio.trades),
        "certificate": certificate_fields(portfolio.certificate),
    }


def certificate_fields(certificate: Certificate) -> Fields:
    names = ("ok", "lower", "upper", "gap", "tolerance")
    return {name: getattr(certificate, name) for name in names} | {
        "residuals": dict(certificate.residuals),
        "multipliers": dict(certificate.multipliers),
    }


def by_row(table: pd.DataFrame) -> Fields:
    return dict(zip(label_texts(table.index), table.to_dict("records"), strict=True))


def verification_fields(check: Verification, outcomes: pd.Series) -> Fields:
    rows = _worst_case(check.worst_case, outcomes, check.caps)
    thresholds = {"threshold": check.threshold, "thresholds": check.thresholds}
    return route_fields(check) | thresholds | {"worst_case": rows}


def route_fields(check: Verification) -> Fields:
    names = ("formula", "primal", "dual", "attained", "cvxpy", "in_envelope", "violation")
    return {name: getattr(check, name) for name in names} | {
        "penalty": check.penalty,
        "tolerances": by_label(check.routes["tolerance"].drop("formula")),
    }


def axiom_fields(check: AxiomCheck) -> Fields:
    found = {axiom: _counterexample(case) for axiom, case in check.counterexamples.items()}
    return {"ok": check.ok, "trials": check.trials, "seed": check.seed, "counterexamples": found}


def _counterexample(case: Counterexample | None) -> Fields | None:
    return None if case is None else vars(case) | {"x": case.x.tolist(), "y": case.y.tolist()}


def _worst_case(worst_case: pd.Series, outcomes: pd.Series, caps: Any = None) -> list[Fields]:
    """The scenarios that carry weight, worst first. A list, because labels may repeat."""
    q, z, labels = worst_case.to_numpy(), outcomes.to_numpy(), label_texts(outcomes.index)
    order = np.argsort(z, kind="stable")
    return [
        {"scenario": labels[k], "outcome": float(z[k]), "probability": float(q[k])}
        | ({} if caps is None else {"cap": float(np.asarray(caps)[k])})
        for k in order[q[order] != 0]
    ]
