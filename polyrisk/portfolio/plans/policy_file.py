"""Policies as JSON: the model's arrays and the inner approximation's vertices, with no code."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from polyrisk.dynamic.multistage.lattices.optimize import Trained
from polyrisk.dynamic.multistage.lattices.saving import POLICY, document_of, trained_from
from polyrisk.inputs import Floats, floats, number
from polyrisk.portfolio.plans.horizon import Horizon, fan
from polyrisk.portfolio.plans.rebalancing import Rebalancing
from polyrisk.portfolio.plans.timeline import stages_a_year

_BY_ASSET = ("costs", "holdings", "lower", "upper")


def policy_document(measure: str, horizon: Horizon, trained: Trained) -> dict[str, Any]:
    step = horizon.step
    arrays = {name: getattr(step, name) for name in (*_BY_ASSET, "growth", "shares")}
    arrays |= {"flows": horizon.flows, "p": horizon.p, "states": horizon.states}
    model = {
        "assets": step.assets.tolist(),
        "names": horizon.names.tolist(),
        "start": horizon.start,
        "target": step.target,
        "penalty": step.penalty,
        "per_year": step.per_year,
        "drawn": horizon.drawn,
    }
    return document_of(POLICY, measure, trained, model | arrays)


def policy_parts(document: Mapping[str, Any]) -> tuple[str, Horizon, Trained]:
    assets, names = pd.Index(document["assets"]), pd.Index(document["names"])

    def array(key: str, *shape: int) -> Floats:
        return floats(document[key], key).reshape(shape)

    n, growth = len(assets), array("growth", -1, len(assets))
    by_asset: dict[str, Any] = {key: array(key, n) for key in _BY_ASSET}
    step = Rebalancing(
        tree=fan(growth[1:] - 1, assets),
        assets=assets,
        growth=growth,
        flows=np.zeros(len(growth)),
        shares=array("shares", -1, n),
        target=None if document["target"] is None else number(document["target"], "target"),
        penalty=number(document["penalty"], "penalty", 1),
        per_year=stages_a_year(document.get("per_year")),
        **by_asset,
    )
    states, p = array("states", len(growth) - 1).astype(np.intp), array("p", len(names), -1)
    start, drawn = range(len(names))[document["start"]], document.get("drawn")
    if not np.isin(states, np.arange(len(names))).all() or p.shape[1] != states.size:
        raise ValueError("the outcomes do not fit the states")
    horizon = Horizon(step, array("flows", -1), p, states, start, names, drawn and dict(drawn))
    return document["measure"], horizon, trained_from(document, [(len(names), n)] * horizon.depth)
