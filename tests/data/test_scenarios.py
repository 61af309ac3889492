import numpy as np
import pandas as pd
import pytest

import polyrisk as pr
from polyrisk.data.scenarios import Scenarios

TABLE = pd.DataFrame({"A": [0.25, -0.5], "B": [0.0, 0.125]}, ["mon", "tue"])


@pytest.mark.parametrize("dtype", [float, "float32", "Float64", object])
def test_any_numeric_table_is_read(dtype):
    scenarios = Scenarios.of(TABLE.astype(dtype), {"tue": 0.25, "mon": 0.75})
    assert scenarios.means.tolist() == [0.0625, 0.03125]
    assert (list(scenarios.labels), list(scenarios.assets)) == (["mon", "tue"], ["A", "B"])


def test_doubles_are_not_copied():
    array = np.zeros((3, 2))
    for table in (array, pd.DataFrame(array, copy=False)):
        assert np.shares_memory(Scenarios.of(table).values, array)


@pytest.mark.parametrize("p", [None, [1, 0]])
@pytest.mark.parametrize(
    ("table", "message"),
    [
        (TABLE.replace(0.125, np.nan), "row 'tue', column 'B' is nan"),
        (TABLE.replace(0.125, -np.inf), "row 'tue', column 'B' is -inf"),
        (TABLE.replace(0.125, np.nan).astype("Float64"), "row 'tue', column 'B' is nan"),
        (np.ma.masked_equal(TABLE.to_numpy(), 0.125), "row '1', column '1' is nan"),
        (TABLE.assign(C=[0.5, "mon"]), "column 'C' has 'mon'"),
        (TABLE.set_axis(["A", "A"], axis=1), "'A' appears more than once"),
        (TABLE[:0], "shape"),
        ([0.1, 0.2], "shape"),
    ],
)
def test_a_bad_table_is_named(table, message, p):
    with pytest.raises(pr.InputError, match=message):
        Scenarios.of(table, p)


def test_the_scale_is_positive_and_ignores_impossible_scenarios():
    assert Scenarios.of([[-0.5], [1e9]], [1, 0]).scale() == 0.5
    assert Scenarios.of(np.zeros((3, 2))).scale() == 1


@pytest.mark.parametrize(
    ("table", "message"), [(100 * TABLE, "'A' at 'tue' is -50"), (100 + TABLE, "like prices")]
)
def test_odd_units_draw_a_warning_at_the_callers_line(table, message):
    with pytest.warns(pr.DataWarning, match=message) as first:
        pr.minimize_risk(table, pr.AVaR())
    with pytest.warns(pr.DataWarning, match=message) as second:
        pr.evaluate(table, pr.AVaR(), [1, 0])
    assert first[0].filename == second[0].filename == __file__
