"""Tells one installation from another, as a version number alone cannot."""

import hashlib
from functools import cache
from importlib.metadata import entry_points, version
from importlib.util import find_spec
from pathlib import Path

_ARITHMETIC = ("numpy", "scipy", "GTC")


@cache
def code_sha256() -> str:
    """Of the source of eegbench and of every standard, and the libraries that do the sums."""
    standards = (each.module for each in entry_points(group="eegbench.standards"))
    running = hashlib.sha256(" ".join(map(version, ("eegbench", *_ARITHMETIC))).encode())
    for package in sorted({"eegbench", *(name.partition(".")[0] for name in standards)}):
        for path in _sources(package):
            running.update(path.read_bytes())
    return running.hexdigest()


def _sources(package: str) -> list[Path]:
    spec = find_spec(package)
    if spec is None:
        return []
    if folders := spec.submodule_search_locations:
        return sorted(path for each in folders for path in Path(each).rglob("*.py"))
    return [Path(spec.origin)] if spec.origin and spec.has_location else []
