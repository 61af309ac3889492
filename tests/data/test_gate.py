"""Whatever holds a table, and in whatever order, gives one answer or a message that says why."""

import pickle
import warnings
from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings, strategies as st

import polyrisk as pr

R = pr.sample_returns()
S = R.iloc[:60, :4]
P = np.arange(1, 61) / np.arange(1, 61).sum()
AVAR, CDAR = pr.AVaR(), pr.CDaR()

CONTAINERS = {
    "pandas": lambda flat: flat,
    "polars": pl.from_pandas,
    "lazy": lambda flat: pl.from_pandas(flat).lazy(),
    "arrow": lambda flat: pa.Table.from_pandas(flat, preserve_index=False),
    "dict": lambda flat: {name: column.to_numpy() for name, column in flat.items()},
    "records": lambda flat: flat.to_dict("records"),
}
SPELLINGS = {
    "stamps": lambda dates: dates,
    "dates": lambda dates: dates.date,
    "iso": lambda dates: dates.strftime("%Y-%m-%d"),
    "dotted": lambda dates: dates.strftime("%d.%m.%Y"),
    "words": lambda dates: dates.strftime("%b %d, %Y"),
}
FOREIGN = {
    "price": lambda rng, n: 100 * np.cumprod(1 + rng.normal(0, 0.01, n)),
    "change": lambda rng, n: rng.normal(0, 2, n),
    "count": lambda rng, n: rng.integers(1000, 90000, n),
    "counter": lambda rng, n: np.arange(n),
    "rate": lambda rng, n: 4 + np.cumsum(rng.normal(0, 0.02, n)),
    "identifier": lambda rng, n: np.full(n, 10107),
    "text": lambda rng, n: rng.choice(["calm", "wild"], n),
    "flag": lambda rng, n: rng.random(n) < 0.5,
}


def flat(table, spelling="stamps", name="date", at=0):
    columns = table.reset_index(drop=True)
    columns.insert(at, name, SPELLINGS[spelling](table.index))
    return columns


@pytest.mark.parametrize("container", CONTAINERS)
def test_every_container_gives_the_same_risk_with_names_and_dates(container):
    best = pr.minimize_risk(CONTAINERS[container](flat(R)), AVAR)
    assert best.risk == pytest.approx(0.01162388, abs=5e-9)
    assert list(best.weights.index) == list(R.columns)
    assert list(best.outcomes.index) == list(R.index)


@settings(max_examples=80, derandomize=True, deadline=None)
@given(
    container=st.sampled_from(list(CONTAINERS)),
    spelling=st.sampled_from(list(SPELLINGS)),
    name=st.sampled_from(["date", "", "Stichtag", "t"]),
    at=st.integers(0, 4),
    step=st.sampled_from([1, -1]),
    foreign=st.sampled_from([None, None, *FOREIGN]),
    seed=st.integers(0, 99),
)
def test_the_answer_stays_or_the_cause_is_named(container, spelling, name, at, step, foreign, seed):
    rng = np.random.default_rng(seed)
    table = R.iloc[seed : seed + 60, rng.permutation(10)[:4]]
    other = flat(table, spelling, name, at)
    if foreign:
        other.insert(seed % 6, "extra", FOREIGN[foreign](rng, 60))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            found = pr.minimize_risk(CONTAINERS[container](other[::step]), CDAR)
        except pr.InputError as error:
            caught.append(warnings.WarningMessage(error, pr.DataWarning, "", 0))
    told = [str(one.message) for one in caught if one.category is pr.DataWarning]
    assert len(told) == bool(foreign)
    if foreign:
        assert "'extra'" in told[0]
    else:
        assert found.risk == pytest.approx(pr.minimize_risk(table, CDAR).risk, abs=1e-10)


@pytest.mark.parametrize(("name", "at"), [("date", 0), ("x", 2)])
def test_whole_numbers_that_spell_dates_are_dates_with_a_warning(name, at):
    table = S.reset_index(drop=True)
    table.insert(at, name, S.index.strftime("%Y%m%d").astype(int))
    for held in (table[::-1], table.to_numpy()):
        with pytest.warns(pr.DataWarning, match="taken for the dates"):
            s = pr.Scenarios(held)
        assert np.array_equal(s.returns, S)
        assert (list(s.returns.index), s.per_year) == (list(S.index), 52)


