"""Results as JSON, at full precision and with the settings that produced them."""

import json
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from polyrisk import __version__
from polyrisk.lp.axioms import AxiomCheck, Counterexample
from polyrisk.lp.verify import Verification
from polyrisk.portfolio.evaluation import Evaluation, Portfolio
from polyrisk.report.formats import label_texts

FORMAT_VERSION = 1  # raised when a field changes its meaning or goes; new fields leave it alone

Fields: TypeAlias = dict[str, Any]


def document(command: str, settings: Mapping[str, Any], fields: Fields) -> str:
    head = {"format_version": FORMAT_VERSION, "polyrisk_version": __version__, "command": command}
    return json.dumps(head | {"settings": settings} | fields, indent=2, allow_nan=False)


def by_label(values: pd.Series) -> dict[str, float]:
    return dict(zip(label_texts(values.index), (values + 0.0).tolist(), strict=True))


def evaluation_fields(result: Evaluation) -> Fields:
    return {
        "risk": result.risk,
        "expected_return": result.expected_return,
        "var": result.var,
        "tail": result.tail,
        "tail_scenarios": result.tail_scenarios,
        "weights": by_label(result.weights),
        "contributions": by_label(result.contributions),
        "worst_case": _worst_case(result.worst_case, result.outcomes),
    }


def portfolio_fields(portfolio: Portfolio) -> Fields:
    names = ("ok", "lower", "upper", "gap", "tolerance")
    certificate = {name: getattr(portfolio.certificate, name) for name in names}
    certificate["residuals"] = dict(portfolio.certificate.residuals)
    certificate["multipliers"] = dict(portfolio.certificate.multipliers)
    return evaluation_fields(portfolio) | {"certificate": certificate}


def verification_fields(check: Verification, outcomes: pd.Series) -> Fields:
    names = ("formula", "primal", "dual", "attained", "cvxpy", "in_envelope", "violation")
    return {name: getattr(check, name) for name in names} | {
        "tolerances": by_label(check.routes["tolerance"].drop("formula")),
        "worst_case": _worst_case(check.worst_case, outcomes),
    }


def axiom_fields(check: AxiomCheck) -> Fields:
    found = {axiom: _counterexample(case) for axiom, case in check.counterexamples.items()}
    return {"ok": check.ok, "trials": check.trials, "seed": check.seed, "counterexamples": found}


def _counterexample(case: Counterexample | None) -> Fields | None:
    return None if case is None else vars(case) | {"x": case.x.tolist(), "y": case.y.tolist()}


def _worst_case(worst_case: pd.Series, outcomes: pd.Series) -> list[Fields]:
    """The scenarios that carry weight, worst first. A list, because labels may repeat."""
    q, z, labels = worst_case.to_numpy(), outcomes.to_numpy(), label_texts(outcomes.index)
    order = np.argsort(z, kind="stable")
    return [
        {"scenario": labels[k], "outcome": float(z[k]), "probability": float(q[k])}
        for k in order[q[order] != 0]
    ]
