"""Certificate numbers by the lab's own pattern. No number is given twice.

A number is claimed by creating a file of its name, which only one process can do, even over a
network share. That is done beside the rack file and beside the run, so that benches which share
either of them count together.
"""

import hashlib
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from itertools import count
from pathlib import Path
from string import Formatter

from eegbench.documents.register import Issue, read_register
from eegbench.errors import BenchError, InputError
from eegbench.evaluation.model import Outcome
from eegbench.language.text import Text
from eegbench.record.folder import RunFolder

LEDGER = "certificate-numbers"
_BEGUN = "begun"
_LONGEST = 100
_FIELDS = ("number", "year", "month", "day")


def check_pattern(pattern: str, file: str) -> None:
    with suppress(ValueError):
        fields = [each[1:] for each in Formatter().parse(pattern) if each[1] is not None]
        known = all(
            name in _FIELDS and re.fullmatch(r"(0\dd?|d)?", spec or "") and not conversion
            for name, spec, conversion in fields
        )
        counted = any(name == "number" for name, _, _ in fields)
        if known and counted and pattern.isprintable() and len(pattern) <= _LONGEST:
            return
    raise InputError(
        Text(
            "{file}: the pattern of certificate numbers (`lab.certificate_pattern`) must "
            "be one short line with {number}. It may also hold {others}, as in "
            '"{example}".',
            file=file,
            number="{number}",
            others="{year}, {month}, {day}",
            example="{year}-{number:04}",
        )
    )


def claim_number(folder: RunFolder, outcome: Outcome, issue: Issue) -> str | None:
    """None without a pattern. An issue that failed gets the same number at its next try."""
    if not (pattern := outcome.rack.lab.certificate_pattern):
        return None
    claimant = f"{outcome.run_id} issue {issue.serial} {issue.results_sha256}"
    try:
        ledgers = _ledgers(folder)
        for number in _candidates(pattern, issue.issued.date(), ledgers):
            if all(_claim(ledger, number, claimant) for ledger in ledgers):
                return number
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}"
        raise BenchError(
            Text("The certificate could not be numbered: {cause}.", cause=cause)
        ) from None
    raise AssertionError("the numbers have no end")


def _ledgers(folder: RunFolder) -> list[Path]:
    """A rack file in a place that cannot be written has no ledger, unless someone else made one."""
    runs, rack = folder.path.resolve().parent, folder.history.began.rack_folder
    if not (runs / LEDGER / _BEGUN).exists():
        _begin(runs)
    usable = rack and (os.access(rack, os.W_OK) or Path(rack, LEDGER).is_dir())
    homes = [Path(rack).resolve(), runs] if rack and usable else [runs]
    return [home / LEDGER for home in dict.fromkeys(homes)]


def _begin(runs: Path) -> None:
    """A ledger that is new, or was lost, begins with the numbers of the runs beside it."""
    (runs / LEDGER).mkdir(exist_ok=True)
    for run in runs.iterdir():
        issues = []
        with suppress(OSError, InputError):
            issues = read_register(run)
        for number in filter(None, (each.certificate_number for each in issues)):
            _claim(runs / LEDGER, number, ascii(run.name))
    (runs / LEDGER / _BEGUN).touch()


def _candidates(pattern: str, day: date, ledgers: list[Path]) -> Iterator[str]:
    """From the highest one given. A gap below it may be a run that was archived elsewhere."""
    values = {"year": day.year, "month": day.month, "day": day.day}
    form = ""
    for words, name, spec, _ in Formatter().parse(pattern):
        form += _plain(words)
        if name:
            form += r"(\d+)" if name == "number" else format(values[name], spec or "")
    names = (path.name for ledger in ledgers for path in ledger.glob("*.txt"))
    given = (int(found[1]) for name in names if (found := re.match(rf"{form}\.", name)))
    return (pattern.format(number=each, **values) for each in count(max(given, default=1)))


def _claim(ledger: Path, number: str, claimant: str) -> bool:
    ledger.mkdir(exist_ok=True)
    path, line = ledger / _file_name(number), f"{number}\t{claimant}\n".encode()
    try:
        with path.open("xb") as file:
            file.write(line)
    except FileExistsError:
        return path.read_bytes() == line
    return True


def _file_name(number: str) -> str:
    """Any system can hold it, and two numbers never share one."""
    return f"{_plain(number)}.{hashlib.sha256(number.encode()).hexdigest()[:8]}.txt"


def _plain(words: str) -> str:
    return re.sub(r"[^A-Za-z0-9-]", "_", words)
