"""What is asked before the first step: who verifies, the conditions and the inspections."""

import difflib
import json
import re
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial
from typing import get_args

from pydantic import ValidationError

from eegbench.errors import InputError, Stopped
from eegbench.inputs.eut import EvokedProgramme, Features
from eegbench.inputs.files import Answers
from eegbench.inputs.numbers import quoted
from eegbench.inputs.quantities import parse_quantity
from eegbench.language.figures import figure
from eegbench.language.text import Text
from eegbench.planning.conditions import POSSIBLE, condition_limits, outside_conditions
from eegbench.planning.programme import Programme
from eegbench.planning.unstated import FEATURES
from eegbench.planning.wording import CONDITIONS
from eegbench.procedure.standard import Condition, Inspection
from eegbench.record.history import History
from eegbench.running.dialogue import Dialogue, choice
from eegbench.running.prompts import FAIL, NO, PASS, UNKNOWN, YES, Operator, Prompt

Stated = dict[str, object]  # as in an EUT file
_DETAILS = ("calibrator_shape", "calibrator_frequency")  # asked once there is a calibrator


def ask_features(programme: Programme, operator: Operator) -> bytes:
    """The replies as TOML, or nothing. What nobody answers stays unstated."""
    dialogue = Dialogue(operator, lambda entry: None)
    stated: Stated = {}
    asked: set[str] = set()

    def ask(key: str) -> None:
        asked.add(key)
        stated.pop(key, None)
        if (reply := dialogue.put(*_question(key))) and reply[1] != UNKNOWN:
            stated[key] = reply[1]

    def due() -> list[str]:
        keys = list(programme.unstated)
        if stated.get("calibrator"):
            keys[1:1] = [key for key in _DETAILS if not programme.setup.eut.states(key)]
        return keys

    while key := next((each for each in due() if each not in asked), None):
        ask(key)
        dialogue.remember(partial(ask, key))
    lines = (f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in stated.items())
    return "".join(lines).encode()


def ask_way(programme: Programme, operator: Operator) -> bytes:
    """The accepted way to a verdict as TOML, or nothing. The run goes on without an answer."""
    if not (programme.ways and programme.forewarning):
        return b""
    ways = {str(number): way for number, way in enumerate(programme.ways, start=1)}
    text = Text('Type the number of the remedy that you accept, or "no" to go on as planned.')
    prompt = Prompt("way", "choice", text, (programme.forewarning,), choices=(*ways, NO))
    reply = Dialogue(operator, lambda entry: None).put(prompt, choice(prompt))
    return ways[reply[1]].toml.encode() if reply and reply[1] in ways else b""


def _question(key: str) -> tuple[Prompt, Callable[[str], object]]:
    name = f"feature.{key}"
    match key:
        case "calibrator":
            text = Text("Does the EUT have a built-in calibrator? If so, type its levels.")
            prompt = Prompt(name, "text", text, unit="µV", choices=(NO, UNKNOWN))
            return prompt, _typed(key, prompt, _levels)
        case "calibrator_shape":
            text = Text("Which wave does the calibrator give?")
            prompt = Prompt(name, "choice", text, choices=("square", "sine"))
            return prompt, choice(prompt)
        case "calibrator_frequency":
            text = Text("What is the calibrator's frequency, by the EUT's documents?")
            prompt = Prompt(name, "quantity", text, unit="Hz", choices=(UNKNOWN,))
            return prompt, _typed(key, prompt, lambda text: _with_unit(text, "Hz"))
        case "evoked":
            text = Text(
                "Does the EUT record evoked potentials? If so, type its programmes, of {names}.",
                names=" ".join(get_args(EvokedProgramme)),
            )
            prompt = Prompt(name, "text", text, choices=(NO, UNKNOWN))
            return prompt, _typed(key, prompt, _programmes)
    text = Text("Does the EUT have {feature}?", feature=FEATURES[key][0])
    prompt = Prompt(name, "choice", text, choices=(YES, NO, UNKNOWN))
    return prompt, lambda text: {YES: True, NO: False}.get(choice(prompt)(text), UNKNOWN)


def _typed(key: str, prompt: Prompt, read: Callable[[str], object]) -> Callable[[str], object]:
    """A parser that takes one of the prompt's choices, or what the EUT file would take."""

    def parse(text: str) -> object:
        if text.casefold() in prompt.choices:
            return False if text.casefold() == NO else UNKNOWN
        if not text:
            raise ValueError(Text("it may not be empty"))
        value = read(text)
        try:
            Features.model_validate({key: value})
        except ValidationError:
            problem = Text(
                "{value} is implausible. Check the value and its unit.", value=quoted(text)
            )
            raise ValueError(problem) from None
        return value

    return parse


def _with_unit(text: str, unit: str) -> str:
    return f"{parse_quantity(text, unit, bare=True):.9g} {unit}"


