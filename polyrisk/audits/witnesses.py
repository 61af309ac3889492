"""Witnesses in little space: only where they may differ from the direct formula's."""

import json
from typing import Any

import numpy as np

from polyrisk.audits.stored import Stored, packed
from polyrisk.inputs import Bools, Floats
from polyrisk.lp.measures.convex_term import ConvexTerm
from polyrisk.lp.measures.terms import Deficit, Hinge

_TIE = 1e-11  # rounding could reorder outcomes this close, and so change the direct witness


def witness_field(y: Floats, term: ConvexTerm, z: Floats, p: Floats) -> Any:
    """A witness that is nearly the direct one at the outcomes z."""
    if term.chronological or y.size < z.size:
        return packed(y)
    kept = np.abs(y - term.witness(z, p)) > 1e-12 / y.size
    kept[: z.size] |= _tied(term, z, p)
    kept[z.size :] = True
    changes = {"tied": np.flatnonzero(kept).tolist(), "values": y[kept].tolist()}
    return min(changes, packed(y), key=lambda field: len(json.dumps(field)))


def _tied(term: ConvexTerm, z: Floats, p: Floats) -> Bools:
    near = _TIE * max(1, np.abs(z).max())
    if isinstance(term, Hinge):
        edge = term.target if isinstance(term, Deficit) else term.edge(z, p)
        return np.asarray(np.abs(z - edge) <= near)
    order, tied = z.argsort(), np.zeros(z.size, dtype=bool)
    close = np.diff(z[order]) <= near
    tied[order[:-1][close]] = tied[order[1:][close]] = True
    return tied


def read_witness(stored: Stored, direct: Floats) -> Floats:
    if isinstance(stored.value, list) or not stored.get("tied"):
        return stored.sparse(direct.size)
    y, at = direct.copy(), stored["tied"].positions(direct.size)
    y[at] = stored["values"].numbers(at.size)
    return y
