"""Finds runs by what their results.json says, and what is due. Only that file's head is read.

It uses os.path, as pathlib would take as long as all the rest over ten thousand folders.
"""

import json
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from eegbench.errors import InputError
from eegbench.language.text import Text

if TYPE_CHECKING:
    from eegbench.inputs.rack import Rack

_ROWS = re.compile(rb',\s*"results"\s*:\s*\[')
_FORMER_SERIAL = re.compile(r"[(;] ?eut\.serial: (.+?) → ")  # in the remark on an amendment
_BLOCK = 8192
_TEXTS = ("run_id", "valid_until", "standard", "designation", "kind", "job", "started")
_NEEDED = {*_TEXTS, "eut", "verdict", "simulated", "partial", "certificate_blocks"}
_SEARCHED = (
    *("folder", "run_id", "serial", "customer", "manufacturer", "model", "job"),
    *("standard", "designation", "started"),
)

# Of a run's certificate or notice, or of a run that has none yet.
State = Literal[
    "valid",
    "replaced",  # by a later verification of the instrument
    "failed later",
    "awaits approval",
    "withdrawn",
    "not valid",
    "awaits recording",
    "awaits readings",
    "unfinished",
    "undecided",
    "unreadable",
]


@dataclass
class RunSummary:
    """Only the folder is known of a run whose results.json is absent or cannot be read."""

    folder: str  # below the one that was searched
    run_id: str | None = None
    serial: str | None = None
    customer: str | None = None
    verdict: str = "unreadable"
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
    state: State = "unreadable"
    evaluation: int | None = None
    signed: bool = False
    channels: int = 0
    excluded_channels: Sequence[str] = ()  # of a pass that is restricted to the others
    numbers: Sequence[str] = ()  # of every document that was ever issued
    former_serials: Sequence[str] = ()
    # As results.json lists its instruments and routes.
    references: list[dict[str, Any]] = field(default_factory=list)

    @property
    def instrument(self) -> tuple[object, ...]:
        """A simulation says nothing of the real instrument with that serial number."""
        names = (self.manufacturer, self.model, self.serial or self.folder)
        return self.simulated, *("".join(_folded(each or "").split()) for each in names)


@dataclass(frozen=True)
class Search:
    find: str = ""  # each word must occur
    due_before: date | None = None
    used: str = ""  # a reference's model, serial number or certificate
    since: date | None = None
    until: date | None = None
    latest: bool = False  # of each instrument


def find_runs(root: Path, *, depth: int = 3) -> list[RunSummary]:
    """All of them, the latest first. `depth` counts levels of folders."""
    if not root.is_dir():
        raise InputError(Text("{path}: there is no such folder.", path=str(root)))
    runs = [_summary(root, ".")] if _is_run(root) else list(_below(root, "", depth))
    runs.sort(key=lambda run: (_moment(run.started), run.folder), reverse=True)
    later: dict[object, RunSummary] = {}
    for run in filter(_settles, runs):
        last = later.setdefault(run.instrument, run)
        if last is not run and run.state == "valid":
            run.state = "failed later" if last.verdict == "fail" != run.verdict else "replaced"
    return runs


def _settles(run: RunSummary) -> bool:
    """Whether it overrides the runs before it. A failure does even if it was found in part."""
    if run.verdict == "fail":
        return run.state != "withdrawn"
    return run.state in ("valid", "replaced", "failed later")


def matching(root: Path, runs: Sequence[RunSummary], search: Search) -> list[RunSummary]:
    if search.since and search.until and search.since > search.until:
        raise InputError(
            Text(
                "The period from {first} to {last} ends before it begins. Give the earlier "
                "day first.",
                first=str(search.since),
                last=str(search.until),
            )
        )
    found: Iterable[RunSummary] = _first_of_each(runs) if search.latest else runs
    if words := _folded(search.find).split():
        found = [run for run in found if all(map(_searched_text(run).__contains__, words))]
    if search.due_before:
        due = search.due_before.isoformat()
        found = [run for run in found if (run.valid_until or "~") < due]
    if search.since or search.until:
        first, last = str(search.since or date.min), str(search.until or date.max)
        found = [run for run in found if first <= (run.started or "")[:10] <= last]
    if search.used.strip():
        named = _as_a_whole(search.used)
        found = [run for run in found if _has_used(f"{root}/{run.folder}", run, named)]
    return list(found)


