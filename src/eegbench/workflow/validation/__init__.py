"""Tests an installation against known answers, as ISO/IEC 17025 (7.11.2) asks of software.

No expected value comes from this installation. They are closed forms, the sizes of planted faults,
and a run that an earlier release made and sealed.
"""

import json
import math
import platform
import re
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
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
from eegbench.documents.fonts import require_fonts
from eegbench.documents.pdf import typeset
from eegbench.documents.tables import Row
from eegbench.documents.wording import VERDICTS
from eegbench.errors import CallError as CallError
from eegbench.errors import InputError as InputError
from eegbench.errors import cannot_write
from eegbench.errors import cause_of as cause_of
from eegbench.evaluation.model import Outcome
from eegbench.language.figures import Figures
from eegbench.language.text import Language, Text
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
_LIMITS = Text(
    "This shows that the installation computes known answers, on this machine and on this day. "
    "The rack and the EUT are simulated. It does not test the lab's own instruments, their "
    "drivers or their wiring, or the reading of scanned pages."
)


@dataclass(frozen=True)
class KnownAnswer:
    name: Text | str
    expected: float | Text | str
    obtained: float | str | None
    tolerance: float | None = None  # None where the two must be equal
    unit: str = ""
    group: Text | str = ""

    @property
    def passed(self) -> bool:
        if isinstance(self.expected, Text | str) or not isinstance(self.obtained, int | float):
            return self.obtained == self.expected
        return abs(self.obtained - self.expected) <= (self.tolerance or 0)

    def shown(self, value: float | Text | str | None) -> Text | str:
        if isinstance(value, int | float):
            return Figures(f"{value:.6g} {self.unit}".strip())
        return value or "–"

    def failure(self) -> Text:
        return Text(
            "{name}: {value} was obtained, and {wanted} was expected.",
            name=self.name,
            value=self.shown(self.obtained),
            wanted=self.shown(self.expected),
        )

    def as_json(self) -> dict[str, Any]:
        """In English, like all that a program reads."""
        fields = {key: str(v) if isinstance(v, Text) else v for key, v in vars(self).items()}
        return {"group": fields["group"], **fields, "passed": self.passed}


def validate(out: Path, language: Language = "en") -> list[KnownAnswer]:
    """Writes both files into `out`. The PDF is in `language`."""
    require_fonts(language)
    try:
        out.mkdir(parents=True, exist_ok=True)
        for name in (REPORT, DATA):  # an earlier pass must not outlast this attempt
            (out / name).unlink(missing_ok=True)
    except OSError as error:
        raise cannot_write(out, error) from None
    began = datetime.now().astimezone().replace(microsecond=0)
    checks = [
        replace(each, group=group)
        for group, tests in _TESTS.items()
        for name, test in tests.items()
        for each in _attempted(name, test)
    ]
    document = {
        "format": 1,
        "passed": all(each.passed for each in checks),
        "date": began.isoformat(),
        "versions": _versions(),
        "code_sha256": code_sha256(),
        "machine": {
            "name": platform.node(),
            "system": platform.platform(),
            "processor": platform.processor() or platform.machine(),
        },
        "checks": [each.as_json() for each in checks],
    }
    data = json.dumps(document, indent=2, allow_nan=False).encode()
    words = {
        "title": Text("Validation of eegbench"),
        "number": str(began),
        "blocks": _blocks(document, checks),
    }
    write_whole(out / REPORT, typeset(words, language, began, (DATA, data)))
    write_whole(out / DATA, data)
    return checks


def _attempted(
    name: Text | str, test: Callable[[Path], Iterator[KnownAnswer]]
) -> Iterator[KnownAnswer]:
    """Whatever breaks is a finding of the report, and the other tests go on."""
    with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        try:
            for each in test(Path(scratch)):
                value = each.obtained
                if isinstance(value, float):
                    value = round(float(value), 6) if math.isfinite(value) else None
                whole = Text("{place}: {cause}", place=name, cause=each.name)
                yield replace(each, name=whole, obtained=value)
        except Exception as error:
            yield KnownAnswer(name, Text("no error"), f"{type(error).__name__}: {error}")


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
    yield KnownAnswer(Text("peak to peak"), 120, found["amplitude_uv"], 0.12, "µV")
    yield KnownAnswer(Text("frequency"), 7.3, found["frequency_hz"], 0.007, "Hz")


def _square_wave(frequency_hz: float, tau_s: float, times: Any) -> Any:
    """Edges of 200 µV behind a first-order high-pass, in the steady state."""
    half_s = 0.5 / frequency_hz
    edges, since_s = np.divmod(times + 0.3 * half_s + 0.0005, half_s)
    return (-1) ** edges * 200 / (1 + math.exp(-half_s / tau_s)) * np.exp(-since_s / tau_s)


def _square(scratch: Path) -> Iterator[KnownAnswer]:
    found = _measured(scratch, "square", partial(_square_wave, 5, 1.0))
    yield KnownAnswer(Text("height of an edge"), 200, found["amplitude_uv"], 1, "µV")
    yield KnownAnswer(Text("frequency"), 5, found["frequency_hz"], 0.005, "Hz")
    yield KnownAnswer(Text("overshoot"), 0, found["overshoot_percent"], 0.5, "%")


def _decay(scratch: Path) -> Iterator[KnownAnswer]:
    found = _measured(scratch, "decay", partial(_square_wave, 0.1, 0.3))
    yield KnownAnswer(Text("time constant"), 0.3, found["time_constant_s"], 0.0015, "s")


