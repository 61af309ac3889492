"""Programs written against a release keep working, and what it stored still opens."""

import json
import pickle
import shutil
from importlib.util import find_spec
from pathlib import Path

import pandas as pd
import pytest

import polyrisk as pr
from polyrisk.cli.main import main
from tests.release import stored, surface

RELEASE = Path(__file__).parent / "7e7256f"
NAMES, FLAGS, FIGURES = (
    json.loads((RELEASE / f"{name}.json").read_text()) for name in ("names", "flags", "figures")
)


@pytest.fixture(autouse=True)
def _in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASE, tmp_path / "release"))


def breaks(old, new):
    """The released parameters that a call can no longer use, and new ones that it must give."""
    if old is None:
        return []
    ordered, before = new["positional"], old["positional"]

    def same(was, now):
        return now == was or now.startswith(f"{was}=")

    lost = [was for k, was in enumerate(before) if not (ordered[k:] and same(was, ordered[k]))]
    now = ordered + new["keyword"]
    lost += [was for was in old["keyword"] if not any(same(was, one) for one in now)]
    required = [one for one in now if "=" not in one and not one.startswith("*")]
    return lost + [one for one in required if one not in before + old["keyword"]]


@pytest.mark.parametrize(
    "changed",
    [
        lambda b, a, *, c=1: 0,
        lambda a, b, *, c=2: 0,
        lambda a, b: 0,
        lambda a, *, b, c=1: 0,
        lambda a, b, *, c=1, d: 0,
    ],
)
def test_a_break_is_noticed(changed):
    old = surface.parameters(lambda a, b, *, c=1: 0)
    assert breaks(old, surface.parameters(changed))
    assert not breaks(old, surface.parameters(lambda a, b=0, *, d=0, c=1: 0))


def test_every_name_keeps_its_parameters_defaults_and_members():
    faults = {}
    for path, old in NAMES.items():
        if "skfolio" in path and not find_spec("skfolio"):  # it needs later versions than we do
            continue
        new = surface.describe(surface.find(path))
        faults[path] = breaks(old["call"], new["call"])
        for name, call in old["members"].items():
            kept = name in new["members"]
            faults[f"{path}.{name}"] = breaks(call, new["members"][name]) if kept else ["gone"]
    assert {path: fault for path, fault in faults.items() if fault} == {}


@pytest.mark.parametrize("command", FLAGS)
def test_every_flag_keeps_its_meaning(command):
    now = surface.flags()[command]
    assert {flag: now.get(flag) for flag in FLAGS[command]} == FLAGS[command]


def test_a_measure_written_as_the_released_manual_showed():
    from polyrisk.lp.measure import Polyhedral
    from polyrisk.lp.terms import Mean, Shortfall, Tail

    class Blend(Polyhedral):
        @property
        def terms(self):
            return Tail(0.5, 0.2), Mean(0.5), Shortfall(0.5)

    returns = pr.read_returns("returns.csv")
    mixture = 0.5 * pr.AVaR(tail=0.2) + 0.5 * pr.MeanSemideviation(weight=1)
    found, wanted = (pr.minimize_risk(returns, risk).risk for risk in (Blend(), mixture))
    assert found == pytest.approx(wanted, abs=1e-12)


@pytest.mark.parametrize("name", stored.RESULTS)
def test_a_stored_result_gets_the_verdict_that_its_evidence_allows(name):
    data = pr.read_tree("tree.csv") if name == "plan" else pr.read_returns("returns.csv")
    verdict = "incomplete" if name in ("frontier", "plan") else "passed"
    assert pr.audit(f"{name}.json", data).verdict == verdict
    file = stored.RESULTS[name].split()[1]
    assert main(["verify", file, "--result", f"{name}.json"]) == (4 if verdict != "passed" else 0)


def missing(old, new, path=""):
    """Where a new result lacks a field of the old one."""
    if isinstance(old, dict):
        for key, value in old.items():
            yield from (
                missing(value, new[key], f"{path}.{key}") if key in new else [f"{path}.{key}"]
            )


@pytest.mark.parametrize("name", stored.RESULTS)
def test_a_released_command_still_writes_every_field(name):
    assert main([*stored.RESULTS[name].split(), "-o", "new.json"]) == 0
    old, new = (json.loads(Path(file).read_text()) for file in (f"{name}.json", "new.json"))
    assert list(missing(old, new)) == []
    key = "error" if name == "frontier" else "risk"
    assert new[key] == pytest.approx(old[key], abs=1e-8)


def test_a_stored_mandate_gives_the_same_portfolio():
    rules, old = pr.read_mandate("mandate.toml"), json.loads(Path("solve.json").read_text())
    best = pr.minimize_risk(pr.read_returns("returns.csv"), pr.AVaR(tail=0.2), constraints=rules)
    assert best.weights.to_dict() == pytest.approx(old["weights"], abs=1e-9)


def test_a_stored_policy_decides_as_it_did():
    figures = stored.USES["policy"](pr.read_policy("policy.json"))
    assert figures == pytest.approx(FIGURES["policy"], abs=1e-9)


@pytest.mark.skipif(int(pd.__version__.split(".")[0]) < 3, reason="pandas 3 wrote these pickles")
@pytest.mark.parametrize("name", stored.USES)
def test_a_pickle_opens_whole(name):
    thing = pickle.loads(Path(f"{name}.pickle").read_bytes())
    assert repr(thing)
    assert not hasattr(thing, "_repr_html_") or thing._repr_html_()
    assert stored.USES[name](thing) == pytest.approx(FIGURES[name], abs=1e-9)
