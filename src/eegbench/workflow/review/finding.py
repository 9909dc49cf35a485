"""Finds runs by what their results.json says. Only the head of that file is read."""

import json
import os
import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from eegbench.errors import InputError

_ROWS = re.compile(rb',\s*"results"\s*:\s*\[')
_BLOCK = 8192
_TEXTS = ("run_id", "valid_until", "standard", "designation", "kind", "job", "started")
_NEEDED = {*_TEXTS, "eut", "verdict", "simulated", "partial", "certificate_blocks"}
_SEARCHED = (
    *("folder", "run_id", "serial", "customer", "manufacturer", "model", "job"),
    *("standard", "designation", "started", "certificate_number"),
)


@dataclass(frozen=True)
class RunSummary:
    """Only the folder is known of a run whose results.json is absent or cannot be read."""

    folder: str  # below the one that was searched
    run_id: str | None = None
    serial: str | None = None
    customer: str | None = None
    verdict: str = "incomplete"
    valid_until: str | None = None  # ISO 8601, as is `started`
    manufacturer: str | None = None
    model: str | None = None
    standard: str | None = None
    designation: str | None = None
    kind: str | None = None
    job: str | None = None
    started: str | None = None
    simulated: bool = False
    partial: bool = False
    certificate_number: str | None = None  # of a certificate that is valid
    approved_by: str | None = None


def find_runs(
    root: Path, find: str = "", due_before: date | None = None, *, depth: int = 3
) -> list[RunSummary]:
    """The latest first. Each word of `find` must occur; `depth` counts levels of folders."""
    if not root.is_dir():
        raise InputError(f"{root}: there is no such folder.")
    words, found = _folded(find).split(), []
    for run in [_summary(root, ".")] if _is_run(root) else _below(root, "", depth):
        due = due_before is None or (run.valid_until or "~") < due_before.isoformat()
        text = _folded(" ".join(getattr(run, key) or "" for key in _SEARCHED)) if words else ""
        if due and all(word in text for word in words):
            found.append(run)
    return sorted(found, key=lambda run: (run.started or "~", run.folder), reverse=True)


# os.path, as pathlib would take as long as all the rest over ten thousand folders.
def _is_run(path: Path | str) -> bool:
    return any(os.path.isfile(f"{path}/{name}") for name in ("journal.jsonl", "results.json"))  # noqa: PTH113


def _below(path: Path | str, prefix: str, depth: int) -> Iterator[RunSummary]:
    with suppress(PermissionError), os.scandir(path) as entries:
        for each in entries:
            if not each.is_dir():
                continue
            if _is_run(each.path):
                yield _summary(each.path, prefix + each.name)
            elif depth > 1 and not each.is_symlink():
                yield from _below(each.path, f"{prefix}{each.name}/", depth - 1)


def _summary(path: Path | str, folder: str) -> RunSummary:
    try:
        run = _head(f"{path}/results.json")
        texts = {key: run["eut"][key] for key in ("serial", "customer", "manufacturer", "model")}
        texts |= {key: run[key] for key in _TEXTS} | _issued(path, run)
        given: dict[str, Any] = {k: None if v is None else str(v) for k, v in texts.items()}
        given |= {"simulated": bool(run["simulated"]), "partial": bool(run["partial"])}
        return RunSummary(folder, verdict=str(run["verdict"]), **given)
    except (OSError, ValueError, LookupError, TypeError):
        return RunSummary(folder)


def _head(path: str) -> Any:
    """All but the rows, which come last."""
    with open(path, "rb", buffering=0) as file:  # noqa: PTH123
        data = b""
        while block := file.read(max(_BLOCK, len(data))):
            data += block
            if rows := _ROWS.search(data):
                with suppress(ValueError):
                    if _NEEDED.issubset(head := json.loads(data[: rows.start()].decode() + "}")):
                        return head
        return json.loads(data)


def _issued(path: Path | str, run: dict[str, Any]) -> dict[str, Any]:
    with suppress(OSError, ValueError, LookupError, TypeError):
        with open(f"{path}/issues.json", "rb", buffering=0) as file:  # noqa: PTH123
            issue = json.loads(file.read().decode())["issues"][-1]
        if issue["verdict"] == run["verdict"] and not issue["draft"]:
            numbers = {each["file"]: each["number"] for each in issue["documents"]}
            number = None if run["certificate_blocks"] else numbers.get("certificate.pdf")
            return {"certificate_number": number, "approved_by": issue.get("approved_by")}
    return {}


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()
