"""Tests an installation against known answers, as ISO/IEC 17025 (7.11.2) asks of software.

No expected value comes from this installation. They are closed forms, the sizes of planted faults,
and a run that an earlier release made and sealed.
"""

import json
import math
import platform
import re
import shutil
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import datetime
from functools import partial
from importlib.metadata import PackageNotFoundError, requires, version
from importlib.resources import as_file, files
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from eegbench.disk import write_whole
from eegbench.documents.blocks import (
    Block,
    Heading,
    Highlighted,
    Paragraph,
    Statement,
    Table,
    facts,
)
from eegbench.documents.pdf import typeset
from eegbench.documents.tables import Row
from eegbench.errors import InputError
from eegbench.evaluation.model import Outcome
from eegbench.language.text import Text
from eegbench.readouts.samples.formats.opening import open_recording
from eegbench.readouts.samples.measuring.survey import survey
from eegbench.record.folder import RunFolder
from eegbench.workflow.issue.differences import paired
from eegbench.workflow.issue.evaluations import code_sha256, fresh_outcome
from eegbench.workflow.issue.publishing import in_force
from eegbench.workflow.review.audit import audit
from eegbench.workflow.run.order import Order
from eegbench.workflow.run.runs import RunOptions, start

REPORT, DATA = "validation.pdf", "validation.json"
RATE_HZ, SECONDS = 1000, 20
# Of stored-run.zip, by sha256sum alone: see "The audit" in the manual.
SEAL = "51c9d1a8e6e1791c2923fd8998060e3a62896435c4fca5cbdf92e92ae8e6acb1"
_LIMITS = (
    "This shows that the installation computes known answers, on this machine and on this day. "
    "The rack and the EUT are simulated. It does not test the lab's own instruments, their "
    "drivers or their wiring, or the reading of scanned pages."
)


@dataclass(frozen=True)
class KnownAnswer:
    name: str
    expected: float | str
    obtained: float | str | None
    tolerance: float | None = None  # None where the two must be equal
    unit: str = ""

    @property
    def passed(self) -> bool:
        if isinstance(self.expected, str) or not isinstance(self.obtained, int | float):
            return self.obtained == self.expected
        return abs(self.obtained - self.expected) <= (self.tolerance or 0)


def validate(out: Path) -> dict[str, Any]:
    """Writes both files into `out`, and returns the content of validation.json."""
    try:
        out.mkdir(parents=True, exist_ok=True)
        for name in (REPORT, DATA):  # an earlier pass must not outlast this attempt
            (out / name).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            Text("{path}: it cannot be written: {cause}.", path=str(out), cause=str(error.strerror))
        ) from None
    began = datetime.now().astimezone().replace(microsecond=0)
    checks = [
        {"group": group, **asdict(each), "passed": each.passed}
        for group, tests in _TESTS.items()
        for name, test in tests.items()
        for each in _attempted(name, test)
    ]
    document = {
        "format": 1,
        "passed": all(each["passed"] for each in checks),
        "date": began.isoformat(),
        "versions": _versions(),
        "code_sha256": code_sha256(),
        "machine": {
            "name": platform.node(),
            "system": platform.platform(),
            "processor": platform.processor() or platform.machine(),
        },
        "checks": checks,
    }
    data = json.dumps(document, indent=2, allow_nan=False).encode()
    words = {"title": "Validation of eegbench", "number": str(began), "blocks": _blocks(document)}
    write_whole(out / REPORT, typeset(words, "en", began, (DATA, data)))
    write_whole(out / DATA, data)
    return document


def _attempted(name: str, test: Callable[[Path], Iterator[KnownAnswer]]) -> Iterator[KnownAnswer]:
    """Whatever breaks is a finding of the report, and the other tests go on."""
    with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        try:
            for each in test(Path(scratch)):
                value = each.obtained
                if isinstance(value, float):
                    value = round(float(value), 6) if math.isfinite(value) else None
                yield KnownAnswer(
                    f"{name}: {each.name}", each.expected, value, each.tolerance, each.unit
                )
        except Exception as error:
            yield KnownAnswer(name, "no error", f"{type(error).__name__}: {error}")