def _levels(text: str) -> list[str]:
    """Such as "50 100", "50, 100 µV" or "2,5; 1 mV". A comma between digits is a decimal sign."""
    if re.search(r"\d,\d\d", text):
        raise ValueError(Text("put a space between the levels"))
    items = re.split(r"[;,]?\s+(?=\d)|;", text)
    return list(dict.fromkeys(_with_unit(item.strip(), "µV") for item in items))


def _programmes(text: str) -> list[str]:
    names = list(dict.fromkeys(re.findall(r"[^\s,;]+", text.casefold())))
    if not names or any(name not in get_args(EvokedProgramme) for name in names):
        choices = ", ".join((NO, *get_args(EvokedProgramme)))
        raise ValueError(Text("type one of: {choices}", choices=choices))
    return names


CONDITIONS_HOLD = timedelta(hours=12)  # a run that is resumed later asks for them again
NO_PATIENT = Prompt(
    "no_patient", "instruction", Text("Confirm that no patient is connected to the EUT.")
)


def hold_preliminaries(programme: Programme, history: History, dialogue: Dialogue) -> None:
    """Ask what has no answer yet. Raises Stopped if a condition is out of range."""
    standard, setup = programme.standard, programme.setup

    def ask(question: Callable[[], object]) -> None:
        question()
        dialogue.remember(question)

    if "operator" not in history.answers:
        prompt = Prompt("operator", "text", Text("Who performs this verification?"))
        ask(partial(dialogue.ask, prompt, _filled))
    lines = tuple(standard.preparations(setup))
    if lines and "preparation" not in history.answers:
        dialogue.instruct(
            Prompt("preparation", "instruction", Text("Confirm the following."), lines)
        )
    for condition in standard.conditions(setup):
        if not _still_holds(condition, history):
            ask(partial(_ask_condition, condition, dialogue))
    require_conditions(programme, history)
    for inspection in standard.inspections(setup):
        if history.ended_by_inspection(standard.inspections(setup)):
            return
        if f"inspection.{inspection.key}" not in history.answers:
            ask(partial(_inspect, inspection, dialogue))
            require_conditions(programme, history)  # the operator may have gone back to them


def require_conditions(programme: Programme, history: History) -> None:
    """Raise Stopped for those that were answered, and are out of range."""
    values = {key.removeprefix("condition."): each.value for key, each in history.answers.items()}
    if text := outside_conditions(programme, values):
        raise Stopped(text)


def check_answers(answers: Answers, programme: Programme, file: str) -> None:
    """Raise InputError for an answer to an inspection that this run does not have."""
    known = {each.key: each for each in programme.standard.inspections(programme.setup)}
    for key, text in answers.inspections.items():
        if key not in known:
            close = difflib.get_close_matches(key, known, n=1)
            hint = Text("This run has: {names}.", names=", ".join(known))
            hint = Text("Did you mean {name}?", name=close[0]) if close else hint
            raise InputError(
                Text(
                    '{file}: there is no inspection "{key}" (`inspections.{key}`). {hint}',
                    file=str(file),
                    key=key,
                    hint=hint,
                )
            )
        if known[key].expected is None and text.casefold() not in (PASS, FAIL):
            raise InputError(
                Text(
                    '{file}: the answer to the inspection "{key}" (`inspections.{key}`) must be '
                    '"pass" or "fail".',
                    file=str(file),
                    key=key,
                )
            )


def _still_holds(condition: Condition, history: History) -> bool:
    earlier = history.answers.get(f"condition.{condition.key}")
    if earlier is None or earlier.value is None:
        return False
    fresh = datetime.now().astimezone() - earlier.at < CONDITIONS_HOLD
    return fresh and condition.admits(earlier.value)


def _ask_condition(condition: Condition, dialogue: Dialogue) -> None:
    label, unit = CONDITIONS[condition.key]
    text = Text("{name} ({limits})?", name=label, limits=condition_limits(condition))
    lowest, highest = POSSIBLE[condition.key]

    def parse(text: str) -> float:
        value = float(parse_quantity(text, unit, bare=True))
        if not (lowest <= value <= highest or (value > 0 and condition.admits(value))):
            raise ValueError(
                Text(
                    "{value} is implausible. Check the value and its unit.",
                    value=figure(value, unit),
                )
            )
        return value

    dialogue.ask(Prompt(f"condition.{condition.key}", "quantity", text, unit=unit), parse)


def _inspect(inspection: Inspection, dialogue: Dialogue) -> None:
    key = f"inspection.{inspection.key}"
    if inspection.expected is None:
        prompt = Prompt(key, "choice", inspection.question, choices=(PASS, FAIL))
        dialogue.ask(prompt, choice(prompt))
    else:
        dialogue.ask(Prompt(key, "text", inspection.question), _filled)


def _filled(text: str) -> str:
    if not text:
        raise ValueError(Text("it may not be empty"))
    return text