def test_a_date_may_be_spread_over_columns():
    s = pr.Scenarios({"Year": [2024, 2023, 2023], "Month": [1, 12, 11], "A": [0.03, -0.02, 0.01]})
    assert s.returns["A"].rename(lambda day: f"{day:%Y-%m}").to_dict() == {
        "2023-11": 0.01,
        "2023-12": -0.02,
        "2024-01": 0.03,
    }


def test_periods_names_and_probabilities_are_columns_as_in_a_file():
    months = pd.period_range("2020-01", periods=60, freq="M")
    s = pr.Scenarios(S.reset_index(drop=True).assign(m=months, probability=P)[::-1])
    assert (s.per_year, list(s.returns.columns)) == (12, list(S.columns))
    assert np.allclose(s.probabilities, P)
    assert s.effective_size == pytest.approx(np.prod(P**-P))
    assert pr.Scenarios(pa.table(S.set_axis(months))).returns.index.equals(months)
    named = pr.Scenarios({"case": ["boom", "bust"], "A": [0.1, -0.1]}, per_year=4)
    assert (list(named.returns.index), named.per_year) == (["boom", "bust"], 4)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (flat(S).melt("date"), "more than once in 'date'.*pivot"),
        (flat(S).assign(other=S.index.shift(1, "D")), "'other' holds other dates"),
        (flat(S).assign(date=[pd.NaT, *S.index[1:]]), "no date in row 1"),
        (pl.from_pandas(flat(S.mask(S.iat[3, 1] == S))), "is nan"),
        ({"A": [0.1], "B": [0.1, 0.2]}, "one length"),
    ],
)
def test_what_cannot_be_read_is_named(table, message):
    with pytest.raises(pr.InputError, match=message):
        pr.Scenarios(table)


def test_drawdowns_run_forwards_and_results_keep_the_callers_order():
    for table in (R[::-1], R.sample(frac=1, random_state=0), R[::-1].rename(str)):
        best = pr.minimize_risk(table, CDAR)
        assert best.risk == pytest.approx(0.05870848, abs=5e-9)
        assert best.outcomes.index.equals(table.index)
        assert np.allclose(best.outcomes, table @ best.weights)
        assert CDAR(best.outcomes) == pytest.approx(best.risk)
        assert -CDAR.worst_case(best.outcomes) @ best.outcomes == pytest.approx(best.risk)


def test_inputs_by_position_follow_their_rows():
    order = np.random.default_rng(0).permutation(60)

    def answers(rows):
        table, p = S.iloc[rows], P[rows]
        rules = pr.Constraints(benchmark_returns=R.iloc[:60, 5].to_numpy()[rows])
        envelope = pr.Envelope.from_vectors([p, P[::-1][rows]])
        weighted = pr.minimize_risk(table, AVAR, probabilities=p)
        assert np.allclose(weighted.probabilities, p)
        return [
            weighted.risk,
            pr.minimize_risk(pr.Scenarios(table, probabilities=p), AVAR).risk,
            pr.minimize_risk(flat(table), AVAR, probabilities=pd.Series(p)).risk,
            pr.minimize_risk(table, envelope).risk,
            pr.minimize_risk(table, pr.Relative(AVAR), constraints=rules).risk,
            *pr.backtest(table, pr.Relative(AVAR), window=58, constraints=rules).weights.iloc[-1],
            *pr.bootstrap(table, CDAR, resamples=2).risks,
            *np.asarray(pr.tree_from_history(table, [3], period=4).values)[1],
        ]

    assert answers(order) == pytest.approx(answers(np.arange(60)))


def test_a_backtest_takes_text_dates_newest_first_and_an_empty_first_row():
    run = partial(pr.backtest, objective=AVAR, window=40, step=10)
    changes = (1 + R.iloc[:61, :4]).cumprod().pct_change()
    found = run(changes[::-1].rename(lambda day: f"{day:%m/%d/%Y}"))
    assert np.allclose(found.history["wealth"], run(R.iloc[1:61, :4]).history["wealth"])
    assert list(found.history.index) == list(R.index[41:61])
    assert any("is empty, and was dropped" in note for note in found.notes)


