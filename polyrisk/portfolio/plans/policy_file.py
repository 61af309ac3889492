"""Policies as JSON: the model's arrays and the inner approximation's vertices, with no code."""

import json
import os
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from polyrisk.data.writing import write_whole
from polyrisk.dynamic.multistage.sddp.training import Stop
from polyrisk.errors import InputError
from polyrisk.inputs import Floats, floats
from polyrisk.lp.checks.certificate import Certificate
from polyrisk.portfolio.plans.horizon import Horizon, fan
from polyrisk.portfolio.plans.rebalancing import Rebalancing
from polyrisk.portfolio.plans.timeline import stages_a_year

FORMAT, VERSION = "polyrisk policy", 1
_BY_ASSET = ("costs", "holdings", "lower", "upper")


class SavedPolicy(NamedTuple):
    """What the file holds. The `vertices` are by stage and Markov state; their key is "anchors"."""

    measure: str
    certificate: Certificate
    stopped: Stop
    bounds: Floats
    horizon: Horizon
    vertices: Sequence[Sequence[Floats]]


def write_saved(policy: SavedPolicy, path: str | os.PathLike[str]) -> None:
    horizon, step = policy.horizon, policy.horizon.step
    arrays = {name: getattr(step, name) for name in (*_BY_ASSET, "growth", "shares")}
    arrays |= {"flows": horizon.flows, "p": horizon.p, "states": horizon.states}
    document = {
        "format": FORMAT,
        "version": VERSION,
        "measure": policy.measure,
        "stopped": policy.stopped,
        "certificate": asdict(policy.certificate),
        "bounds": policy.bounds,
        "assets": step.assets.tolist(),
        "names": horizon.names.tolist(),
        "start": horizon.start,
        "target": step.target,
        "penalty": step.penalty,
        "per_year": step.per_year,
        "anchors": policy.vertices,
    }
    text = json.dumps(_plain(document | arrays), allow_nan=False)
    write_whole(Path(path).expanduser(), text.encode())


def _plain(value: Any) -> Any:
    """What JSON can hold. An infinity, or a label of another type, becomes its text."""
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    finite = isinstance(value, float) and np.isfinite(value)
    return value if finite or isinstance(value, int | None) else str(value)


def read_saved(path: str | os.PathLike[str]) -> SavedPolicy:
    try:
        document = json.loads(Path(path).expanduser().read_bytes())
        if document["format"] != FORMAT:
            raise KeyError("format")
        if document["version"] != VERSION:
            found = f"version {VERSION}, not {document['version']}"
            raise InputError(f"this polyrisk reads {found}; upgrade it")
        return _policy(document)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, LookupError, TypeError) as error:
        raise InputError(f"{path}: this is not a whole, saved policy ({error})") from None


def _policy(document: dict[str, Any]) -> SavedPolicy:
    assets, names = pd.Index(document["assets"]), pd.Index(document["names"])

    def array(key: str, *shape: int) -> Floats:
        return floats(document[key], key).reshape(shape)

    n, growth = len(assets), array("growth", -1, len(assets))
    step = Rebalancing(
        tree=fan(growth[1:] - 1, assets),
        assets=assets,
        growth=growth,
        flows=np.zeros(len(growth)),
        shares=array("shares", -1, n),
        target=document["target"],
        penalty=document["penalty"],
        per_year=stages_a_year(document.get("per_year")),
        **{key: array(key, n) for key in _BY_ASSET},
    )
    states, p = array("states", len(growth) - 1).astype(np.intp), array("p", len(names), -1)
    horizon = Horizon(step, array("flows", -1), p, states, document["start"], names)
    vertices = [[floats(a, "anchors").reshape(-1, n + 2) for a in t] for t in document["anchors"]]
    if [len(stage) for stage in vertices] != [len(names)] * horizon.depth:
        raise ValueError("anchors are missing")
    proof = document["certificate"]
    return SavedPolicy(
        document["measure"],
        Certificate(**proof | {"lower": float(proof["lower"]), "upper": float(proof["upper"])}),
        document["stopped"],
        array("bounds", -1, 3),
        horizon,
        vertices,
    )
