"""The proofs of both bounds as JSON. Each array is the text of its compressed doubles."""

import base64
import zlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import scipy

from polyrisk.dynamic.multistage.lattices.lower_proof import Multipliers
from polyrisk.dynamic.multistage.lattices.upper_proof import Mixtures
from polyrisk.inputs import Floats, Ints
from polyrisk.lp.highs.model import Sparse


def evidence_of(lower: Sequence[Multipliers], upper: Sequence[Mixtures]) -> dict[str, Any]:
    return {
        "lower": [
            {
                "outcomes": packed(own.outcomes),
                "weights": packed(own.weights),
                "prices": _table(own.prices),
                "shares": _table(own.shares),
                "markov_states": packed(own.markov_states),
                "sources": packed(own.sources + 1),
                "witnesses": packed(np.concatenate([[], *own.witnesses])),
                "witness_sizes": packed([y.size for y in own.witnesses]),
            }
            for own in lower
        ],
        "upper": [{name: _table(x) for name, x in own._asdict().items()} for own in upper],
    }


def read_multipliers(stored: Mapping[str, Any]) -> Multipliers:
    """It raises ValueError or LookupError if the evidence is damaged, as its sibling does."""
    markov_states, sizes = _whole(stored["markov_states"]), _whole(stored["witness_sizes"])
    sources = _whole(stored["sources"]) - 1
    return Multipliers(
        _whole(stored["outcomes"]),
        unpacked(stored["weights"]),
        _read_table(stored["prices"]),
        _read_table(stored["shares"]),
        markov_states,
        sources.reshape(markov_states.size, -1 if sources.size else 0),
        np.split(unpacked(stored["witnesses"]), sizes.cumsum())[:-1],
    )


def read_mixtures(stored: Mapping[str, Any]) -> Mixtures:
    return Mixtures(*(_read_table(stored[name]) for name in Mixtures._fields))


def packed(values: Any) -> str:
    return base64.b64encode(zlib.compress(np.asarray(values, "<f8").tobytes(), 1)).decode()


def unpacked(text: str) -> Floats:
    try:
        values = np.frombuffer(zlib.decompress(base64.b64decode(text)), "<f8").astype(float)
    except zlib.error:
        raise ValueError("an array is damaged") from None
    if not np.isfinite(values).all():
        raise ValueError("a number is not finite")
    return values


def _whole(text: str) -> Ints:
    values = unpacked(text)
    if ((values < 0) | (values > 2**31) | (values % 1 != 0)).any():
        raise ValueError("a position is not a whole number from 0")
    return values.astype(np.intp)


def _table(matrix: Sparse) -> dict[str, Any]:
    parts = {"lengths": np.diff(matrix.indptr), "at": matrix.indices, "values": matrix.data}
    return {"columns": int(matrix.shape[1])} | {name: packed(x) for name, x in parts.items()}


def _read_table(stored: Mapping[str, Any]) -> Sparse:
    lengths = _whole(stored["lengths"])
    places = np.repeat(np.arange(lengths.size), lengths), _whole(stored["at"])
    shape = lengths.size, stored["columns"]
    return scipy.sparse.csr_array((unpacked(stored["values"]), places), shape)
