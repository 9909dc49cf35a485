"""Times whole processes."""

import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import psutil

EEGBENCH = (sys.executable, "-m", "eegbench")


def timed(command: Sequence[str | Path], expect: int = 0) -> tuple[float, float]:
    """Seconds, and the largest resident memory in MB, sampled every 5 ms."""
    start, peak = time.perf_counter(), 0
    quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    process = psutil.Popen([str(each) for each in command], **quiet)
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, process.memory_info().rss)
        time.sleep(0.005)
    if process.returncode != expect:
        raise RuntimeError(f"{command} exited with {process.returncode}, not {expect}")
    return time.perf_counter() - start, peak / 1e6