def test_a_doubt_is_told_once():
    table = S.assign(Gold=np.linspace(1800, 1900, 60))
    with pytest.warns(pr.DataWarning, match="'Gold'") as caught:
        pr.backtest(table, partial(pr.minimize_risk, risk=AVAR, min_return=0), window=57)
    assert len(caught) == 1
    with pytest.warns(pr.DataWarning):
        s = pr.Scenarios(table)
    assert "'Gold'" in s.notes[-1]
    assert pr.minimize_risk(pickle.loads(pickle.dumps(s)), AVAR).certificate.ok


def test_a_frontier_keeps_its_own_copy():
    array, caps = S.to_numpy(copy=True), np.full(4, 0.6)
    frontier = pr.efficient_frontier(array, AVAR, constraints=pr.Constraints(bounds=(0, caps)))
    before = frontier.table(3)
    array *= 3
    caps[:] = 0.1
    assert frontier.table(3).equals(before)


B = R.iloc[:, 5]


def relative(benchmark, table=S):
    rules = pr.Constraints(benchmark_returns=benchmark)
    return pr.minimize_risk(table, pr.Relative(AVAR), constraints=rules).risk


@pytest.mark.parametrize(
    "benchmark",
    [
        B[::-1],
        B.tz_localize("Asia/Tokyo"),
        B.shift(16, "h").tz_localize("America/New_York"),
        B.to_frame(),
        B.to_period("W"),
        B.rename(lambda day: f"{day:%d.%m.%Y}"),
        B.mask(B.index > S.index[-1]),
        pl.from_pandas(flat(B.to_frame())),
        pl.Series(B.to_numpy()[:60]),
        B.to_numpy()[:60, None],
    ],
)
def test_a_benchmark_is_aligned_by_date(benchmark):
    assert relative(benchmark) == pytest.approx(relative(B.to_numpy()[:60]))


@pytest.mark.parametrize(
    ("benchmark", "message"),
    [
        (B.drop(B.index[7]), f"no value for 1 date.*{B.index[7].date()}"),
        (B.resample("B").ffill() / 5, "frequency is higher"),
        (R, "one column"),
        (B.to_numpy(), "expected 60 values"),
    ],
)
def test_a_benchmark_that_does_not_fit_is_refused(benchmark, message):
    with pytest.raises(pr.InputError, match=message):
        relative(benchmark)


@pytest.mark.parametrize("benchmark", [100 * B, (100 * B).clip(-0.9), 100 * (1 + B).cumprod()])
def test_a_benchmark_in_other_units_draws_a_warning(benchmark):
    with pytest.warns(pr.DataWarning, match="'benchmark_returns'"):
        relative(benchmark)


def test_yearly_means_beside_weekly_returns_draw_a_warning():
    with pytest.warns(pr.DataWarning, match="far outside"):
        pr.minimize_risk(R, AVAR, expected_returns=52 * R.mean())
    assert pr.minimize_risk(R, AVAR, expected_returns=3 * R.mean()).certificate.ok


def test_cash_and_a_crash_draw_no_warning():
    table = R.assign(Cash=0.0, Deposit=0.0008, Bills=np.linspace(0, 0.001, len(R)))
    table.iloc[-3, :10] = np.linspace(-0.95, -0.2, 10)
    assert pr.Scenarios(table).notes == R.attrs["notes"]


def test_real_tables_draw_no_warning(shared_data):
    paths = sorted(shared_data.glob("*.csv*"))
    assert paths
    for path in paths:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            table = pr.read_returns(path)
        table.attrs.clear()
        for rows in (len(table), len(table) // 2, len(table) // 3):
            assert pr.Scenarios(table[:rows]).notes == (), path


def test_estimators_take_any_table():
    from polyrisk import sklearn

    table, plain = pl.from_pandas(flat(S[::-1])), sklearn.RiskOptimizer().fit(S)
    fitted = sklearn.RiskOptimizer().fit(table)
    assert list(fitted.feature_names_in_) == list(S.columns)
    assert np.allclose(fitted.predict(table), plain.predict(S)[::-1])
    assert fitted.score(pr.Scenarios(table)) == pytest.approx(plain.score(S))
    pytest.importorskip("skfolio")
    from polyrisk import skfolio

    theirs = skfolio.RiskOptimizer().fit(table)
    assert np.allclose(theirs.predict(table).returns, plain.predict(S))
    assert theirs.score(pr.Scenarios(S, probabilities=P)) != theirs.score(S)