def _measured(scratch: Path, kind: str, wave: Callable[[Any], Any]) -> dict[str, Any]:
    """By way of a text export, with 0.05 µV of seeded noise."""
    times = np.arange(RATE_HZ * SECONDS) / RATE_HZ
    samples = wave(times) + np.random.default_rng(0).normal(0, 0.05, len(times))
    path = scratch / "signal.csv"
    path.write_text("C3\n" + "".join(f"{each:.4f}\n" for each in samples), encoding="utf-8")
    channel: dict[str, Any] = survey(open_recording(path, unit="uV", rate_hz=RATE_HZ), kind)[
        "channels"
    ][0]
    return channel


def _sine(scratch: Path) -> Iterator[KnownAnswer]:
    found = _measured(scratch, "sine", lambda t: 30 + 60 * np.sin(2 * np.pi * 7.3 * t + 1))
    yield KnownAnswer("peak to peak", 120, found["amplitude_uv"], 0.12, "µV")
    yield KnownAnswer("frequency", 7.3, found["frequency_hz"], 0.007, "Hz")


def _square_wave(frequency_hz: float, tau_s: float, times: Any) -> Any:
    """Edges of 200 µV behind a first-order high-pass, in the steady state."""
    half_s = 0.5 / frequency_hz
    edges, since_s = np.divmod(times + 0.3 * half_s + 0.0005, half_s)
    return (-1) ** edges * 200 / (1 + math.exp(-half_s / tau_s)) * np.exp(-since_s / tau_s)


def _square(scratch: Path) -> Iterator[KnownAnswer]:
    found = _measured(scratch, "square", partial(_square_wave, 5, 1.0))
    yield KnownAnswer("height of an edge", 200, found["amplitude_uv"], 1, "µV")
    yield KnownAnswer("frequency", 5, found["frequency_hz"], 0.005, "Hz")
    yield KnownAnswer("overshoot", 0, found["overshoot_percent"], 0.5, "%")


def _decay(scratch: Path) -> Iterator[KnownAnswer]:
    found = _measured(scratch, "decay", partial(_square_wave, 0.1, 0.3))
    yield KnownAnswer("time constant", 0.3, found["time_constant_s"], 0.0015, "s")


def _noise(scratch: Path) -> Iterator[KnownAnswer]:
    """Odd harmonics of 1 Hz, as cosines, have their crests and their troughs together."""
    tones = (7, 11, 13, 17, 19, 23, 29, 31)
    found = _measured(scratch, "noise", lambda t: sum(4 * np.cos(2 * np.pi * f * t) for f in tones))
    yield KnownAnswer("peak to peak", 2 * 4 * len(tones), found["peak_to_peak_uv"], 0.5, "µV")
    yield KnownAnswer("rms", 4 * math.sqrt(len(tones) / 2), found["rms_uv"], 0.04, "µV")


def _planted(
    standard: str, clause: str, fault: str, size: Callable[[Outcome], KnownAnswer], scratch: Path
) -> Iterator[KnownAnswer]:
    order = Order(standard, only=(clause,), simulate=True, faults=(f"{fault}@C3",), seed=1)
    outcome = start(order, scratch / "run", RunOptions(documents=False)).outcome
    yield KnownAnswer("failed channels", "C3", ", ".join(outcome.failed_channels))
    yield KnownAnswer(
        "channels that pass", len(outcome.eut.channels) - 1, len(outcome.good_channels)
    )
    yield size(outcome)


def _values(outcome: Outcome, quantity: str, channel: str) -> list[float]:
    rows = (
        each for each in outcome.results if (each.quantity, each.channel) == (quantity, channel)
    )
    return [math.nan if each.value is None else each.value for each in rows]


def _size(
    quantity: str, planted: float, tolerance: float, unit: str, outcome: Outcome
) -> KnownAnswer:
    found = median(_values(outcome, quantity, "C3"))
    return KnownAnswer(quantity.replace("_", " "), planted, found, tolerance, unit)


def _relative_gain(quantity: str, outcome: Outcome) -> KnownAnswer:
    pairs = zip(*(_values(outcome, quantity, name) for name in ("C3", "C4")), strict=True)
    found = median(100 * (faulty / other - 1) for faulty, other in pairs)
    return KnownAnswer("amplitudes of C3 over those of C4", 25, found, 1.5, "%")


