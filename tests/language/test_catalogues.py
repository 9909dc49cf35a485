import re
from functools import cache
from string import Formatter

import pytest
from babel.messages.pofile import read_po

from eegbench.language.text import LANGUAGES, Text, translate
from eegbench.translating.catalogues import FOLDER, messages

extracted = cache(messages)
each_language = pytest.mark.parametrize("language", LANGUAGES[1:])


@cache
def entries(language):
    with (FOLDER / f"{language}.po").open("rb") as file:
        return {e.id: e.string for e in read_po(file) if e.id and e.string and not e.fuzzy}


def placeholders(message):
    return {parts[1] for parts in Formatter().parse(message) if parts[1] is not None}


def mismatches(language, feature):
    assert entries(language)
    return [key for key, text in entries(language).items() if feature(key) != feature(text)]


@each_language
def test_every_message_is_translated(language):
    lacking = [each for each in extracted() if each not in entries(language)]
    assert not lacking, (
        "Run `python -m eegbench.translating todo.toml`; see docs/reference/languages.md."
    )


@each_language
def test_placeholders_match(language):
    assert mismatches(language, placeholders) == []


@each_language
def test_no_figure_is_lost_in_translation(language):
    """An operator who is told 30 Hz for 300 Hz would spoil the run."""

    def figures(text):
        return set(re.findall(r"[0-9]+(?:\.[0-9]+)*", re.sub(r"\{.*?\}", "", text)))

    known = entries(language)
    assert [key for key, text in known.items() if not figures(key) <= figures(text)] == []


@each_language
def test_commands_and_keys_stay_as_they_are_typed(language):
    assert mismatches(language, lambda text: sorted(re.findall("`.*?`", text))) == []


def test_persian_keeps_signed_numbers_out_of_its_running_text():
    """Outside a left-to-right box, the sign of "-30" or "30 %" changes sides."""
    unboxed = [re.sub("\u2066.*?\u2069", "", each) for each in entries("fa").values()]
    assert [each for each in unboxed if re.search(r"(?<!\w)[-+−±]\d|\d ?%", each)] == []


def test_rendering():
    assert Text("at least {value}", value="{x}").render("ru") == "не менее {x}"
    assert translate("A plug-in's own message", "zh") == "A plug-in's own message"


def test_a_message_that_only_stored_runs_hold_is_still_translated():
    former = "The generator cannot send marks, so steps were found by content and order."
    assert "générateur" in translate(former, "fr")
