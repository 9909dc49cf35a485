"""`--events`: a program is the operator, by lines of JSON. documents/ holds their schema."""

import json
import math
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from datetime import date
from typing import Any

from eegbench.errors import BenchError, Stopped, cause_of
from eegbench.language.text import Language, Text
from eegbench.planning.plan import Plan
from eegbench.planning.warnings import plan_remarks
from eegbench.planning.wording import describe_remark
from eegbench.procedure.settings import Settings
from eegbench.rack.roles import HandSetting, Wave
from eegbench.record.folder import RunFolder
from eegbench.running.dialogue import TRIES
from eegbench.running.prompts import BACK, Answer, Notice, Progress, Prompt, ReadingWanted, Wiring
from eegbench.workflow.issue.publishing import Publication
from eegbench.workflow.run.advice import next_steps
from eegbench.workflow.run.awaiting import awaited

FORMAT = 1
BEAT_S = 2.0  # between two events while the rack works, so that a closed pipe is noticed
LONGEST_LINE = 2**20  # bytes
_GONE = Text("The program that drove the run has closed its pipe.")


class Events:
    """An `Operator`. Once its reader has gone, the run stops as it does on Ctrl+C."""

    def __init__(self, language: Language) -> None:
        self._language = language
        self._lock = threading.RLock()
        self._asked = 0
        self._folder: RunFolder | None = None
        self._working: tuple[Progress, float] | None = None  # and since when
        self._gone = False

    def introduce(self, folder: RunFolder, plan: Plan | None = None) -> None:
        """The first notice names the folder, which a reader needs in order to resume the run."""
        self._folder = folder
        text = self._said(Text("Run folder: {path}", path=str(folder.path)))
        self._send("notice", level="info", text=text, **self._run())
        if plan and plan.programme.forewarning:
            self.tell(Notice(plan.programme.forewarning, "warning"))
        for each in plan_remarks(plan, date.today()) if plan else ():
            self.tell(Notice(describe_remark(each), "info" if each.kind == "note" else "warning"))

    def tell(self, event: Progress | Notice) -> None:
        if isinstance(event, Notice):  # also of danger, on the way out, so it must not raise
            if not self._send("notice", level=event.level, text=self._said(event.text)):
                with suppress(OSError, ValueError):
                    print(self._said(event.text), file=sys.stderr)
            return
        with self._lock:
            self._working = None if event.phase == "recorded" else (event, time.monotonic())
            if not self._progress(event, 0.0):
                self._working = None
                raise Stopped(_GONE)

    def ask(self, prompt: Prompt) -> Answer:
        with self._lock:
            self._working, self._asked = None, self._asked + 1
        problem: Text | str | None = prompt.problem
        for _ in range(TRIES):
            said = problem and self._said(problem)
            sent = self._send("prompt", id=self._asked, **self._prompt(prompt), problem=said)
            if not (sent and (line := _line())):
                raise Stopped(_GONE)
            try:
                return Answer(_answer(line, self._asked, prompt))
            except ValueError as error:
                problem = cause_of(error)
        raise Stopped(
            Text(
                "{count} answers in a row could not be used. The last: {cause}",
                count=TRIES,
                cause=problem or "",
            )
        )

    @contextmanager
    def watching(self) -> Iterator[None]:
        """However the command ends, its last event is the result."""
        done = threading.Event()
        threading.Thread(target=self._beat, args=(done,), name="events", daemon=True).start()
        try:
            try:
                yield
            finally:
                with self._lock:
                    done.set()
        except BaseException as error:
            stopped = isinstance(error, KeyboardInterrupt | Stopped)
            code = Stopped.exit_code if stopped else BenchError.exit_code
            reason = self._said(Text("It was interrupted.")) if stopped else repr(error)
            if isinstance(error, BenchError):
                code, reason = error.exit_code, error.render(self._language)
            verdict = {3: "error", 4: "incomplete"}.get(code)
            self._send("result", verdict=verdict, exit_code=code, reason=reason, **self._run())
            raise

    def conclude(self, publication: Publication, *, with_results: bool) -> None:
        outcome, results = publication.outcome, json.loads(publication.results)
        with self._lock:
            self._working, self._folder = None, publication.folder
            self._send(
                "result",
                verdict=outcome.verdict,
                exit_code=outcome.exit_code,
                reason=self._said(outcome.reason),
                **self._run(),
                **{key: results.get(key) for key in ("evaluation", "certificate_blocks")},
                awaits=awaited(publication),
                next=[self._said(each) for each in next_steps(publication)],
                problem=publication.problem and self._said(publication.problem),
                **({"results": results} if with_results else {}),
            )

    def _run(self) -> dict[str, str | None]:
        folder = self._folder
        return {
            "folder": str(folder.path) if folder else None,
            "run_id": folder.history.began.run_id if folder else None,
        }

    def _beat(self, done: threading.Event) -> None:
        while not done.wait(BEAT_S):
            with self._lock:
                if done.is_set() or not self._working or (self._folder and _ended(self._folder)):
                    continue
                event, since = self._working
                if not self._progress(event, time.monotonic() - since):
                    signal.raise_signal(signal.SIGINT)
                    return

    def _progress(self, event: Progress, passed_s: float) -> bool:
        return self._send(
            "progress",
            step=event.step,
            steps=event.steps,
            phase=event.phase,
            text=self._said(event.description),
            routes=event.routes,
            seconds_left=round(max(event.seconds_left - passed_s, 0.0), 1),
        )

    def _prompt(self, prompt: Prompt) -> dict[str, Any]:
        return {
            "key": prompt.key,
            "kind": prompt.kind,
            "text": self._said(prompt.text),
            "details": [self._said(each) for each in prompt.details],
            "unit": prompt.unit,
            "choices": prompt.choices,
            "back": prompt.back,
            **_subject(prompt.subject),
        }

    def _said(self, text: Text | str) -> str:
        return text.render(self._language) if isinstance(text, Text) else text

    def _send(self, event: str, **fields: object) -> bool:
        """In ASCII, which every encoding of a pipe carries. False once nobody reads."""
        line = json.dumps({"event": event, "format": FORMAT, **fields}, allow_nan=False)
        with self._lock:
            try:
                if not self._gone:
                    print(line, flush=True)
            except (OSError, ValueError):
                self._gone = True
            return not self._gone


