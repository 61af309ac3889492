"""Whatever a mandate or a rule holds, the only failure is an InputError."""

import json
from contextlib import suppress
from dataclasses import fields

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings, strategies as st

import polyrisk as pr
from polyrisk.formulas.text import parse_rule
from polyrisk.portfolio.rules import mandate_document

R = pr.sample_returns().iloc[:12, :3].set_axis(list("ABC"), axis=1)
KEYS = [field.name for field in fields(pr.Constraints)] + ["version"]
WORDS = [*"ABC*", "", "5%", "none", "inf", "A <= 0.5", "avar", "risk", "max", "tail", "x.csv", "\0"]
VALUES = st.recursive(
    st.sampled_from(WORDS) | st.integers() | st.floats() | st.booleans(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(WORDS), inner),
    max_leaves=6,
)
MANY = settings(max_examples=250, suppress_health_check=list(HealthCheck))
pytestmark = pytest.mark.filterwarnings("ignore::polyrisk.DataWarning")


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(k)} = {toml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(toml, value))}]"
    return repr(value) if isinstance(value, float) else json.dumps(value)


def read(folder, text):
    (path := folder / "mandate.toml").write_text(text, encoding="utf-8")
    return pr.read_mandate(path)


@MANY
@given(st.dictionaries(st.sampled_from(KEYS), VALUES, min_size=1, max_size=2))
def test_any_values_in_a_mandate(tmp_path, document):
    with suppress(pr.PolyriskError):
        rules = read(tmp_path, "\n".join(f"{k} = {toml(v)}" for k, v in document.items()))
        assert pr.minimize_risk(R, pr.AVaR(), constraints=rules).weights.notna().all()


@MANY
@given(st.lists(st.sampled_from([*KEYS, *"[]{}=,.\n\"'#%1 "]) | st.text(max_size=2), max_size=12))
def test_any_text_as_a_mandate(tmp_path, pieces):
    with suppress(pr.InputError):
        assert isinstance(read(tmp_path, "".join(pieces)), pr.Constraints)


@MANY
@given(st.lists(st.sampled_from([*"AB+-*/()%.1e²٣ ", "<=", "="]) | st.text(max_size=2), max_size=9))
def test_any_text_as_a_rule(pieces):
    with suppress(pr.InputError):
        assert parse_rule("".join(pieces), R.columns, {})[0].any()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("bounds = " + "[" * 600 + "]" * 600, "nested more than 20"),
        ("bounds = " + "[" * 30 + "]" * 30, "nested more than 20"),
        ("bounds = " + "{a = " * 600 + "1" + "}" * 600, "nested more than 20"),
        ("[bounds" + ".a" * 50_000 + "]", "nested more than 20"),
        ("budget = " + "1" * 5000, "too many digits"),
        ("budget = 0x" + "f" * 5000, "too many digits"),
        ("budget = '" + "1" * 50_000 + "x'", "must be a number"),
        ("budget = 1." + "1" * 5000 + "e999", "finite number"),
    ],
    ids=range(8),
)
def test_the_limits_of_a_mandate(tmp_path, text, message):
    with pytest.raises(pr.InputError, match=message) as caught:
        read(tmp_path, text)
    assert len(str(caught.value)) < 600


def test_a_mandate_that_is_too_long(tmp_path, monkeypatch):
    monkeypatch.setattr(mandate_document, "MOST_CHARACTERS", 10)
    with pytest.raises(pr.InputError, match="10 characters"):
        read(tmp_path, "budget = 0.999")


def test_a_rule_of_60_000_terms():
    assets = pd.Index([f"S{j}" for j in range(20_000)])
    a, _, upper = parse_rule(" + ".join([*assets] * 3) + " <= 1", assets, {})
    assert (set(a), upper) == ({3}, 1)
