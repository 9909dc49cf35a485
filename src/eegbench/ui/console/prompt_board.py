"""The operator behind the page. The run's thread waits here until a tab replies."""

import re
import secrets
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from eegbench.errors import InputError, Stopped, cause_of
from eegbench.language.text import Text
from eegbench.readouts.typed.rows import parse_row
from eegbench.running.prompts import BACK, CORRECT, Answer, Notice, Progress, Prompt, ReadingWanted

_MORE_THAN_A_NUMBER = re.compile(r"\d.*[^\d.,٫]|!")


@dataclass(frozen=True)
class Entered:
    cells: tuple[str, ...] = ()
    doubtful: tuple[str, ...] = ()  # channels


class BadCell(InputError):
    def __init__(self, message: Text, index: int) -> None:
        super().__init__(message)
        self.index = index


def row_of(prompt: Prompt, cells: Sequence[str]) -> str:
    """Each box must hold one value and no more.

    In a typed row, a lone value, a last unit or a last "!" stands for every channel. In a box,
    nobody would expect that.
    """
    if prompt.kind == "instruction":
        return ""
    if not isinstance(prompt.subject, ReadingWanted):
        return " ".join(" ".join(cells).split())
    channels, cells = prompt.subject.channels, [cell.strip() for cell in cells]
    if len(cells) != len(channels):
        raise InputError(
            Text(
                "{given} values are given for {count} boxes. Give one value for each box.",
                given=len(cells),
                count=len(channels),
            )
        )
    for index, (channel, cell) in enumerate(zip(channels, cells, strict=True)):
        if problem := _problem(cell, prompt.unit):
            named = Text("{channel}: {problem}", channel=channel, problem=problem)
            raise BadCell(named if channel else problem, index)
    return "; ".join(cells)


def _problem(cell: str, unit: str) -> Text | None:
    if not cell:
        return Text("A value is missing.")
    if _MORE_THAN_A_NUMBER.search(cell):
        return Text("Type one number, without a unit.")
    try:
        parse_row(cell, 1, unit)
    except ValueError as error:
        return Text("Not accepted: {cause}", cause=cause_of(error))
    return None


@dataclass(frozen=True)
class Question:
    """A prompt as it is shown. Its `id` is good for one reply."""

    prompt: Prompt
    entered: Entered = field(default_factory=Entered)  # what was typed for it before
    suggestion: str | None = None  # the simulated operator's reply
    id: str = field(default_factory=lambda: secrets.token_hex(8))


def topic(prompt: Prompt) -> tuple[object, ...]:
    """The same whenever the same thing is asked or queried. A reading's begins with its step."""
    if isinstance(wanted := prompt.subject, ReadingWanted):
        return wanted.step, wanted.measurand.name, wanted.channels
    return (prompt.key,)


class PromptBoard:
    def __init__(self, alarm: Callable[[Notice], None]) -> None:
        """`alarm` gets the notices of danger, which must be seen even if no page is open."""
        self.stopping = threading.Event()
        self.unattended = threading.Event()  # the simulated operator has taken over
        self.question: Question | None = None
        self.progress: Progress | None = None
        self.notices: list[Notice] = []
        self._alarm = alarm
        self._changed = threading.Condition()
        self._reply: Answer | None = None
        self._entered: dict[tuple[object, ...], Entered] = {}  # by what was asked
        self._since = 0.0  # when the rack last went on with its work

    @property
    def seconds_left(self) -> float | None:
        """Of rack time. It counts down through a step, and stands while a prompt waits."""
        progress = self.progress
        if progress is None:
            return None
        working = progress.phase != "recorded" and self.question is None
        return max(progress.seconds_left - working * (time.monotonic() - self._since), 0.0)

    def ask(self, prompt: Prompt, suggestion: str | None = None) -> Answer | None:
        """None once the simulated operator is to do the rest."""
        with self._changed:
            entered = self._entered.get(topic(prompt), Entered())
            if isinstance(prompt.subject, ReadingWanted) and prompt.subject.doubtful:
                entered = Entered(entered.cells, prompt.subject.doubtful)
                self._entered[topic(prompt)] = entered
            self._reply, self.question = None, Question(prompt, entered, suggestion)
            self._changed.wait_for(
                lambda: self._reply or self.stopping.is_set() or self.unattended.is_set()
            )
            self.question = None
            if self.stopping.is_set():
                raise Stopped(Text("Stopped by the operator."))
            return self._reply

    def tell(self, event: Progress | Notice) -> None:
        if isinstance(event, Progress):
            self._since, self.progress = time.monotonic(), event
            if event.phase == "recording":  # what was read of an earlier attempt is not offered
                self._entered = {k: v for k, v in self._entered.items() if k[0] != event.step}
            return
        self.notices.append(event)
        if event.level == "danger":
            self._alarm(event)

    def reply(
        self, question_id: str, cells: Sequence[str], choice: str | None = None, summary: str = ""
    ) -> None:
        """Raises InputError if the prompt has had its reply, or the cells do not make a row."""
        with self._changed:
            question = self.question
            if question is None or question.id != question_id:
                raise InputError(Text("That prompt has been answered already."))
            prompt = question.prompt
            if choice is not None or prompt.kind == "choice":
                if choice not in (*prompt.choices, *[BACK] * prompt.back):
                    raise InputError(
                        Text(
                            "Choose one of these: {names}.",
                            names=", ".join(prompt.choices) or Text("none"),
                        )
                    )
                text = choice or ""
                if choice != CORRECT and (entered := self._entered.get(topic(prompt))):
                    self._entered[topic(prompt)] = Entered(entered.cells)
            else:
                if summary and any(map(str.strip, cells)):
                    raise InputError(Text("Give either the summary or the value of each channel."))
                text = summary or row_of(prompt, cells)
                self._entered[topic(prompt)] = Entered(tuple(cells))
            self._since, self.question, self._reply = time.monotonic(), None, Answer(text)
            self._changed.notify_all()

    def stop(self) -> None:
        self._wake(self.stopping)

    def leave(self) -> None:
        self._wake(self.unattended)

    def _wake(self, flag: threading.Event) -> None:
        flag.set()
        with self._changed:
            self._changed.notify_all()
