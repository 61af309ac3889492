"""Independent tasks, in this process or through any standard `Executor`."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from typing import TypeVar

from polyrisk.errors import InputError

T = TypeVar("T")
R = TypeVar("R")


def each(work: Callable[[T], R], tasks: Sequence[T], executor: Executor | None) -> Iterator[R]:
    """The results in order. Tasks not yet started are cancelled if the caller stops early."""
    if executor is None:
        yield from map(work, tasks)
        return
    if not isinstance(executor, Executor):
        raise InputError(
            f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}; "
            "a Dask client gives one by get_executor()"
        )
    futures = [executor.submit(work, task) for task in tasks]
    try:
        for future in futures:
            yield future.result()
    finally:
        for future in futures:
            future.cancel()
