"""Whole commands, in units of the time that importing scipy.signal takes."""

import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from benchmarks.processes import EEGBENCH, timed

REPEATS = 3


def measure(desk: Path) -> Iterator[str]:
    unit_s = median(timed([sys.executable, "-c", "import scipy.signal"])[0] for _ in range(7))
    yield f"one unit: {unit_s:.2f} s"
    seconds = median(timed([*EEGBENCH, "--help"])[0] for _ in range(7))
    yield f"--help: {seconds:.2f} s, {seconds / unit_s:.2f} units"
    for standard in ("jjg954", "r50.2.087", "oiml-r89"):
        run = [*EEGBENCH, "run", standard, "--simulate", "--out"]
        seconds = median(timed([*run, desk / f"{standard}-{n}"])[0] for n in range(REPEATS))
        yield f"run {standard} --simulate: {seconds:.1f} s, {seconds / unit_s:.1f} units"
