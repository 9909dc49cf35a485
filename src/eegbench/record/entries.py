"""The journal's entries: format 1 of the run folder.

Stored runs must open in every later release. Add fields with defaults; change none.
"""

import json
from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, JsonValue, TypeAdapter

from eegbench.language.text import Text
from eegbench.record import codec

FORMAT = 1


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True, protected_namespaces=())


class _Entry(_Frozen):
    at: datetime = Field(default_factory=lambda: datetime.now().astimezone())


class Simulated(_Frozen):
    faults: tuple[str, ...] = ()
    seed: int = 0
    instruments: tuple[str, ...] = ()
    own_rack: bool = False  # The rack that was simulated is the lab's own.


class Began(_Entry):
    type: Literal["began"] = "began"
    format: int = FORMAT
    run_id: str
    version: str
    standard: str
    kind: Literal["initial", "subsequent", "in-use"]
    only: tuple[str, ...] = ()
    job: str | None = None
    decision_rule: Literal["simple", "guard-band"] = "simple"
    simulated: Simulated | None = None
    marks_seed: str | None = None  # in place of `run_id`, from which the marks' tunes are drawn
    files: dict[str, str]  # path in the run folder to SHA-256
    rack_folder: str | None = None  # where a lab that numbers its certificates counts them
    revision: int = 1  # of the standard's procedure
    planner: int = 1  # the revision of the steps that the planner adds or moves
    installed: bool = True  # or else it follows a procedure file, or an object from Python


class InstrumentFound(_Frozen):
    maker: str
    model: str
    serial: str = ""
    firmware: str = ""
    reads_back: bool = True
    model_known: bool = True  # to its driver
    # Largest errors by the data sheet
    percent: float | None = None
    floor_v: float = 0.0
    frequency_percent: float = 0.0


class Connected(_Entry):
    """Begins an epoch: the times of marks and steps compare only within one."""

    type: Literal["connected"] = "connected"
    instruments: dict[str, InstrumentFound]


class Answered(_Entry):
    type: Literal["answered"] = "answered"
    key: str
    prompt: str
    text: str
    source: str
    value: float | None = None


class Marked(_Entry):
    type: Literal["marked"] = "marked"
    take: int  # changes whenever the operator was waited for
    tones_hz: tuple[float, ...]
    edges_s: tuple[float, ...]  # when each tone began, and the last one ended
    input_uv: float
    polarized: bool | None = None  # None where the release did not note it


class Recorded(_Entry):
    """A step was played to its end and the rack read back. The latest entry for a key counts."""

    type: Literal["recorded"] = "recorded"
    key: str
    number: int
    description: str
    take: int
    applied_s: float  # when the rack had been set
    start_s: float
    stop_s: float
    routes: tuple[str, ...]
    generator: str = "generator"
    set_v: float | None = None
    measured_v: float | None = None
    polarization_changed: bool = False
    measured_polarization_v: float | None = None
    live: str | None = None  # the recording that holds its streamed samples


class Typed(_Entry):
    """A row of readings for a step's latest recording. A later row replaces an earlier one."""

    type: Literal["typed"] = "typed"
    key: str
    reading: str
    text: str
    source: str
    values: dict[str, float | None]  # in the measurand's unit; None for a flat channel
    resolutions: dict[str, float]  # of the last digit or the ruler, in the same unit
    doubtful: tuple[str, ...] = ()  # channels whose value has been queried and not confirmed
    # Where the EUT's results window was summed up, `values` has the lowest and this the highest.
    highest: dict[str, float] = {}


class Deferred(_Entry):
    type: Literal["deferred"] = "deferred"
    key: str
    reading: str | None = None  # one that was typed, and is taken back


class Withdrawn(_Entry):
    """The step is to be recorded again."""

    type: Literal["withdrawn"] = "withdrawn"
    key: str
    reason: str


class Trouble(_Entry):
    type: Literal["trouble"] = "trouble"
    instrument: str
    cause: str


