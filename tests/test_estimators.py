import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest
from skfolio import RiskMeasure
from skfolio.model_selection import WalkForward, cross_val_predict
from skfolio.optimization import MeanRisk
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV

import polyrisk as pr
from polyrisk import skfolio, sklearn
from polyrisk.data.synthetic import market

R = pd.DataFrame(market(200, 4) + 0.002, pd.bdate_range("2020-01-01", periods=200), list("ABCD"))
AVAR, CAPPED = pr.AVaR(tail=0.1), pr.Constraints(bounds=(0, 0.5))
FOLDS = WalkForward(train_size=100, test_size=20)
both = pytest.mark.parametrize("kind", [sklearn.RiskOptimizer, skfolio.RiskOptimizer])


@both
def test_a_clone_keeps_the_parameters_and_forgets_the_fit(kind):
    ratio = partial(pr.maximize_ratio, risk=AVAR, risk_free=-0.01)
    fitted = kind(ratio, CAPPED).fit(R)
    assert fitted.weights_ == pytest.approx(ratio(R, constraints=CAPPED).weights.to_numpy())
    copy = clone(fitted)
    assert copy.get_params()["constraints"].bounds == (0, 0.5)
    with pytest.raises(NotFittedError):
        copy.predict(R)
    assert copy.set_params(objective=AVAR).fit(R).portfolio_.measure == AVAR
    with pytest.raises(ValueError, match="feature names"):
        fitted.predict(R[list("BACD")])


def test_the_score_is_minus_the_mean_of_the_worst_twentieth():
    model = sklearn.RiskOptimizer(pr.WorstCase()).fit(R[:100])
    assert model.score(R[100:]) == pytest.approx(np.sort(R[100:] @ model.weights_)[:5].mean())


def test_skfolio_walks_forward_to_our_weights():
    ours = pr.backtest(R, AVAR, window=100, step=20, constraints=CAPPED).weights.to_numpy()
    theirs = MeanRisk(risk_measure=RiskMeasure.CVAR, cvar_beta=0.9, max_weights=0.5, solver="HIGHS")
    for model in (skfolio.RiskOptimizer(AVAR, CAPPED), theirs):
        path = cross_val_predict(model, R, cv=FOLDS)
        assert np.array([held.weights for held in path]) == pytest.approx(ours, abs=1e-8)


@both
def test_a_grid_search_scores_each_objective_out_of_sample(kind):
    objectives = [pr.Expectation(), AVAR]
    search = GridSearchCV(kind(), {"objective": objectives}, cv=FOLDS, error_score="raise").fit(R)
    scores = [
        np.mean([kind(one).fit(R.iloc[a]).score(R.iloc[b]) for a, b in FOLDS.split(R)])
        for one in objectives
    ]
    assert search.cv_results_["mean_test_score"] == pytest.approx(scores)
    assert scores[0] != scores[1]
    assert search.best_estimator_.portfolio_.measure == objectives[np.argmax(scores)]


def test_the_extras_are_not_needed_until_they_are_asked_for():
    script = """
import sys
sys.modules["sklearn"] = sys.modules["skfolio"] = None
import polyrisk.cli.app
for name in ("sklearn", "skfolio"):
    try:
        __import__(f"polyrisk.{name}")
    except ImportError as error:
        print(error)
"""
    out = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert "pip install '.[sklearn]'" in out
    assert "pip install skfolio" in out
