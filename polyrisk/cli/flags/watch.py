"""An executor that gives up when its Dask cluster loses the scheduler or the last worker."""

import logging
import threading
import time
import weakref
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future
from contextlib import contextmanager
from typing import Any

from polyrisk.errors import PolyriskError


@contextmanager
def watched(client: Any, address: str, patience: float) -> Iterator[Executor]:
    """Dask would wait for ever, or log tracebacks. A loss may last `patience` seconds."""
    executor, level = _Watched(client), logging.root.manager.disable
    threading.Thread(target=executor.watch, args=(patience,), daemon=True).start()
    logging.disable()  # each of Dask's loggers has a level of its own
    try:
        yield executor
    except Exception:
        if (workers := executor.workers()) is None:
            lost = f"the Dask scheduler at {address} was lost; start it"
        elif executor.abandoned and not workers:
            lost = f"the cluster at {address} lost its last worker; start one"
        else:
            raise
        raise PolyriskError(f"{lost}, and run this again") from None
    finally:
        executor.done.set()
        client.close()
        logging.disable(level)


class _Watched(Executor):
    def __init__(self, client: Any) -> None:
        self._client, self._executor = client, client.get_executor(pure=False)
        self._futures: weakref.WeakSet[Future[Any]] = weakref.WeakSet()
        self._lock, self.done, self.abandoned = threading.Lock(), threading.Event(), False
        self._staffed = bool(self.workers())

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = self._executor.submit(fn, *args, **kwargs)
        with self._lock:
            if self.abandoned:
                raise CancelledError
            self._futures.add(future)
        return future

    def workers(self) -> int | None:
        """None if the scheduler does not answer."""
        try:
            return len(self._client.nthreads()) if self._client.status == "running" else None
        except Exception:  # Dask has many ways to say so
            return None

    def watch(self, patience: float) -> None:
        seen = time.monotonic()
        while not self.done.wait(patience / 20):
            workers = self.workers()
            self._staffed |= bool(workers)
            if workers or (workers == 0 and not self._staffed):  # a first worker is waited for
                seen = time.monotonic()
            elif time.monotonic() - seen > patience:
                with self._lock:
                    self.abandoned = True
                    for future in list(self._futures):
                        future.cancel()
                return
