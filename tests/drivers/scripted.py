"""Stand-ins for the far end of a link that owe nothing to our simulators."""

import os
import select
import threading
from contextlib import contextmanager, suppress

import pytest


class Transcript:
    """A wire that expects these requests in this order. A pair is a request and its reply."""

    def __init__(self, *exchanges):
        self.left = [each if isinstance(each, tuple) else (each, None) for each in exchanges]
        self._replies = []

    def write(self, data, timeout_s):
        request, reply = self.left.pop(0) if self.left else (None, None)
        if isinstance(request, str):
            request, reply = f"{request}\n".encode(), reply and f"{reply}\n".encode()
        if data != request:
            pytest.fail(f"{data!r} was sent where {request!r} was due")
        self._replies += [] if reply is None else [reply]

    def read(self, timeout_s):
        if not self._replies:
            raise TimeoutError
        return self._replies.pop(0)

    def close(self):
        self._replies.clear()


@contextmanager
def terminal():
    """A pseudo-terminal: its controlling descriptor, and the name of its serial side."""
    tty = pytest.importorskip("tty", reason="needs pseudo-terminals", exc_type=ImportError)
    near, far = os.openpty()
    tty.setraw(far)
    try:
        yield near, os.ttyname(far)
    finally:
        for each in (near, far):
            with suppress(OSError):
                os.close(each)


@contextmanager
def bridged(one, other):
    """Copies bytes both ways between two descriptors."""
    done = threading.Event()

    def copy():
        with suppress(OSError):
            while not done.is_set():
                for source in select.select([one, other], [], [], 0.02)[0]:
                    os.write(other if source == one else one, os.read(source, 4096))

    thread = threading.Thread(target=copy, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
