"""Puts prompts to the operator, parses the replies and journals them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

from eegbench.errors import Stopped, cause_of
from eegbench.inputs import routes
from eegbench.inputs.files import Answers
from eegbench.language.text import Text
from eegbench.rack.roles import HandSetting
from eegbench.record.entries import Answered, Entry
from eegbench.running.prompts import BACK, FAIL, LATER, PASS, Answer, Operator, Prompt, Wiring

T = TypeVar("T")
TRIES = 20  # ends the dialogue with a script that keeps giving the same bad reply
_UNDER_WAY = ("instrument", "wiring", "start_averaging", "averaged", "doubt")  # no way back


class Replan(Exception):
    """What is left to do has changed, as when a step is to be recorded again."""


class Dialogue:
    def __init__(
        self,
        operator: Operator,
        journal: Callable[[Entry], None],
        answers: Answers | None = None,
        *,
        assume_done: bool = False,
        later: bool = False,
        stored: bool = False,
    ) -> None:
        self.operator = operator
        self.take = 0  # counts prompts: the EUT's recording may have been paused at each
        self._journal = journal
        self._answers = answers or Answers()
        self._assume_done = assume_done
        self.later = later  # no reading is asked for
        self.stored = stored  # The rack is done with, so readings come from the stored recording.
        self._by_hand: tuple[str, ...] = ()  # the routes that are wired
        self.under_way = False  # the paper is about to run or running, so there is no way back
        self._questions: list[Callable[[], object]] = []  # each puts an earlier prompt again
        self._source: str | None = None  # of the last reply
        self._problem: Text | None = None  # with it

    def remember(self, question: Callable[[], object]) -> None:
        """Let BACK return to what was just asked, if a person answered it. It may raise Replan."""
        if self._source == "operator":
            self._questions.append(question)

    def forget(self) -> None:
        """There is no way back from here."""
        self._questions.clear()

    def put(self, prompt: Prompt, parse: Callable[[str], T]) -> tuple[Answer, T] | None:
        """Ask until `parse` raises no ValueError. None where nobody answers."""
        self.take += 1
        answer, problem = self._given_ahead(prompt), None
        tries = 0
        while (tries := tries + 1) <= TRIES:
            back = bool(self._questions) and prompt.key not in _UNDER_WAY and not self.under_way
            answer = answer or self.operator.ask(replace(prompt, problem=problem, back=back))
            if answer is None:
                break
            if answer.source == "operator" and answer.text.strip().casefold() == BACK:
                answer, problem = None, None if back else Text("There is no way back from here.")
                if back:
                    self._go_back()
                    tries = 0
                continue
            try:
                self._source = answer.source
                return answer, parse(answer.text.strip())
            except ValueError as error:
                answer, problem = None, Text("Not accepted: {cause}", cause=cause_of(error))
        self._source, self._problem = None, problem
        return None

    def _go_back(self) -> None:
        """The new reply is journalled after the old one, and is the one that counts."""
        question = self._questions.pop()
        question()
        self._questions.append(question)

    def ask(self, prompt: Prompt, parse: Callable[[str], T]) -> T:
        """As `put`, but the reply is journalled and the run stops without one."""
        reply = self.put(prompt, parse)
        if reply is None:
            raise Stopped(_unanswered(prompt, self._problem))
        return self._noted(prompt, *reply)

    def offer(self, prompt: Prompt, parse: Callable[[str], object]) -> None:
        """As `ask`, but the run goes on without a reply."""
        if reply := self.put(prompt, parse):
            self._noted(prompt, *reply)

    def _noted(self, prompt: Prompt, answer: Answer, value: T) -> T:
        self._journal(
            Answered(
                key=prompt.key,
                prompt=" ".join(map(str, (prompt.text, *prompt.details))),
                text=value if isinstance(value, str) else answer.text,
                source=answer.source,
                value=value if isinstance(value, float) else None,
            )
        )
        return value

    def instruct(self, prompt: Prompt) -> None:
        self.ask(prompt, lambda text: "")

    def set_by_hand(self, text: Text, setting: HandSetting) -> None:
        self.instruct(Prompt("instrument", "instruction", text, subject=setting))

    def rewire(self, every: Sequence[str], by_hand: Sequence[str]) -> None:
        added, removed = (
            [kind for name in names if name not in others and (kind := routes.kind_of(name))]
            for names, others in ((by_hand, self._by_hand), (self._by_hand, by_hand))
        )
        text = Text("Remove what was wired by hand.")
        if by_hand:
            text = Text("Change the cables by hand. Do not stop the EUT's recording.")
        steps = [each.removal for each in removed] + [line for each in added for line in each.steps]
        details = tuple(Text("{number}. {text}", number=n, text=s) for n, s in enumerate(steps, 1))
        self._by_hand = tuple(by_hand)
        subject = Wiring(tuple(every), tuple(by_hand))
        self.instruct(Prompt("wiring", "instruction", text, details, subject=subject))

    def _given_ahead(self, prompt: Prompt) -> Answer | None:
        if prompt.kind == "instruction":
            return Answer(source="assumed") if self._assume_done else None
        if prompt.kind == "readings":
            return Answer(LATER, "assumed") if self.later else None
        group, _, name = prompt.key.partition(".")
        given: object = None
        if group == "operator":
            given = self._answers.operator
        elif group == "condition":
            given = getattr(self._answers.conditions, name)
            given = None if given is None else f"{given:.6g} {prompt.unit}"
        elif group == "inspection":
            for_all = self._answers.inspection if prompt.choices == (PASS, FAIL) else None
            given = self._answers.inspections.get(name, for_all)
        return None if given is None else Answer(str(given), "answers")


def choice(prompt: Prompt) -> Callable[[str], str]:
    """A parser that takes one of the prompt's choices, or its beginning."""

    def parse(text: str) -> str:
        matching = [each for each in prompt.choices if text and each.startswith(text.casefold())]
        if len(matching) != 1:
            raise ValueError(Text("type one of: {choices}", choices=", ".join(prompt.choices)))
        return matching[0]

    return parse


def _unanswered(prompt: Prompt, problem: Text | None) -> Text:
    if prompt.kind == "instruction":
        remedy = Text(
            "Use a terminal or the console, or let instructions count as done without a "
            "confirmation (`--yes`)."
        )
    else:
        key = prompt.key.replace("condition.", "conditions.").replace("inspection.", "inspections.")
        remedy = Text(
            "Use a terminal or the console, or give the answer (`{key}`) in an answers file "
            "(`--answers`).",
            key=key,
        )
    if problem:
        remedy = Text("{first} {second}", first=remedy, second=problem)
    return Text("No answer to: {question} {remedy}", question=prompt.text, remedy=remedy)
