"""Ctrl-C while HiGHS is running."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class CtrlC:
    """Python handles a signal only while it runs Python code, which here is `poll`. HiGHS would
    swallow an exception raised there, so it is held until HiGHS has stopped in good order."""

    _raised: BaseException | None = None

    def poll(self, _kind: Any, _message: str, _progress: Any, reply: Any, _data: None) -> None:
        reply.user_interrupt = self._raised is not None

    @contextmanager
    def deferred(self) -> Iterator[None]:
        handler = signal.getsignal(signal.SIGINT)
        if not callable(handler) or threading.current_thread() is not threading.main_thread():
            yield
            return

        def hold(number: int, frame: Any) -> None:
            try:
                handler(number, frame)
            except BaseException as error:
                self._raised = error

        signal.signal(signal.SIGINT, hold)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, handler)
            raised, self._raised = self._raised, None
            if raised is not None:
                raise raised
