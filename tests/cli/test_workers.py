import os
import signal
import socket
import subprocess
import sys

import pytest

from polyrisk import InputError, PolyriskError
from polyrisk.cli.flags import workers
from polyrisk.cli.flags.workers import WorkerFlags

SLEEPER = """
import time
from polyrisk.cli.flags.workers import WorkerFlags
from polyrisk.parallel import each
try:
    with WorkerFlags(jobs=2).executor() as pool:
        for _ in each(time.sleep, [0] + [600] * 20, pool):
            print(flush=True)
except KeyboardInterrupt:
    raise SystemExit(130)
"""


@pytest.mark.parametrize("jobs", [None, 1])
def test_one_job_is_this_process(jobs):
    with WorkerFlags(jobs).executor() as executor:
        assert executor is None


def test_processes_have_one_blas_thread_and_a_death_is_explained(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "7")

    def work():
        with WorkerFlags(2).executor() as pool:
            assert pool.submit(os.getenv, "OPENBLAS_NUM_THREADS").result() == "1"
            assert os.environ["OPENBLAS_NUM_THREADS"] == "7"
            pool.submit(os._exit, 1).result()

    with pytest.raises(PolyriskError, match="a worker died"):
        work()


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
def test_ctrl_c_ends_busy_workers_quietly():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", SLEEPER], start_new_session=True, **pipes) as run:
        try:
            run.stdout.readline()
            os.killpg(run.pid, signal.SIGINT)
            _, errors = run.communicate(timeout=30)  # workers hold the pipes until they end
        finally:
            run.kill()
    assert (run.returncode, errors) == (130, b"")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"jobs": 0}, "--jobs"),
        ({"jobs": 2, "scheduler": "unused"}, "not both"),
        ({"scheduler": " "}, "is empty"),
    ],
)
def test_bad_flags(flags, message):
    with pytest.raises(InputError, match=message):
        WorkerFlags(**flags)


def test_a_cluster_does_the_work_and_outlives_the_client():
    from distributed import LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:
        for _ in range(2):
            with WorkerFlags(scheduler=cluster.scheduler_address).executor() as executor:
                assert executor.submit(os.getpid).result() != os.getpid()


@pytest.mark.parametrize(
    ("lost", "message"),
    [("worker", "lost its last worker"), ("scheduler", "scheduler .* was lost")],
)
def test_a_loss_in_mid_run_is_told_in_one_line(monkeypatch, lost, message):
    import dask
    from distributed import LocalCluster

    monkeypatch.setattr(workers, "RESTART_SECONDS", 0.3)
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 1)
    local = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp", "processes": False}

    def run(cluster):
        with WorkerFlags(scheduler=cluster.scheduler_address).executor() as executor:
            assert executor.submit(abs, -1).result() == 1
            cluster.sync((cluster.workers[0] if lost == "worker" else cluster.scheduler).close)
            executor.submit(abs, -2).result(timeout=20)

    with (
        dask.config.set({"distributed.comm.timeouts.connect": "1s"}),
        LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster,
        pytest.raises(PolyriskError, match=message),
    ):
        run(cluster)


@pytest.mark.parametrize(
    ("installed", "message"), [(True, "no Dask scheduler answers"), (False, r"install '\.\[dask]")]
)
def test_no_scheduler_or_no_dask(monkeypatch, installed, message):
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.3)
    if not installed:
        monkeypatch.setitem(sys.modules, "distributed", None)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        flags = WorkerFlags(scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")
        with pytest.raises(InputError, match=message), flags.executor():
            pass
