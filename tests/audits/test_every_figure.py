"""Every number of every kind of stored result is altered in turn, and the audit must notice."""

import base64
import zlib
from contextlib import suppress
from functools import partial

import highspy
import numpy as np
import pandas as pd
import pytest

import polyrisk as pr
from polyrisk.audits.findings import Finding
from polyrisk.audits.stored import Stored

DECISIONS = {"weights", "holdings", "weight", "format_version", "target"}
PLAN = "tree.csv --tail 0.5"
KINDS = {
    "solve": (
        "solve data.csv --tail 0.2 --max-weight 0.6 --holdings A=1,*=0 --costs 0.1%",
        "passed",
    ),
    "return": ("solve data.csv --objective return --tail 0.2 --limit 0.015", "passed"),
    "ratio": ("solve data.csv --objective ratio --tail 0.2", "passed"),
    "budget": ("solve data.csv --objective budget --tail 0.2", "passed"),
    "bootstrap": ("solve data.csv --tail 0.2 --bootstrap 3", "passed"),
    "few": ("solve data.csv --tail 0.2 --mandate few.toml", "incomplete"),
    "frontier": (
        "frontier data.csv --tail 0.2 --tolerance 0.3 --points 2 --at-risk 0.015",
        "passed",
    ),
    "ray": ("frontier data.csv --tail 0.2 --min-weight none --tolerance 0.3", "passed"),
    "curve": ("frontier data.csv --keep A,C --risk evar --tail 0.4 --tolerance 0.3", "passed"),
    "points": ("frontier data.csv --tail 0.2 --points 2 --mandate few.toml", "incomplete"),
    "plan": (f"plan {PLAN} --cost 0.1% --cash 1000 --target 1010 --penalty 3", "passed"),
    "curved plan": (f"plan {PLAN} --risk evar --max-weight 0.8", "passed"),
    "static": (f"plan {PLAN} --compare-static", "incomplete"),
    "tree frontier": (
        f"tree-frontier {PLAN} --points 2 --tolerance 0.3 --at-wealth 1.05",
        "passed",
    ),
}


@pytest.fixture
def stored(cli, monkeypatch, tmp_path):
    """A kind's result and its data. From then on, any solver raises."""
    rng = np.random.default_rng(4)
    values = rng.normal([0.002, 0.005, 0.009], [0.01, 0.02, 0.03], (16, 3)).round(4)
    pd.DataFrame(values, pd.date_range("2020", periods=16, freq="ME"), list("ABC")).to_csv(
        "data.csv"
    )
    (tmp_path / "few.toml").write_text("max_assets = 2\nmin_position = 0.2")
    shape = {"parent": [None, "r", "r", "u", "u", "d", "d"], "probability": [1] + [0.4, 0.6] * 3}
    returns = {
        "A": [0, 0.02, 0, 0.01, 0.02, -0.01, 0.02],
        "B": [0, -0.06, 0.09, 0.1, -0.03, 0.08, -0.01],
    }
    names = pd.Index(["r", "u", "d", "uu", "ud", "du", "dd"], name="node")
    pd.DataFrame(shape | returns, names).to_csv("tree.csv")

    def make(kind):
        run = cli(f"{KINDS[kind][0]} --json")
        assert run.code == 0, run.err
        monkeypatch.setattr(highspy.Highs, "run", lambda *_: pytest.fail("a solver was called"))
        read, file = (
            (pr.read_tree, "tree") if "tree" in KINDS[kind][0] else (pr.read_returns, "data")
        )
        data = read(f"{file}.csv")
        return run.json, data if file == "tree" else pr.Scenarios(
            data[run.json["problem"]["assets"]]
        )

    return make


def numbers(value, keys=()):
    """The keys of each number, truth value and packed vector."""
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from numbers(value[key], (*keys, key))
    elif isinstance(value, int | float) or keys[-1] == "packed":
        yield keys


def altered(value, keys, change):
    if not keys:
        return change(value)
    copy = value.copy()
    copy[keys[0]] = altered(value[keys[0]], keys[1:], change)
    return copy


def verdict(result, data):
    try:
        return pr.audit(result, data).verdict
    except pr.InputError:
        return "failed"