def _ended(folder: RunFolder) -> bool:
    return folder.history.ended is not None


def _subject(subject: object) -> dict[str, Any]:
    match subject:
        case Settings():
            stated = asdict(subject).items()
            return {"settings": {key: "off" if v == math.inf else v for key, v in stated}}
        case Wiring():
            return {"wiring": asdict(subject)}
        case HandSetting(name, Wave() as wave):
            keys = ("shape", "amplitude_v", "frequency_hz", "triggered", "balanced")
            output = {key: getattr(wave, key) for key in keys}
            return {"instrument": {"name": name, "wave": output, "level_v": None}}
        case HandSetting(name, level):
            return {"instrument": {"name": name, "wave": None, "level_v": level}}
        case ReadingWanted():
            fields = {k: getattr(subject, k) for k in ("step", "channels", "doubtful", "typed")}
            fields |= {"listed": subject.listed, "worst_from": subject.worst_from}
            return {"reading": {"name": subject.measurand.name, **fields}}
    return {}


def _line() -> bytes:
    """Empty at the end of the input. Of a line that is too long, the rest is dropped."""
    with suppress(OSError, ValueError, AttributeError):
        line = rest = sys.stdin.buffer.readline(LONGEST_LINE)
        while len(rest) == LONGEST_LINE and not rest.endswith(b"\n"):
            rest = sys.stdin.buffer.readline(LONGEST_LINE)
        return line
    return b""


def _answer(line: bytes, asked: int, prompt: Prompt) -> str:
    """Raises ValueError unless the line answers this very prompt."""
    form = Text(
        "Send one line of JSON in UTF-8, as in {example}.",
        example=f'{{"id": {asked}, "answer": "text"}}',
    )
    try:
        given = json.loads(line.decode("utf-8-sig"))
        number, text = given["id"], given["answer"]
        text.encode()  # it is text, with no half of a character
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise ValueError(Text("The answer cannot be read. {remedy}", remedy=form)) from None
    if isinstance(number, bool) or number not in (asked, str(asked)):
        raise ValueError(
            Text("The answer is not for the prompt that is open. {remedy}", remedy=form)
        )
    if prompt.kind == "instruction" and text.strip() not in ("", BACK):
        raise ValueError(Text('Only "" confirms an instruction. To stop the run, close the input.'))
    return str(text)
