"""Searching a lab's folder of runs."""

import os
import shutil
from collections.abc import Iterator
from pathlib import Path

import eegbench
from benchmarks.processes import EEGBENCH, timed, typical

RUNS = 10_000
SHARING = 1000  # folders for each real copy, as Windows allows a file 1023 links
SEARCHES = (
    ("runs", "--json"),
    ("runs", "--find", "SIM-0001"),
    ("runs", "--used", "33522B", "--since", "2020-01-01", "--until", "2999-01-01", "--json"),
    ("runs", "--latest"),
    ("due", "--json"),
)


def measure(desk: Path) -> Iterator[str]:
    """The folders hold links to one run's files, so all that is read is in the system's cache."""
    eegbench.simulate("jjg954", desk / "one", kind="subsequent")
    for number in range(RUNS):
        folder = desk / "runs" / str(number)
        folder.mkdir(parents=True)
        for name in ("journal.jsonl", "results.json", "issues.json"):
            if number % SHARING:
                os.link(folder.with_name(str(number - 1)) / name, folder / name)
            else:
                shutil.copyfile(desk / "one" / name, folder / name)
    for command, *options in SEARCHES:
        cost = typical(timed([*EEGBENCH, command, desk / "runs", *options]) for _ in range(3))
        times = f"{cost.seconds:.2f} s, {cost.cpu_s:.2f} s of processor"
        yield f"{command} {options[0]}, {RUNS} folders: {times}"
