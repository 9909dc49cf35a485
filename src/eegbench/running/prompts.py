"""The dialogue with the operator, as data, so that any front end can hold it."""

from dataclasses import dataclass
from typing import Literal, Protocol

from eegbench.inputs import routes
from eegbench.language.text import Text
from eegbench.procedure.measurands import Measurand
from eegbench.procedure.settings import Settings
from eegbench.rack.acceptance import Hookup
from eegbench.rack.roles import HandSetting

# Replies with a meaning of their own
PASS, FAIL = "pass", "fail"
LATER, REPEAT = "later", "repeat"
KEEP, CORRECT = "keep", "correct"
YES, NO, UNKNOWN = "yes", "no", "unknown"
BACK = "back"

Phase = Literal["settling", "recording", "recorded"]


@dataclass(frozen=True)
class Wiring:
    """The routes that must be in place, and which of them a person must wire by hand."""

    routes: tuple[str, ...]
    by_hand: tuple[str, ...]

    @property
    def sketch(self) -> tuple[str, ...]:
        """The cables that are wired by hand, in plain characters for a terminal."""
        kinds = [kind for name in self.by_hand if (kind := routes.kind_of(name))]
        main = next((kind.sketch for kind in kinds if len(kind.sketch) > 1), ("", ""))
        parts = "".join(f"--[{kind.sketch[0]}]" for kind in kinds if len(kind.sketch) == 1)
        return tuple(filter(None, (main[0].format(parts or "--"), main[1]))) if any(main) else ()


@dataclass(frozen=True)
class ReadingWanted:
    """A row of values, one for each channel or one for all. A dead channel is typed as "flat"."""

    step: int  # the number written on the chart
    measurand: Measurand
    channels: tuple[str, ...]
    doubtful: tuple[str, ...] = ()  # channels whose typed value is being queried
    typed: str = ""  # that row
    # So many of the channels, from the first, may be summed up: as "lowest..highest", or with
    # `worst_from` as the one value that is furthest from that.
    listed: int = 0
    worst_from: float | None = None
    display: Settings | None = None  # to be set for a reading from the stored recording


@dataclass(frozen=True)
class Prompt:
    """One thing to do or to answer.

    Keys: `feature.KEY`, `way`, `no_patient`, `preparation`, `operator`, `condition.NAME`,
    `inspection.KEY`, `start_recording`, `start_paper` (for a chart that is only read by eye),
    `settings`, `set_again`, `wiring`, `instrument`, `start_averaging`, `averaged`,
    `stop_recording`, `stop_paper`, `ruler`, `label`, `reading`, `doubt`, `all_traces`, `scan`.
    """

    key: str
    kind: Literal["instruction", "choice", "text", "quantity", "readings"]
    text: Text
    details: tuple[Text, ...] = ()
    unit: str = ""  # assumed for a bare number
    choices: tuple[str, ...] = ()  # the replies to a choice; otherwise, those beside a value
    subject: Settings | Wiring | HandSetting | ReadingWanted | Hookup | None = None
    problem: Text | None = None  # why the last reply was refused
    back: bool = False  # whether the reply BACK returns to the last prompt


@dataclass(frozen=True)
class Answer:
    """What a person would type in reply to a prompt. An empty one confirms an instruction."""

    text: str = ""  # as typed; the engine parses it
    source: Literal["operator", "answers", "assumed", "simulated"] = "operator"


@dataclass(frozen=True)
class Progress:
    """How far the run has come. When `recording` begins, `step` is written on the chart."""

    phase: Phase
    step: int
    steps: int
    description: Text
    routes: tuple[str, ...]
    seconds_left: float  # of rack time, in the whole run


@dataclass(frozen=True)
class Notice:
    """Something to show. The level "danger" means that a person must switch the rack off."""

    text: Text
    level: Literal["info", "warning", "danger"] = "info"


class Operator(Protocol):
    """Whoever answers a run's prompts: it has `ask(prompt)` and `tell(event)`."""

    def ask(self, prompt: Prompt) -> Answer | None:
        """Wait for the reply. None where nobody can give one. May raise Stopped."""

    def tell(self, event: Progress | Notice) -> None:
        """Show an event, without waiting."""
