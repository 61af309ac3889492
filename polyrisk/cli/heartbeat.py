"""A thread that stays awake while the work is inside a solver, where Python cannot run."""

import os
import select
import signal
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

BEAT_SECONDS = 0.25
GRACE_SECONDS = 0.5  # for the work to stop by itself after Ctrl-C


@contextmanager
def heartbeat(beat: Callable[[], None], tidy: Callable[[], None]) -> Iterator[None]:
    """Call `beat` now and then. If Ctrl-C does not end the work in time, call `tidy` and end the
    process. So the work must write no files."""
    done = threading.Event()
    ear, bell = socket.socketpair()

    def listen() -> None:
        while not done.is_set():
            if not select.select([ear], [], [], BEAT_SECONDS)[0]:
                beat()
            elif signal.SIGINT in ear.recv(64) and not done.wait(GRACE_SECONDS):
                try:
                    tidy()
                finally:
                    os._exit(128 + signal.SIGINT)

    thread = threading.Thread(target=listen, daemon=True)
    with ear, bell, _rung_by_signals(bell):
        thread.start()
        try:
            yield
        finally:
            done.set()
            bell.send(b"\0")
            thread.join()


@contextmanager
def _rung_by_signals(bell: socket.socket) -> Iterator[None]:
    """Each signal's number is sent at once, though its handler must wait for the solver."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    bell.setblocking(False)
    before = signal.set_wakeup_fd(bell.fileno(), warn_on_full_buffer=False)
    try:
        yield
    finally:
        signal.set_wakeup_fd(before)
