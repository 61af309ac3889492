"""On a real cluster of two worker processes, on loopback."""

import os
import signal
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest

import polyrisk as pr
from polyrisk.cli.main import main
from polyrisk.data.synthetic import market, market_tree

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")
da = pytest.importorskip("dask.array")

RETURNS = pd.DataFrame(market(3000, 6), columns=list("ABCDEF"))
AVAR = pr.AVaR(tail=0.1)
GIVEN = {
    "probabilities": np.random.default_rng(0).dirichlet(np.ones(3000)),
    "constraints": pr.Constraints(bounds=(0, 0.4), rules=["A + B >= 0.3"]),
}
# Forked workers need not import Dask again, nor need those that replace them.
THRIFT = {
    "distributed.worker.multiprocessing-method": "forkserver",
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
}
LIBRARIES = ["dask.array", "distributed", "pandas", "pyarrow.parquet", "scipy.linalg", "highspy"]


@pytest.fixture(scope="module")
def client():
    size = {"n_workers": 2, "threads_per_worker": 1, "processes": True}
    with dask.config.set(THRIFT):
        distributed.utils.get_mp_context().set_forkserver_preload(LIBRARIES)
        with (
            distributed.LocalCluster(host="127.0.0.1", dashboard_address=None, **size) as cluster,
            distributed.Client(cluster) as client,
        ):
            yield client


def folder_of(table, folder, parts=3):
    """The numbers 9, 10 and 11 are out of order as text."""
    for k, rows in enumerate(np.array_split(np.arange(len(table)), parts), 9):
        table.iloc[rows].to_parquet(folder / f"part.{k}.parquet", row_group_size=400)
    (folder / "_SUCCESS").touch()
    return folder


@pytest.fixture(params=["array", "parquet"])
def spread(request, client, tmp_path):
    if request.param == "parquet":
        return lambda table: pr.Partitioned(folder_of(table, tmp_path))
    return lambda table: pr.Partitioned(
        da.from_array(table.to_numpy(), chunks=(1100, 4)), columns=table.columns
    )


def assert_same(found, expected):
    assert found.certificate.ok
    pd.testing.assert_series_equal(found.weights, expected.weights, rtol=0, atol=1e-8)
    assert found.certificate.lower == pytest.approx(expected.certificate.lower, abs=1e-10)
    assert found.certificate.upper == pytest.approx(expected.certificate.upper, abs=1e-10)


@pytest.mark.parametrize("goal", ["risk", "return", "ratio"])
def test_the_optimum_is_that_in_memory(spread, goal):
    limit = 1.05 * pr.minimize_risk(RETURNS, AVAR, **GIVEN).risk
    solve = {
        "risk": partial(pr.minimize_risk, risk=AVAR),
        "return": partial(pr.maximize_return, limits={AVAR: limit}),
        "ratio": partial(pr.maximize_ratio, risk=AVAR),
    }[goal]
    assert_same(solve(spread(RETURNS), **GIVEN), solve(RETURNS, **GIVEN))


def test_a_gap_is_named(spread):
    table = RETURNS.copy()
    table.loc[2345, "D"] = np.nan
    with pytest.raises(pr.InputError, match="row '2345', column 'D' is nan"):
        pr.minimize_risk(spread(table), AVAR)


def test_the_whole_table_is_never_gathered(spread):
    table = spread(RETURNS)
    for call in (pr.bootstrap, partial(pr.backtest, window=100)):
        with pytest.raises(pr.InputError, match="whole table in memory"):
            call(table, AVAR)
    with pytest.raises(pr.InputError, match="whole table in memory"):
        table[:]
    assert table.traffic.bytes < RETURNS.to_numpy().nbytes / 4


def test_no_block_of_an_array_is_a_task_of_its_own(client):
    table = pr.Partitioned(da.random.default_rng(0).normal(size=(900, 4), chunks=(300, 4)))
    log = client.cluster.scheduler.transition_log
    log.clear()
    table @ np.ones(4)
    kept = [step.key[0] for step in list(log) if step.finish == "memory"]
    assert kept
    assert all("pass-" in name for name in kept)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (RETURNS.assign(G=0.0), "differ from the first file's in 'G'"),
        (RETURNS.assign(day="mon"), "'day' holds no numbers"),
        (RETURNS.assign(probability=0.1), "taken for an asset"),
    ],
)
def test_a_faulty_folder_is_named(tmp_path, other, message):
    other.to_parquet(folder_of(RETURNS, tmp_path) / "z.parquet")
    with pytest.raises(pr.InputError, match=message):
        pr.Partitioned(tmp_path)


def test_without_the_extra_it_says_how_to_install(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "dask", None)
    with pytest.raises(pr.InputError, match=r"pip install '\.\[dask\]'"):
        pr.Partitioned(tmp_path)


def fuse(folder, after):
    """Kills the worker that makes a later call, once, from within its task."""
    client_pid = os.getpid()

    def burn():
        assert os.getpid() != client_pid
        with (folder / "calls").open("a") as calls:
            calls.write(".")
        if (folder / "calls").stat().st_size > after:
            try:
                (folder / "killed").touch(exist_ok=False)
            except FileExistsError:
                return
            os.kill(os.getpid(), signal.SIGKILL)

    return burn


def test_a_worker_killed_in_a_pass_changes_nothing(client, tmp_path):
    burn, array = fuse(tmp_path, after=10), da.from_array(RETURNS.to_numpy(), chunks=(1000, 6))
    array = array.map_blocks(lambda block: burn() or block, meta=np.empty((0, 0)))
    found = pr.minimize_risk(pr.Partitioned(array, columns=RETURNS.columns), AVAR)
    assert (tmp_path / "killed").exists()
    assert_same(found, pr.minimize_risk(RETURNS, AVAR))


def test_a_worker_killed_in_a_backtest_changes_nothing(client, tmp_path):
    burn = fuse(tmp_path, after=4)

    def objective(returns, **keywords):
        burn()
        return pr.minimize_risk(returns, pr.AVaR(tail=0.1), **keywords)

    run = partial(pr.backtest, RETURNS[:400], window=200, step=20, tail=0.1)
    found = run(objective, executor=client.get_executor())
    assert (tmp_path / "killed").exists()
    pd.testing.assert_frame_equal(found.history, run(partial(pr.minimize_risk, risk=AVAR)).history)


@pytest.mark.parametrize(
    ("call", "field"),
    [
        (partial(pr.backtest, RETURNS[:400], AVAR, window=200, step=10, costs=0.001), "history"),
        (partial(pr.bootstrap, RETURNS[:200], AVAR, resamples=20), "weights"),
        (partial(pr.plan_frontier, market_tree((4, 4), 3), AVAR, weights=4), "consistent"),
    ],
)
def test_an_executor_gives_the_serial_result(client, call, field):
    found = getattr(call(executor=client.get_executor()), field)
    pd.testing.assert_frame_equal(found, getattr(call(), field), check_exact=True)


@pytest.mark.parametrize("where", ["--jobs", "--scheduler"])
def test_the_command_line_solves_a_folder(client, tmp_path, capsys, where):
    value = "2" if where == "--jobs" else client.scheduler.address
    assert main(["solve", str(folder_of(RETURNS, tmp_path)), "--tail", "0.1", where, value]) == 0
    out, err = capsys.readouterr()
    assert f"{pr.minimize_risk(RETURNS, AVAR).risk:.10f}" in out
    assert "Passes over the data" in err
