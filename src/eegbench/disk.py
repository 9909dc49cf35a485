"""Files that appear whole or not at all, their SHA-256, and locks between processes."""

import hashlib
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from filelock import FileLock, Timeout

from eegbench.errors import BenchError

# On Windows a virus scanner, an indexer or a LIMS may hold a file for a moment.
PAUSES_S = (0.02, 0.05, 0.1, 0.2, 0.4, 0.8)


def write_whole(path: Path, data: bytes) -> None:
    """Replace `path` in one move, once its new content is on the disk."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        write_through(draft, data)
        move(draft, path)
    finally:
        with suppress(OSError):
            draft.unlink(missing_ok=True)


def write_through(path: Path, data: bytes) -> None:
    """Returns once the data is on the disk. An error names the file, even for a full disk."""
    try:
        with path.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        error.filename = error.filename or str(path)
        raise


def move(source: Path, target: Path) -> None:
    """Replace `target`. A file that another program holds is tried for a second and a half."""
    for pause_s in PAUSES_S:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause_s)
    source.replace(target)


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return _digest(file)


def copied_digest(source: Path, target: Path) -> str:
    """Copy a file, and hash the very bytes that were copied."""
    with source.open("rb") as original, target.open("wb") as copy:
        return _digest(original, copy)


def _digest(file: BinaryIO, copy: BinaryIO | None = None) -> str:
    """The blocks are large, because a thread must wait for its turn again after each."""
    running = hashlib.sha256()
    while block := file.read(1 << 20):
        running.update(block)
        if copy:
            copy.write(block)
    return running.hexdigest()


@contextmanager
def exclusive(name: str, if_taken: BenchError) -> Iterator[None]:
    """Hold `name` against every other eegbench on this computer."""
    digest = hashlib.sha256(name.encode("utf-8", "replace")).hexdigest()[:24]
    path = Path(tempfile.gettempdir(), f"eegbench-{digest}.lock")
    lock = FileLock(path, timeout=0, mode=0o666, thread_local=False)
    try:
        lock.acquire()
    except (Timeout, PermissionError):
        raise if_taken from None
    try:
        yield
    finally:
        # Whoever locks the file after this sees that it has no name, and does not count the lock.
        if sys.platform != "win32":  # where filelock deletes it
            with suppress(OSError):
                path.unlink()
        lock.release()


def flushed_digest(path: Path) -> str:
    """It returns once the file is on the disk for good."""
    with path.open("r+b") as file, ThreadPoolExecutor(1) as meanwhile:
        digesting = meanwhile.submit(file_digest, path)
        os.fsync(file.fileno())
    return digesting.result()