def _first_of_each(runs: Iterable[RunSummary]) -> Iterable[RunSummary]:
    first: dict[object, RunSummary] = {}
    for run in runs:
        first.setdefault(run.instrument, run)
    return first.values()


def _searched_text(run: RunSummary) -> str:
    texts = (getattr(run, key) or "" for key in _SEARCHED)
    return _folded(" ".join((*texts, *run.numbers, *run.former_serials)))


def _as_a_whole(text: str) -> re.Pattern[str]:
    """No number is cut: "C-1" is not found in "C-12", while "33511" is found in "33511B"."""
    words = _folded(text).split()
    start, end = r"(?<!\d)" * words[0][0].isdigit(), r"(?!\d)" * words[-1][-1].isdigit()
    return re.compile(start + r"\s+".join(map(re.escape, words)) + end)


def _has_used(path: str, run: RunSummary, named: re.Pattern[str]) -> bool:
    names = (
        f"{each.get('maker', '')} {each.get('model', '')}\0{each.get('serial', '')}\0"
        f"{each.get('certificate') or ''}"
        for each in run.references
    )
    if named.search(_folded("\0".join(names))):
        return True
    if run.run_id is None or any("ratio" in each for each in run.references):
        return False
    # Earlier releases listed no routes in results.json.
    with suppress(OSError):
        routes = _route_certificates(_read(f"{path}/inputs/rack.toml"))
        if wanted := [name for name, certificate in routes if named.search(certificate)]:
            journal = _read(f"{path}/journal.jsonl")
            return any(f'"{name}"'.encode() in journal for name in wanted)
    return False


@lru_cache(maxsize=64)
def _route_certificates(rack: bytes) -> list[tuple[str, str]]:
    from eegbench.inputs.toml_file import toml_table

    try:
        routes = toml_table(rack).get("routes", {})
        return [(name, _folded(each.get("certificate", ""))) for name, each in routes.items()]
    except (ValueError, AttributeError, TypeError):
        return []


@dataclass(frozen=True)
class Due:
    """An instrument that is to be verified, or a reference that is to be calibrated."""

    what: Literal["instrument", "reference"]
    due: str | None  # its last day; None if it has no valid certificate
    name: str
    serial: str | None
    certificate: str | None
    customer: str | None = None
    folder: str | None = None  # the run that says so
    verdict: str | None = None  # of that run
    state: State | None = None


def what_is_due(runs: Sequence[RunSummary], before: date | None, rack: "Rack | None") -> list[Due]:
    """The most pressing first. Simulations do not count.

    The references are those of `rack`, or else as the latest run that used each describes it.
    """
    real = [each for each in runs if not each.simulated and each.run_id]
    judged = [each for each in real if each.verdict in ("pass", "fail")]
    governing = {each.instrument: each for each in _first_of_each(judged) if not each.partial}
    governing |= {
        each.instrument: each
        for each in _first_of_each(e for e in judged if _settles(e) or e.state == "withdrawn")
    }
    found = [
        Due(
            "instrument",
            run.valid_until,
            f"{run.manufacturer} {run.model}",
            run.serial,
            run.certificate_number,
            run.customer,
            run.folder,
            run.verdict,
            run.state,
        )
        for run in governing.values()
        if run.valid_until or (run.state, run.verdict) != ("valid", "pass")
    ]
    found += _references(real, rack)
    found = [each for each in found if (each.due or "") < str(before or date.max)]
    return sorted(found, key=lambda each: (each.due or "", each.name, each.serial or ""))