def moved(x):
    return (not x) if isinstance(x, bool) else x + 1e-3 * (abs(x) + 1)


@pytest.mark.parametrize("kind", KINDS)
def test_an_altered_figure_fails_or_is_listed_as_unchecked(stored, kind, monkeypatch):
    result, data = stored(kind)
    honest = pr.audit(result, data)
    assert honest.verdict == KINDS[kind][1], str(honest)
    assert bool(honest.unchecked) == (honest.verdict == "incomplete" or kind == "bootstrap")
    given = {"settings", "problem", "evidence"}
    paths = [k for k in numbers(result) if given.isdisjoint(k) and k not in honest.unchecked]
    # The figures that only follow from others are altered together, and each must be named.
    everything, faults, of = result, [], Finding.of
    for keys in filter(DECISIONS.isdisjoint, paths):
        everything = altered(everything, keys, moved)
    monkeypatch.setattr(Finding, "of", lambda *args: faults.extend(args[1]) or of(*args))
    assert verdict(everything, data) == "failed"
    named = {fault.split(" is stated as")[0] for fault in faults}
    rest = [keys for keys in paths if Stored(None, keys).path not in named]
    assert [keys for keys in rest if verdict(altered(result, keys, moved), data) != "failed"] == []


@pytest.mark.parametrize("kind", ["solve", "plan"])
def test_an_altered_problem_fails_or_shows(stored, kind):
    result, data = stored(kind)
    honest = pr.audit(result, data).problem
    for keys in numbers(result["problem"], ("problem",)):
        with suppress(pr.InputError):
            found = pr.audit(altered(result, keys, moved), data)
            assert found.verdict == "failed" or found.problem != honest, keys


def test_a_figure_that_the_audit_does_not_know_is_listed(stored):
    result, data = stored("frontier")
    result = altered(result, ("corners", 0), lambda corner: corner | {"sharpe": 9}) | {"alpha": [1]}
    found = pr.audit(result, data)
    assert (found.verdict, found.unchecked) == (
        "incomplete",
        (("corners", 0, "sharpe"), ("alpha", 0)),
    )
    assert "'corners.*.sharpe', 'alpha'" in str(found)


def tampered(x, sign=1):
    if isinstance(x, str):
        values = np.frombuffer(zlib.decompress(base64.b64decode(x)))
        return base64.b64encode(zlib.compress((1.5 * values + 1).tobytes())).decode()
    return x + 99 if isinstance(x, int) else sign * (1.5 * x + 1)


@pytest.mark.parametrize("kind", sorted(KINDS.keys() - {"bootstrap", "static", "ray"}))
def test_tampered_evidence_fails(stored, kind):
    result, data = stored(kind)
    paths = [keys for keys in numbers(result) if "evidence" in keys]
    fields = {tuple(key for key in keys if isinstance(key, str)): keys for keys in paths}
    assert fields
    for keys in fields.values():
        # Where weights are pinned on bounds, a multiplier is a proof on a whole half-line.
        signs = (1, -1) if kind == "points" and "multipliers" in keys else (1,)
        changed = (altered(result, keys, partial(tampered, sign=sign)) for sign in signs)
        assert any(verdict(one, data) == "failed" for one in changed), keys


@pytest.mark.parametrize(
    ("kind", "keys", "change"),
    [
        ("frontier", ("error",), lambda error: error / 2),
        ("frontier", ("corners",), lambda corners: corners[:-1]),
        ("frontier", ("corners",), lambda corners: corners[1:]),
        ("frontier", ("best_ratio",), lambda _: None),
        ("frontier", ("evidence", "lines"), lambda lines: lines[:-1]),
        ("frontier", ("evidence", "top"), lambda _: None),
        ("ray", ("ray",), lambda _: None),
        ("ray", ("problem", "constraints", "gross"), lambda _: 1e4),
        ("plan", ("evidence", "stages"), lambda stages: stages[:1]),
        ("plan", ("worst_path",), lambda path: path[:-1]),
        ("tree frontier", ("evidence", "lines"), lambda lines: lines[:-1]),
    ],
)
def test_a_part_that_is_left_out_fails(stored, kind, keys, change):
    result, data = stored(kind)
    assert verdict(altered(result, keys, change), data) == "failed"
