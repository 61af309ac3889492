"""The one rule for repeating a timed call, for polyrisk and its peers alike."""

import time
from collections.abc import Callable, Iterator
from typing import TypeVar

T = TypeVar("T")

RUNS = 5
BUDGET = 2.0  # seconds
RULE = f"Each time is the best of up to {RUNS} runs; no run starts once {BUDGET:g} s are spent."


def runs(call: Callable[[], T]) -> Iterator[tuple[float, T]]:
    """The seconds and the result of each run."""
    spent = 0.0
    for _ in range(RUNS):
        start = time.perf_counter()
        result = call()
        seconds = time.perf_counter() - start
        yield seconds, result
        spent += seconds
        if spent >= BUDGET:
            return


def best(call: Callable[[], T]) -> tuple[float, T]:
    return min(runs(call), key=lambda run: run[0])
