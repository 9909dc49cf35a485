"""Turns every request to end the process into KeyboardInterrupt, so that clean-up runs."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from types import FrameType

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
_CONSOLE_CLOSING = (2, 5, 6)  # Windows: the window is closed, log-off, shutdown


@contextmanager
def _handled(handler: Callable[[int, FrameType | None], None]) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    numbers = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
    before = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, signal.SIG_DFL if previous is None else previous)


@contextmanager
def interruptible() -> Iterator[None]:
    """Only the first signal interrupts. A second must not break into the clean-up."""
    received = []

    def interrupt(number: int, frame: FrameType | None) -> None:
        received.append(number)
        if len(received) == 1:
            raise KeyboardInterrupt

    with _handled(interrupt), _console_close_interrupts():
        yield


@contextmanager
def shielded() -> Iterator[None]:
    """Hold signals back until the block is done, then interrupt."""
    received: list[int] = []
    with _handled(lambda number, frame: received.append(number)):
        yield
    if received:
        raise KeyboardInterrupt


def _console_close_interrupts() -> AbstractContextManager[None]:
    """Windows ends the process when its handler returns, so the handler waits for clean-up."""

    @contextmanager
    def watching() -> Iterator[None]:
        if sys.platform == "win32":
            import ctypes

            done = threading.Event()

            def on_event(event: int) -> bool:
                if event in _CONSOLE_CLOSING:
                    signal.raise_signal(signal.SIGINT)
                    done.wait(4.5)
                return event in _CONSOLE_CLOSING

            handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(on_event)
            ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
            try:
                yield
            finally:
                done.set()
                ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, False)
        else:
            yield

    return watching()
