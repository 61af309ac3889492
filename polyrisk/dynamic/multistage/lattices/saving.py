"""What the files of policies and of strategies share. They are JSON, and hold no code."""

import json
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from polyrisk.data.writing import write_whole
from polyrisk.dynamic.multistage.lattices.optimize import REASONS, Trained
from polyrisk.errors import InputError
from polyrisk.inputs import floats, naming
from polyrisk.lp.checks.certificate import Certificate

POLICY, STRATEGY, VERSION = "polyrisk policy", "polyrisk strategy", 1
READERS = {POLICY: "read_policy", STRATEGY: "read_lattice_strategy"}
T = TypeVar("T")


def document_of(kind: str, measure: str, trained: Trained, model: dict[str, Any]) -> dict[str, Any]:
    """The vertices' key is "anchors"."""
    fields = {
        "format": kind,
        "version": VERSION,
        "measure": measure,
        "measures": list(trained.measures),
        "stopped": trained.stopped,
        "certificate": asdict(trained.certificate),
        "bounds": trained.bounds,
        **model,
        "anchors": trained.vertices,
    }
    evidence = {"evidence": trained.evidence} if trained.evidence else {}
    return {key: _plain(value) for key, value in fields.items()} | evidence


def trained_from(document: Mapping[str, Any], shapes: Sequence[tuple[int, int]]) -> Trained:
    """`shapes` has each stage's number of Markov states, and of variables handed on."""
    if [len(stage) for stage in document["anchors"]] != [states for states, _ in shapes]:
        raise ValueError("anchors are missing")
    if document["stopped"] not in REASONS:
        raise ValueError("stopped must be gap or time")
    proof = document["certificate"]
    ends: dict[str, Any] = {key: float(proof[key]) for key in ("lower", "upper", "tolerance")}
    ends["residuals"] = {name: float(size) for name, size in proof["residuals"].items()}
    return Trained(
        document.get("measures", []),  # the first release stored only their name
        Certificate(**proof | ends),
        document["stopped"],
        floats(document["bounds"], "bounds").reshape(-1, 3),
        [
            [floats(own, "anchors").reshape(-1, width + 2) for own in stage]
            for stage, (_, width) in zip(document["anchors"], shapes, strict=True)
        ],
        document.get("evidence"),
    )


def write_document(document: Mapping[str, Any], path: str | os.PathLike[str]) -> None:
    text = json.dumps(document, allow_nan=False, separators=(",", ":"))
    write_whole(Path(path).expanduser(), text.encode())


def read_document(path: str | os.PathLike[str], kind: str, parse: Callable[[Any], T]) -> T:
    with naming(str(path)), whole(kind):
        try:
            document = json.loads(Path(path).expanduser().read_bytes())
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}") from None
        require_format(document, kind)
        return parse(document)


def require_format(document: Mapping[str, Any], kind: str) -> None:
    if (found := document["format"]) != kind:
        raise InputError(f"this is a {found}; open it with {READERS[found]}")
    if document["version"] != VERSION:
        raise InputError(
            f"this polyrisk reads version {VERSION}, not {document['version']}; upgrade it"
        )


@contextmanager
def whole(kind: str) -> Iterator[None]:
    """Say that a document lacks something, or has it in the wrong shape."""
    try:
        yield
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, ZeroDivisionError) as error:
        noun = kind.removeprefix("polyrisk ")
        raise InputError(f"this is not a whole, saved {noun} ({error})") from None


def _plain(value: Any) -> Any:
    """What JSON can hold. An infinity, or a label of another type, becomes its text."""
    if isinstance(value, np.ndarray | np.generic):
        numbers = value.dtype.kind in "if" and np.isfinite(value).all()
        return value.tolist() if numbers else _plain(value.tolist())
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    finite = isinstance(value, float) and np.isfinite(value)
    return value if finite or isinstance(value, int | None) else str(value)
