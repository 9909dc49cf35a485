import ast
import re
import shutil
from functools import cache
from pathlib import Path
from string import Formatter

import pytest
from babel.messages.pofile import read_po

import eegbench.documents
from eegbench.language.catalogues import translate
from eegbench.language.extraction import catalogue_path, messages, update
from eegbench.language.text import LANGUAGES, Text

# The packages whose every message must be translated.
TRANSLATED = ("eegbench.documents",)

extracted = cache(messages)
each_language = pytest.mark.parametrize("language", LANGUAGES[1:])


def entries(path):
    with path.open("rb") as file:
        return {each.id: each.string for each in read_po(file) if each.id and not each.fuzzy}


def placeholders(message):
    return {parts[1:] for parts in Formatter().parse(message) if parts[1] is not None}


@each_language
def test_every_message_is_translated(language):
    known = entries(catalogue_path(language))
    assert [each for name in TRANSLATED for each in extracted(name) if not known.get(each)] == []


@each_language
def test_placeholders_match(language):
    translated = {key: text for key, text in entries(catalogue_path(language)).items() if text}
    assert translated
    assert [
        key for key, text in translated.items() if placeholders(key) != placeholders(text)
    ] == []


def test_persian_keeps_signed_numbers_out_of_its_running_text():
    """Outside a left-to-right box, the sign of "-30" or "30 %" changes sides."""
    texts = entries(catalogue_path("fa")).values()
    unboxed = [re.sub("\u2066.*?\u2069", "", each) for each in texts]
    assert [each for each in unboxed if re.search(r"(?<!\w)[-+−±]\d|\d ?%", each)] == []


def test_extraction_misses_no_nested_or_joined_message():
    calls = [
        node
        for path in Path(eegbench.documents.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Text"
    ]
    assert {call.args[0].value for call in calls} == set(extracted("eegbench.documents"))


def test_update_keeps_translations_and_adds_new_messages(tmp_path):
    path = Path(shutil.copy(catalogue_path("fr"), tmp_path))
    assert update(path, "fr", [{"Pass": ["a.py"], "At 37 % of {size}": ["b.py"]}]) == 1
    assert entries(path) == {"Pass": "Conforme", "At 37 % of {size}": ""}


def test_rendering():
    assert Text("at least {value}", value="{x}").render("ru") == "не менее {x}"
    assert translate("A plug-in's own message", "zh") == "A plug-in's own message"
