"""Each kind of measure, from the flags and from a mandate to an audited result."""

from pathlib import Path

import pytest

import polyrisk as pr

R = pr.sample_returns().iloc[:80, :4]
CASES = {
    "--risk wang --shift 1": pr.Spectral.wang(1),
    "--risk exponential --aversion 3": pr.Spectral.exponential(3),
    "--risk power --exponent 0.7": pr.Spectral.power(0.7),
    "--risk evar --confidence 0.75": pr.EVaR(tail=0.25),
    "--risk semideviation --order 2": pr.Semideviation(order=2),
    "--risk downside --downside-target 1%": pr.Downside(target=0.01),
    "--tail 0.2 --radius 0.001": pr.Robust(pr.AVaR(tail=0.2), radius=0.001),
    "--risk maximum(gini,avar:0.9+gini)": pr.Maximum(
        pr.GiniDeviation(), pr.AVaR(tail=0.9) + pr.GiniDeviation()
    ),
    "--risk robust-shortfall --loss kinked --slope 3": pr.RobustShortfall(pr.Loss.kinked(slope=3)),
}


@pytest.mark.parametrize("flags", CASES)
def test_solve_and_audit(cli, flags):
    R.to_csv("r.csv")
    run = cli(f"solve r.csv {flags} --json")
    assert run.json["risk"] == pytest.approx(pr.minimize_risk(R, CASES[flags]).risk, abs=1e-8)
    Path("best.json").write_text(run.out)
    assert cli("audit best.json r.csv").code == 0


def test_a_mandate_names_measures_as_the_flags_do(cli):
    R.to_csv("r.csv")
    Path("m.toml").write_text(
        "[objective]\nrisk = 'downside'\ntarget = '2%/year'\norder = 2\n"
        "[[limits]]\nrisk = 'entropic'\naversion = 5\nmax = 0.1\n"
        "[[limits]]\nrisk = '0.5*gini + evar:0.2'\nmax = 0.2\n"
    )
    found = cli("solve r.csv --mandate m.toml --limit wang(shift=1)=0.3 --json").json
    assert found["measure"] == repr(pr.Downside(target="2%/year", order=2))
    assert found["settings"]["limits"] == {
        repr(pr.Spectral.wang(1)): 0.3,
        repr(pr.Entropic(aversion=5)): 0.1,
        repr(0.5 * pr.GiniDeviation() + pr.EVaR(tail=0.2)): 0.2,
    }


@pytest.mark.parametrize(
    "flags",
    [
        "--risk dominance --benchmark index",
        "--risk wang",
        "--risk downside:2%/year",
        "--radius 0.01",
    ],
)
def test_verify(cli, flags):
    R.assign(index=R.mean(axis=1) / 2).to_csv("r.csv", index_label="date")
    run = cli(f"verify r.csv {flags}")
    assert (run.code, "Verified." in run.out) == (0, True)
    assert "HiGHS" not in run.out or "wang" not in flags
