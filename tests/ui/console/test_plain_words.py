"""The pages speak the operator's language, and name no key of a file and no option."""

import html
import re

import pytest

from eegbench.documents.wording import say
from eegbench.language.text import LANGUAGES, Text
from eegbench.translating.catalogues import messages
from tests.ui.console.client import EIGHT

TYPED = re.compile(r"--[a-z]|`|\b[a-z]+_[a-z]+\b|\B\[[a-z.]+\]|\b(routes|lab|clinic|limits)\.\w")
# Those that only a terminal shows, and those about the syntax of a file that the user has typed.
FOR_THE_TERMINAL = re.compile(r"/cli/|inputs/toml_file")


def test_a_command_is_printed_in_a_terminal_and_left_out_of_a_page():
    inner = Text("Check its lead. Then record step {number} again "
                 "(`eegbench resume --repeat {number}`).", number=4)  # fmt: skip
    text = Text("{place}: {cause}", place="a (`b`)", cause=inner)
    assert say(text) == "a (`b`): Check its lead. Then record step 4 again."
    for language in LANGUAGES:
        assert "eegbench resume --repeat 4" in text.render(language)
        assert "resume" not in say(text, language)


def test_no_message_of_a_page_names_a_key_or_an_option():
    naming = []
    for message, files in messages().items():
        blank = dict.fromkeys(re.findall(r"\{(\w+)", message), "x")
        if not all(map(FOR_THE_TERMINAL.search, files)):
            naming += filter(TYPED.search, (say(Text(message, **blank), to) for to in LANGUAGES))
    assert naming == []


def foreign(page):
    """Words in Latin letters that are no abbreviation, name of a file or identifier."""
    page = re.sub(r"(?s)<(script|style|svg|select|code)\b.*?</\1>|<nav.*?</nav>", " ", page)
    text = html.unescape(re.sub(r"<[^>]*>", " ", page))
    text = re.sub(r"\S+\.(json|html|pdf|csv|xml|edf|toml|xlsx)\b|\S+-\d{6}\S*|eegbench", " ", text)
    return {*re.findall(r"\b[A-Za-z][a-z]{3,}\b", text), *(m[0] for m in TYPED.finditer(text))}


OWN = {"manufacturer": "Завод", "model": "Модель", "serial": "7", "customer": "Клиника"}
PROPER = {"Enter", "report", "notice"}  # the key of a keyboard, and the names of files


@pytest.mark.parametrize(
    ("standard", "changes"),
    [
        ("r50.2.087", {"low_pass": "70 Hz", "time_constants": "0.3 s"}),
        ("r50.2.087", {"channels": "C3 C4"}),
        ("oiml-r89", {"time_marker": "", "ohmmeter": "", "calibrator": ""}),
        ("jjg954", {"only": "9.9"}),
        ("jjg954", {"only": "5.2.8", "spectrum": "off"}),
        ("jjg954", {"low_pass": "70 кг"}),
    ],
)
def test_an_awkward_plan_is_wholly_in_russian(simulating, standard, changes):
    form = simulating.order(standard, **OWN | changes)
    reply = simulating.post("/plan", lang="ru", **form).json
    assert foreign(reply.get("html") or reply["error"]) == set()


@pytest.mark.parametrize(
    "changes",
    [
        {"channels": EIGHT, "only": "5.2.4", "faults": "gain=+400%"},
        {"channels": "C3 C4", "only": "5.2.9 5.2.11", "spectrum": ""},
    ],
)
def test_the_prompts_and_results_of_an_awkward_run_are_wholly_in_russian(simulating, changes):
    run, found = simulating.start(**OWN | changes), set()
    while question := simulating.question():
        parts = simulating.get("/parts", lang="ru", job=simulating.station.job.id, prompt="")
        found |= foreign(parts.json["parts"]["prompt"]["html"])
        text = question.suggestion or ""
        cells = text.split() if question.prompt.kind == "readings" else text
        given = {"choice": text} if question.prompt.kind == "choice" else {"cell": cells}
        assert simulating.answer(question, **given).status == 200
    found |= foreign(simulating.get(f"/runs/{run}", lang="ru").text)
    assert found - PROPER == set()
