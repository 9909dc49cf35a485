"""Asks about the features that the EUT file leaves unstated, before the programme is fixed."""

import json
import re
from collections.abc import Callable
from functools import partial
from typing import get_args

from pydantic import ValidationError

from eegbench.inputs.eut import EvokedProgramme, Features
from eegbench.inputs.numbers import quoted
from eegbench.inputs.quantities import parse_quantity
from eegbench.language.text import Text
from eegbench.planning.programme import Programme
from eegbench.planning.unstated import FEATURES
from eegbench.running.dialogue import Dialogue, choice
from eegbench.running.prompts import NO, UNKNOWN, YES, Operator, Prompt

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


def _question(key: str) -> tuple[Prompt, Callable[[str], object]]:
    name = f"feature.{key}"
    match key:
        case "calibrator":
            text = Text("Has the EUT a built-in calibrator? If so, type its levels.")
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
