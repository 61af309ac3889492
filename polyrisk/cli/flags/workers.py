"""From --jobs or --scheduler to a standard `Executor`."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, ProcessPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from typing import Annotated

from polyrisk.cli import output
from polyrisk.cli.flags.options import flag
from polyrisk.cli.flags.watch import watched
from polyrisk.errors import InputError, PolyriskError
from polyrisk.inputs import count

CONNECT_SECONDS = 5.0
RESTART_SECONDS = 10.0  # in which a cluster may replace its last worker
_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


@dataclass(frozen=True)
class WorkerFlags:
    jobs: Annotated[
        int | None, flag("--jobs", "N", "Workers", "Share the work among N processes. Default: 1.")
    ] = None
    scheduler: Annotated[
        str | None,
        flag("--scheduler", "ADDRESS", "Workers", "Use the Dask cluster at tcp://HOST:PORT."),
    ] = None

    def __post_init__(self) -> None:
        if self.jobs is not None:
            count(self.jobs, "--jobs")
            if self.scheduler is not None:
                raise InputError("give --jobs or --scheduler, not both")
        # Without an address, Dask would choose a cluster of its own accord.
        if self.scheduler is not None and not self.scheduler.strip():
            raise InputError("--scheduler is empty; give an address, as tcp://HOST:PORT")

    def executor(self) -> AbstractContextManager[Executor | None]:
        """None stands for this process."""
        if self.scheduler is not None:
            return _cluster(self.scheduler)
        return nullcontext() if self.jobs is None or self.jobs == 1 else _processes(self.jobs)


@contextmanager
def _processes(jobs: int) -> Iterator[Executor]:
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _serve)
    try:
        with _inherited():
            for _ in range(jobs):
                pool.submit(int)  # each task starts a process
        yield pool
    except BrokenExecutor:
        raise PolyriskError("a worker died, perhaps for lack of memory; try fewer --jobs") from None
    finally:
        # Nobody wants what is still running, and a task may take minutes.
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        pool.shutdown(cancel_futures=True)


@contextmanager
def _inherited() -> Iterator[None]:
    """Processes started here have one BLAS thread each, and leave Ctrl-C to their parent."""
    before = {name: os.environ[name] for name in _THREADS if name in os.environ}
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ.update(dict.fromkeys(_THREADS, "1"))
    try:
        yield
    finally:
        for name in _THREADS:
            del os.environ[name]
        os.environ.update(before)
        signal.signal(signal.SIGINT, handler)


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Windows does not pass this on
    threading.Thread(target=_leave_with_parent, daemon=True).start()


def _leave_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError(
            "--scheduler needs Dask; in polyrisk's source folder, run: pip install '.[dask]'"
        ) from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except OSError:
        raise InputError(
            f"no Dask scheduler answers at {address}; check the address, and that it is running"
        ) from None
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"--scheduler {address}: {error}; write it as tcp://HOST:PORT") from None
    try:
        if not client.nthreads():
            output.note(f"The cluster at {address} has no workers yet, so this waits for one.")
        with watched(client, address, RESTART_SECONDS) as executor:
            yield executor
    except (KilledWorker, CancelledError) as error:
        reason = str(error) or "its tasks were cancelled"
        raise PolyriskError(f"the cluster at {address} did not finish the work: {reason}") from None
    finally:
        client.close()
