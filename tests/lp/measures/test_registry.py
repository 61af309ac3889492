"""Names, formulas and descriptions all lead to the same measure."""

import json

import pytest

import polyrisk as pr
from polyrisk.lp.measures.registry import MEASURES, build, describe
from polyrisk.lp.measures.spelling import parse, spell, stated

AVAR, GINI = pr.AVaR(tail=0.01), pr.GiniDeviation()
SPELT = {
    "avar:0.01": AVAR,
    "CVaR(confidence=75%)": pr.AVaR(tail=0.25),
    "mean-avar:1e-1:25%": pr.MeanAVaR(tail=0.1, weight=0.25),
    "0.5*avar:0.01+gini*2": 0.5 * AVAR + 2 * GINI,
    "2 * (avar(tail=1%) + gini)": 2 * (AVAR + GINI),
    "maximum(avar:.01, wang(shift=1) + gini)": pr.Maximum(AVAR, pr.Spectral.wang(1) + GINI),
    "robust(avar:0.01, radius=1e-3)": pr.Robust(AVAR, radius=0.001),
    "robust-shortfall(loss=kinked, slope=3)": pr.RobustShortfall(pr.Loss.kinked(slope=3)),
    "downside(target=-2%/year, order=2)": pr.Downside(target="-2%/year", order=2),
    "downside:-0.5%": pr.Downside(target=-0.005),
}


@pytest.mark.parametrize("text", SPELT)
def test_a_formula(text):
    assert stated(text, {}) == SPELT[text]


@pytest.mark.parametrize("risk", [*SPELT.values(), *(m() for m in MEASURES.values())], ids=repr)
def test_a_measure_comes_back_from_json_and_from_text(risk):
    description = json.loads(json.dumps(describe(risk)))
    assert build(description) == risk == build(parse(spell(description)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "cannot read"),
        ("avar - gini", "cannot read"),
        ("avar(tail=open('x'))", "cannot read"),
        ("avar(0.1, tail=0.2)", "cannot read"),
        ("(" * 5000, "cannot read"),
        ("-1 * avar", "multiple"),
        ("gini + evra", "did you mean 'evar'"),
        ("gini:2", "too many settings"),
        ("gini(tail=0.1)", "takes no tail"),
        ("maximum", "made of"),
        ("robust(avar)", "radius"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_formula(text, message):
    with pytest.raises(pr.InputError, match=message):
        stated(text, {})