def _stored_run(scratch: Path) -> Iterator[KnownAnswer]:
    with as_file(files(__package__) / "stored-run.zip") as archive:
        shutil.unpack_archive(archive, scratch)
    run = scratch / "signed"
    found, folder = audit(run, recompute=False), RunFolder(run)
    yield KnownAnswer("mismatches in its audit", 0, len(found.mismatches))
    yield KnownAnswer("seal", SEAL, found.seal)
    stored, today = in_force(folder).outcome, fresh_outcome(folder)
    yield KnownAnswer("verdict, evaluated again", stored.verdict, today.verdict)
    shares = [
        abs(new.value - old.value) / old.uncertainty if new and new.value is not None else math.inf
        for old, new in paired(stored.results, today.results)
        if old.value is not None and old.uncertainty and not old.bound
    ]
    yield KnownAnswer(
        f"largest change of {len(shares)} results, as a share of U", 0, max(shares), 1
    )
    export = run / folder.history.recordings[0].path
    export.write_bytes(export.read_bytes()[:-1] + b"?")
    altered = audit(run, recompute=False).mismatches
    yield KnownAnswer("mismatches once a byte of its export is changed", 1, len(altered))


_FAULTS = (
    ("jjg954", "5.2.4", "gain=+15%", partial(_size, "voltage_error", 15, 1, "%")),
    ("oiml-r89", "5.3.7", "overshoot=15%", partial(_size, "overshoot", 15, 1.5, "%")),
    ("isiri13125", "5.3.12", "line-width=0.7mm", partial(_size, "line_width", 0.7, 0.1, "mm")),
    ("r50.2.087", "8.4.1.2", "gain=+25%", partial(_relative_gain, "eeg7_amplitude")),
)
_TESTS: dict[str, dict[str, Callable[[Path], Iterator[KnownAnswer]]]] = {
    "Signals with closed-form answers": {
        "Sine": _sine,
        "Square wave": _square,
        "Decay": _decay,
        "Eight tones as noise": _noise,
    },
    "A fault planted on one channel of a simulated EUT": {
        f"{each[0]} {each[1]} with {each[2]}": partial(_planted, *each) for each in _FAULTS
    },
    "A signed run of an earlier release": {"JJG 954": _stored_run},
}


def _versions() -> dict[str, str]:
    found = {"eegbench": version("eegbench"), "Python": platform.python_version()}
    for line in requires("eegbench") or ():
        name = re.split(r"[^\w.-]", line)[0]
        with suppress(PackageNotFoundError):
            found |= {} if "extra ==" in line else {name: version(name)}
    return found


def _blocks(document: dict[str, Any]) -> list[Block]:
    checks, machine = document["checks"], document["machine"]
    good = sum(each["passed"] for each in checks)
    words, tone = ("Passed", "pass") if document["passed"] else ("FAILED", "fail")
    blocks: list[Block] = [
        Statement(words, f"{good} of {len(checks)} checks gave the expected value.", tone),
        Paragraph(_LIMITS),
        facts(
            ("Machine", ", ".join(machine.values())),
            (
                "Versions",
                ", ".join(f"{name} {each}" for name, each in document["versions"].items()),
            ),
            ("SHA-256 of the code", document["code_sha256"]),
        ),
    ]
    for group in _TESTS:
        rows = [_row(each) for each in checks if each["group"] == group]
        table = Table(
            ["Check", "Expected", "Tolerance", "Obtained", "Verdict"], rows, [4, 2, 0, 2, 0]
        )
        blocks += [Heading(group), table]
    return blocks


def _row(check: dict[str, Any]) -> Row:
    expected, tolerance, obtained = (
        f"{value:.6g} {check['unit']}".strip() if isinstance(value, int | float) else value or "–"
        for value in (check["expected"], check["tolerance"], check["obtained"])
    )
    verdict = Highlighted("Pass", "pass") if check["passed"] else Highlighted("Fail", "fail")
    return [check["name"], expected, tolerance, obtained, verdict]
