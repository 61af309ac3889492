import numpy as np
import pandas as pd
import pytest

import polyrisk as pr
from polyrisk.errors import DataWarning, InputError

R = pd.DataFrame(np.random.default_rng(1).normal(0, [0.01, 0.02, 0.03], (60, 3)), columns=[*"ABC"])
SECTORS = {"A": "safe", "B": "safe", "C": "bold"}


def weights(returns=R, **rules):
    return pr.minimize_risk(returns, pr.AVaR(), constraints=pr.Constraints(**rules)).weights


def test_a_pair_for_each_asset(tmp_path):
    found = weights(bounds=[(0, 0.1), (0, 0.2), (0, None)])
    assert found.tolist() == pytest.approx([0.1, 0.2, 0.7])
    (tmp_path / "m.toml").write_text('bounds = [[0, 0.1], [0, 0.2], [0, "none"]]')
    assert weights(bounds=pr.read_mandate(tmp_path / "m.toml").bounds).equals(found)
    with pytest.warns(DataWarning, match=r"bounds=\{'A': \(0, 0.7\), 'B': \(0.3, 1\)\}"):
        assert weights(R[["A", "B"]], bounds=[(0, 0.7), (0.3, 1)])["A"] <= 0.3


@pytest.mark.parametrize(
    "groups",
    [SECTORS, pd.Series(SECTORS | {"Z": "bold"}), {"A": ["safe", "big"], "B": ["safe"]}],
)
def test_the_sector_of_each_asset(groups):
    assert weights(groups=groups, group_bounds={"safe": (0, 0.3)})["C"] == pytest.approx(0.7)


def test_a_mistyped_asset_in_a_map_of_sectors():
    with pytest.raises(InputError, match="no asset 'b'"):
        weights(groups={"A": "safe", "b": "safe"})


@pytest.mark.parametrize("held", [[30, 30, 40], [1e5, -1e5, 0]])
def test_holdings_are_in_the_units_of_the_budget(held):
    with pytest.raises(InputError, match="must be fractions"):
        weights(holdings=held, costs=0.001)


def test_leverage_and_money_are_legitimate():
    kept = weights(holdings=[30, -29, 0], turnover=0, bounds=(None, None))
    assert kept.tolist() == pytest.approx([30, -29, 0])
    account = pr.Account(values={"A": 600, "C": 400})
    assert weights(holdings=account, turnover=0, budget=1000).tolist() == pytest.approx(
        [600, 0, 400]
    )


def test_a_budget_of_zero_needs_short_sales():
    with pytest.warns(DataWarning, match="short sales"):
        weights(budget=0)
