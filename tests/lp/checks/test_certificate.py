"""The certificate passes the optimum, and nothing else."""

from dataclasses import replace

import numpy as np
import pytest

import polyrisk as pr
from polyrisk.data.synthetic import market
from polyrisk.lp.checks.certificate import prove
from polyrisk.lp.methods import chooser as solver
from polyrisk.portfolio.problem import Problem

RETURNS = market(600, 8)


@pytest.fixture(params=[pr.AVaR(), pr.Semideviation(), pr.WorstCase()], ids=repr)
def solved(request):
    problem = Problem.of(RETURNS, None, None, None)
    program = problem.program(problem.risk(request.param))
    return program, solver.Solver(program).minimize().solution


def check(solved, **changes):
    program, solution = solved
    return prove(program, replace(solution, **changes)).certificate


def moved(vector, source, target, amount):
    vector = vector.copy()
    vector[source] -= amount
    vector[target] += amount
    return vector


def test_the_optimum_passes(solved):
    assert check(solved).ok


def test_perturbed_weights_open_a_gap(solved):
    x = solved[1].point
    certificate = check(solved, point=moved(x, x.argmax(), x.argmin(), 1e-5))
    assert certificate.gap > certificate.tolerance
    assert not certificate.ok


def test_weights_that_break_a_rule_fail_although_their_risk_is_lower(solved):
    certificate = check(solved, point=solved[1].point * (1 - 1e-6))
    assert certificate.residuals["rules"] == pytest.approx(1e-6)
    assert not certificate.ok


def test_perturbed_probabilities_open_a_gap(solved):
    [[y]] = solved[1].witnesses
    best = (RETURNS @ solved[1].point).argmax()
    certificate = check(solved, witnesses=((moved(y, y[:600].argmax(), best, 1e-6),),))
    assert certificate.residuals["envelope"] < 1e-12
    assert certificate.gap > certificate.tolerance


def test_probabilities_outside_the_envelope_fail(solved):
    [[y]] = solved[1].witnesses
    z = RETURNS @ solved[1].point
    certificate = check(solved, witnesses=((moved(y, z.argmax(), z.argmin(), 1e-6),),))
    assert certificate.residuals["envelope"] == pytest.approx(1e-6)
    assert not certificate.ok


@pytest.mark.parametrize("factor", [0.999, 1.001, np.nan])
def test_wrong_multipliers_fail(solved, factor):
    assert not check(solved, multipliers=solved[1].multipliers * factor).ok


@pytest.mark.parametrize("seed", range(10))
def test_any_witness_and_multipliers_give_a_true_lower_bound(solved, seed):
    rng, (program, _) = np.random.default_rng(seed), solved
    y = program.risks[0].terms[0].witness(rng.normal(size=600), program.outcomes.p)
    guess = check(solved, witnesses=((y,),), multipliers=rng.normal(size=1))
    assert guess.lower <= check(solved).upper


def test_a_wrong_answer_from_the_solver_is_an_error(monkeypatch):
    honest = solver.Band.solve
    monkeypatch.setattr(
        solver.Band, "solve", lambda *args: replace(honest(*args), point=np.full(8, 1 / 8))
    )
    with pytest.raises(pr.SolverError, match="failed its check"):
        pr.minimize_risk(RETURNS, pr.AVaR())