def _references(runs: Sequence[RunSummary], rack: "Rack | None") -> Iterator[Due]:
    latest: dict[str, dict[str, Any]] = {}
    for each in (each for run in runs for each in run.references):
        latest.setdefault(f"{each['name']} {each.get('serial', '')}", each)
    described = list(latest.values())
    if rack:
        seen = {each["name"]: each for each in reversed(described)}
        routes = {f"routes.{name}": each for name, each in rack.routes.items()}
        tables: dict[str, Any] = {**rack.instruments, "ruler": rack.ruler, **routes}
        described = [
            seen.get(name, {}) | {"name": name, "certificate": each.certificate, "due": each.due}
            for name, each in tables.items()
        ]
    for each in (each for each in described if each["due"]):
        name = f"{each['name']} {each.get('model', '')}".strip()
        yield Due("reference", str(each["due"]), name, each.get("serial"), each["certificate"])


def _moment(started: str | None) -> float:
    with suppress(ValueError, OverflowError, OSError):
        return datetime.fromisoformat(started or "").timestamp()
    return float("inf")


def _is_run(path: Path | str) -> bool:
    return _has(path, "journal.jsonl") or _has(path, "results.json")


def _has(path: Path | str, name: str) -> bool:
    return os.path.exists(f"{path}/{name}")  # noqa: PTH110


def _read(path: str) -> bytes:
    with open(path, "rb", buffering=0) as file:  # noqa: PTH123
        return file.read()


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
        eut, verdict = run["eut"], str(run["verdict"])
        texts = {key: eut[key] for key in ("serial", "customer", "manufacturer", "model")}
        texts |= {key: run[key] for key in _TEXTS}
        given: dict[str, Any] = {k: None if v is None else str(v) for k, v in texts.items()}
        bad = (*run.get("failed_channels", ()), *run.get("undecided_channels", ()))
        remarks = " ".join(each["text"] for each in run.get("remarks", ()))
        routes = [each | {"name": f"routes.{each['name']}"} for each in run.get("routes", ())]
        return RunSummary(
            folder,
            verdict=verdict,
            simulated=bool(run["simulated"]),
            partial=bool(run["partial"]),
            state=_state(path, run),
            evaluation=run.get("evaluation", 1),
            channels=len(eut.get("channels", ())),
            excluded_channels=bad if verdict == "pass" else (),
            former_serials=_FORMER_SERIAL.findall(remarks) if "eut.serial" in remarks else (),
            references=[*(each for each in run.get("instruments", ()) if each["name"]), *routes],
            **given,
            **_issued(path, run),
        )
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        if not (
            _has(path, "results.json") or _has(path, "evaluations") or _has(path, "issues.json")
        ):
            return RunSummary(folder, verdict="incomplete", state="unfinished")
        return RunSummary(folder)


def _state(path: Path | str, run: dict[str, Any]) -> State:
    blocks = run["certificate_blocks"]
    if any(each.startswith("It was withdrawn") for each in blocks):
        return "withdrawn"
    if run["verdict"] in ("pass", "fail"):
        if "It awaits approval." in blocks:
            return "awaits approval"
        return "not valid" if blocks else "valid"
    if not run.get("finished"):
        return "unfinished"
    if not run.get("missing") or run["verdict"] == "error":
        return "undecided"
    if _has(path, "worksheet.csv"):
        return "awaits readings"
    given = any(_has(path, each) for each in ("recordings", "charts", "live"))
    return "undecided" if given else "awaits recording"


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
        issues = json.loads(_read(f"{path}/issues.json").decode())["issues"]
        issue, files = issues[-1], issues[-1]["documents"]
        found: dict[str, Any] = {
            "numbers": [str(file["number"]) for each in issues for file in each["documents"]]
        }
        if issue["verdict"] == run["verdict"] and not issue["draft"]:
            numbers = {each["file"]: str(each["number"]) for each in files}
            number = None if run["certificate_blocks"] else numbers.get("certificate.pdf")
            found |= {"certificate_number": number, "approved_by": issue.get("approved_by")}
            found["signed"] = all(each.get("signer") for each in files)
        return found
    return {}


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()