def _noise(scratch: Path) -> Iterator[KnownAnswer]:
    """Odd harmonics of 1 Hz, as cosines, have their crests and their troughs together."""
    tones = (7, 11, 13, 17, 19, 23, 29, 31)
    found = _measured(scratch, "noise", lambda t: sum(4 * np.cos(2 * np.pi * f * t) for f in tones))
    yield KnownAnswer(Text("peak to peak"), 2 * 4 * len(tones), found["peak_to_peak_uv"], 0.5, "µV")
    yield KnownAnswer(Text("rms"), 4 * math.sqrt(len(tones) / 2), found["rms_uv"], 0.04, "µV")


def _planted(
    standard: str, clause: str, fault: str, size: Callable[[Outcome], KnownAnswer], scratch: Path
) -> Iterator[KnownAnswer]:
    order = Order(standard, only=(clause,), simulate=True, faults=(f"{fault}@C3",), seed=1)
    outcome = start(order, scratch / "run", RunOptions(documents=False)).outcome
    yield KnownAnswer(Text("failed channels"), "C3", ", ".join(outcome.failed_channels))
    yield KnownAnswer(
        Text("channels that pass"), len(outcome.eut.channels) - 1, len(outcome.good_channels)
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
    return KnownAnswer(_QUANTITIES[quantity], planted, found, tolerance, unit)


def _relative_gain(quantity: str, outcome: Outcome) -> KnownAnswer:
    pairs = zip(*(_values(outcome, quantity, name) for name in ("C3", "C4")), strict=True)
    found = median(100 * (faulty / other - 1) for faulty, other in pairs)
    return KnownAnswer(Text("amplitudes of C3 over those of C4"), 25, found, 1.5, "%")


def _stored_run(scratch: Path) -> Iterator[KnownAnswer]:
    with as_file(files(__package__) / "stored-run.zip") as archive:
        shutil.unpack_archive(archive, scratch)
    run = scratch / "signed"
    found, folder = audit(run, recompute=False), RunFolder(run)
    yield KnownAnswer(Text("mismatches in its audit"), 0, len(found.mismatches))
    yield KnownAnswer(Text("seal"), SEAL, found.seal)
    stored, today = in_force(folder).outcome, fresh_outcome(folder)
    yield KnownAnswer(Text("verdict, evaluated again"), stored.verdict, today.verdict)
    shares = [
        abs(new.value - old.value) / old.uncertainty if new and new.value is not None else math.inf
        for old, new in paired(stored.results, today.results)
        if old.value is not None and old.uncertainty and not old.bound
    ]
    yield KnownAnswer(
        Text("largest change of {count} results, as a share of U", count=len(shares)),
        0,
        max(shares),
        1,
    )
    export = run / folder.history.recordings[0].path
    export.write_bytes(export.read_bytes()[:-1] + b"?")
    altered = audit(run, recompute=False).mismatches
    yield KnownAnswer(Text("mismatches once a byte of its export is changed"), 1, len(altered))


_QUANTITIES = {
    "voltage_error": Text("voltage error"),
    "overshoot": Text("overshoot"),
    "line_width": Text("line width"),
}
_FAULTS = (
    ("jjg954", "5.2.4", "gain=+15%", partial(_size, "voltage_error", 15, 1, "%")),
    ("oiml-r89", "5.3.7", "overshoot=15%", partial(_size, "overshoot", 15, 1.5, "%")),
    ("isiri13125", "5.3.12", "line-width=0.7mm", partial(_size, "line_width", 0.7, 0.1, "mm")),
    ("r50.2.087", "8.4.1.2", "gain=+25%", partial(_relative_gain, "eeg7_amplitude")),
)
_TESTS: dict[Text, dict[Text | str, Callable[[Path], Iterator[KnownAnswer]]]] = {
    Text("Signals with closed-form answers"): {
        Text("Sine"): _sine,
        Text("Square wave"): _square,
        Text("Decay"): _decay,
        Text("Eight tones as noise"): _noise,
    },
    Text("A fault planted on one channel of a simulated EUT"): {
        Text("{name} with {command}", name=f"{each[0]} {each[1]}", command=each[2]): partial(
            _planted, *each
        )
        for each in _FAULTS
    },
    Text("A signed run of an earlier release"): {"JJG 954": _stored_run},
}


def _versions() -> dict[str, str]:
    found = {"eegbench": version("eegbench"), "Python": platform.python_version()}
    for line in requires("eegbench") or ():
        name = re.split(r"[^\w.-]", line)[0]
        with suppress(PackageNotFoundError):
            found |= {} if "extra ==" in line else {name: version(name)}
    return found


def _blocks(document: dict[str, Any], checks: Sequence[KnownAnswer]) -> list[Block]:
    good = sum(each.passed for each in checks)
    words, tone = (Text("Passed"), "pass") if document["passed"] else (Text("FAILED"), "fail")
    tally = Text("{good} of {count} checks gave the expected value.", good=good, count=len(checks))
    versions = ", ".join(f"{name} {each}" for name, each in document["versions"].items())
    blocks: list[Block] = [
        Statement(words, tally, tone),
        Paragraph(_LIMITS),
        facts(
            (Text("Computer"), ", ".join(document["machine"].values())),
            (Text("Versions"), versions),
            (Text("SHA-256 of the code"), document["code_sha256"]),
        ),
    ]
    head = (Text("Check"), Text("Expected"), Text("Tolerance"), Text("Obtained"), Text("Verdict"))
    for group in _TESTS:
        rows = [_row(each) for each in checks if each.group == group]
        blocks += [Heading(group), Table([*head], rows, [4, 2, 0, 2, 0])]
    return blocks


def _row(check: KnownAnswer) -> Row:
    values = map(check.shown, (check.expected, check.tolerance, check.obtained))
    verdict = "pass" if check.passed else "fail"
    return [check.name, *values, Highlighted(VERDICTS[verdict], verdict)]