class Ended(_Entry):
    type: Literal["ended"] = "ended"
    how: Literal["finished", "stopped", "error"]
    reason: str = ""
    unsafe: tuple[str, ...] = ()  # instruments whose safe state could not be read back
    files: dict[str, str] = {}  # the traffic log
    message: JsonValue = None  # `reason` as a Text, so that it can be shown in any language

    @classmethod
    def because(cls, how: str, words: Text | str, **others: Any) -> Self:
        message = json.loads(codec.to_bytes(words)) if isinstance(words, Text) else None
        return cls.model_validate({"how": how, "reason": str(words), "message": message, **others})

    @property
    def words(self) -> Text | str:
        if self.message is None:
            return self.reason
        return codec.from_bytes(Text, json.dumps(self.message).encode())


class Imported(_Entry):
    """A file from the EUT, or a worksheet."""

    type: Literal["imported"] = "imported"
    kind: Literal[
        "recording", "worksheet", "chart", "chart_readings", "chart_correction", "capture", "window"
    ]
    path: str
    files: dict[str, str]
    unit: str | None = None
    rate_hz: float | None = None
    channel_map: dict[str, str] = {}  # on top of the EUT file's
    reference: tuple[str, ...] = ()  # signals whose mean is subtracted from every channel
    starts_s: dict[str, float] = {}  # step key to where it begins, by the operator or live
    live: bool = False
    counted: bool = False  # Its live source would have shown any lost sample.
    replaces: bool = False  # the recordings before it no longer count
    dpi: float | None = None  # the scale of a chart, as the user gave it
    grid_mm: float | None = None
    originals: tuple[str, ...] = ()  # SHA-256 of the files as given, where they were blanked
    pages: int = 1  # of a capture of the EUT's screen


class RackConfirmed(_Entry):
    """The operator has checked the rack and the export, so a common error is the EUT's."""

    type: Literal["vouched"] = "vouched"


class Correction(_Frozen):
    key: str  # of an answer, "job", or "eut." or "rack." and a key of that file
    was: str
    now: str


class Amended(_Entry):
    """What was declared or answered is corrected. The originals stay where they are."""

    type: Literal["amended"] = "amended"
    reason: str
    corrections: tuple[Correction, ...]
    files: dict[str, str] = {}
    inputs: tuple[str, ...] = ()  # those of `files` that replace the input of the same name
    answers: tuple[Answered, ...] = ()
    job: str | None = None
    withdrawn: tuple[str, ...] = ()  # keys of steps that must now be played with a longer wait
    deferred: tuple[str, ...] = ()  # and of those whose readings must now be typed
    recordings: tuple[Imported, ...] | None = None  # with another unit or rate


class Revoked(_Entry):
    """The lab withdraws the run's certificate or notice, for good."""

    type: Literal["revoked"] = "revoked"
    reason: str


class Readdressed(_Entry):
    """A rack file with other addresses. It counts once its instruments have been connected."""

    type: Literal["readdressed"] = "readdressed"
    path: str
    files: dict[str, str]


class Evaluated(_Entry):
    type: Literal["evaluated"] = "evaluated"
    number: int
    version: str  # of the release that computed it
    code_sha256: str | None  # of that release's source and the standard's, where it is known
    evidence_sha256: str  # the last entry that it rests on
    verdict: str
    reason: str | None = None  # why the same evidence was evaluated again
    results: str  # these three are paths among `files`
    outcome: str
    programme: str
    files: dict[str, str]


class Approval(_Frozen):
    by: str
    at: datetime


class Published(_Entry):
    """Puts documents into force. Their files follow it into place."""

    type: Literal["published"] = "published"
    documents: dict[str, str]  # all that are in force; without `evaluation`, only the new ones
    evaluation: int | None = None
    issues: tuple[JsonValue, ...] | None = None  # as in issues.json
    superseded: dict[str, str] = {}  # the PDFs that it withdraws, by their new paths
    approval: Approval | None = None


Entry = (
    Began
    | Connected
    | Answered
    | Marked
    | Recorded
    | Typed
    | Deferred
    | Withdrawn
    | Trouble
    | Ended
    | Imported
    | RackConfirmed
    | Amended
    | Revoked
    | Readdressed
    | Evaluated
    | Published
)
ENTRY: TypeAdapter[Entry] = TypeAdapter(Annotated[Entry, Field(discriminator="type")])
