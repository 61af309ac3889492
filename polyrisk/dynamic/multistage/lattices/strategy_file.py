"""A strategy as JSON: the lattice's moves, each stage's decision, and what training found."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from polyrisk.dynamic.multistage.lattices.optimize import Trained
from polyrisk.dynamic.multistage.lattices.program import LatticeProgram
from polyrisk.dynamic.multistage.lattices.saving import STRATEGY, document_of, trained_from
from polyrisk.dynamic.multistage.lattices.statement import ARRAYS, assembled
from polyrisk.dynamic.multistage.program import Decision, Layer, layer_of
from polyrisk.inputs import Floats, Ints, floats, number, vector


def fields_of(measure: str, program: LatticeProgram, trained: Trained) -> dict[str, Any]:
    model = {
        "states": [names.tolist() for names in program.states],
        "moves": [{"p": p, "rows": k} for p, k in zip(program.p, program.rows, strict=True)],
        "decisions": [_decision_fields(layer) for layer in program.layers],
        "inherited": program.initial.index.tolist(),
        "initial": program.initial.to_numpy(),
        **{name: getattr(program, name) for name in ("discount", "size", "unit")},
    }
    return document_of(STRATEGY, measure, trained, model)


def _decision_fields(layer: Layer) -> dict[str, Any]:
    """An array that all the states share is stored once."""
    fields = {"variables": layer.variables.tolist(), "rows": layer.row_lower.shape[1]}
    for name in ARRAYS:
        array = getattr(layer, name)
        by_state = name not in ("matrix", "link") or array.ndim == 3
        fields[name] = array[0] if by_state and (array == array[0]).all() else array
    return fields


def strategy_parts(document: Mapping[str, Any]) -> tuple[str, LatticeProgram, Trained]:
    states = [pd.Index(names, name="state") for names in document["states"]]
    inherited = pd.Index(document["inherited"])
    start = vector(document["initial"], "initial", inherited) if len(inherited) else np.empty(0)
    initial = pd.Series(start, inherited)
    layers: list[Layer] = []
    for names, stored in zip(states, document["decisions"], strict=True):
        layers.append(_layer(stored, names, len(layers[-1].variables if layers else initial)))
    moves = [
        _move(stored, len(here), len(there))
        for stored, here, there in zip(document["moves"], states[:-1], states[1:], strict=True)
    ]
    discount, size, unit = (number(document[k], k, 1e-300) for k in ("discount", "size", "unit"))
    program = assembled(states, layers, moves, initial, discount, (size, unit))
    shapes = [(len(b.p), a.width) for a, b in pairwise(program.stages)]
    return document["measure"], program, trained_from(document, shapes)


def _layer(stored: Mapping[str, Any], states: pd.Index, inherited: int) -> Layer:
    arrays, rows = {name: floats(stored[name], name) for name in ARRAYS}, stored["rows"]
    for name, width in (("matrix", len(stored["variables"])), ("link", inherited)):
        if not arrays[name].size:  # JSON does not keep the shape of an empty table
            arrays[name] = np.empty((rows, width))
    decision = Decision(variables=stored["variables"], **arrays)
    return layer_of(decision, states, np.arange(len(states)), inherited, "state")


def _move(stored: Mapping[str, Any], here: int, there: int) -> tuple[Floats, Ints]:
    p = floats(stored["p"], "p").reshape(-1, there)
    return p, np.arange(len(p))[stored["rows"]].reshape(here)
