"""Replies, as the engine gets them."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from eegbench.errors import InputError
from eegbench.language.text import Text
from eegbench.procedure.measurands import SINE_AMPLITUDE
from eegbench.readouts.typed.rows import parse_row
from eegbench.running.prompts import Prompt, ReadingWanted
from eegbench.ui.console.prompt_board import BadCell, row_of
from tests.ui.console.client import until

PEN = {"channels": "C3 C4 O1", "only": "5.3.5"}


def row(*cells, unit="mm"):
    wanted = ReadingWanted(1, SINE_AMPLITUDE, ("C3", "C4", "O1"))
    text = row_of(Prompt("reading", "readings", Text("Read"), unit=unit, subject=wanted), cells)
    return [each.value for each in parse_row(text, 3, unit)]


def test_each_box_is_one_channels_value():
    assert row("10,5", " 9.5 ", "-") == [10.5, 9.5, None]
    assert row("1,5", "flat", "-") == [1.5, None, None]
    assert row("۱۰٫۵", "7", "8") == [10.5, 7, 8]
    assert row("y", "нет", "1", unit="yes/no") == [1, 0, 1]


@pytest.mark.parametrize("bad", ["", " ", "1 2", "1;2", "10 µV", "10!", "!", "mm", "ten", "1,2,3"])
def test_a_box_never_speaks_for_its_neighbours(bad):
    with pytest.raises(BadCell, match=r"^O1: ") as refusal:
        row("10", "10", bad)
    assert refusal.value.index == 2


def test_one_box_does_not_stand_for_all():
    with pytest.raises(InputError, match="1 values are given for 3"):
        row("10")


def test_of_many_replies_to_one_prompt_one_counts(simulating):
    run = simulating.start()
    question = simulating.go_on("operator")
    with ThreadPoolExecutor(8) as tabs:
        replies = list(tabs.map(lambda n: simulating.answer(question, cell=f"Tab {n}"), range(8)))
    (winner,) = (n for n, each in enumerate(replies) if each.status == 200)
    following = simulating.question()
    assert "answered already" in simulating.answer(question).json["error"]
    assert simulating.question() is following
    assert [each["text"] for each in simulating.journal(run, "answered")] == ["", f"Tab {winner}"]


def test_the_rack_does_one_thing_at_a_time(simulating):
    run = simulating.start()
    for reply in (
        simulating.post("/start", **simulating.order()),
        simulating.post("/check", no_patient="on"),
        simulating.post(f"/runs/{run}/resume"),
        simulating.post(f"/runs/{run}/reissue"),
    ):
        assert "in use" in reply.json["error"]
    assert simulating.question().prompt.key == "no_patient"


def test_a_refused_reply_comes_back_with_its_text_and_the_cause(simulating):
    simulating.start()
    simulating.answer(simulating.go_on("condition.temperature"), cell="<warm>")
    simulating.question()
    shown = simulating.get("/parts", job=simulating.station.job.id, prompt="").json["parts"]
    assert 'value="&lt;warm&gt;"' in shown["prompt"]["html"]
    assert "Not accepted" in shown["prompt"]["html"]
    have = {"job": simulating.station.job.id, "prompt": shown["prompt"]["version"]}
    assert simulating.get("/parts", **have).json["parts"] == {}  # so typing is not disturbed


def test_a_choice_must_be_one_of_those_offered(simulating):
    simulating.start()
    while (question := simulating.question()).prompt.kind != "choice":
        simulating.answer(question, cell=question.suggestion or "")
    assert simulating.answer(question, cell="pass").status == 400
    assert simulating.answer(question, choice="p").status == 400
    assert simulating.answer(question, choice="fail").status == 200


def test_a_repeated_step_keeps_its_first_attempt(simulating):
    run = simulating.start("oiml-r89", **PEN)
    question = simulating.go_on("reading")
    simulating.answer(question, choice="repeat")
    assert simulating.go_on("reading").prompt.subject == question.prompt.subject
    step = question.prompt.subject.step
    assert [each["number"] for each in simulating.journal(run, "recorded")].count(step) == 2


def test_the_journal_tells_the_person_from_the_simulated_operator(simulating):
    run = simulating.start("oiml-r89", **PEN)
    simulating.go_on("condition.temperature")
    simulating.finish()
    sources = {each["key"]: each["source"] for each in simulating.journal(run, "answered")}
    assert (sources["operator"], sources["condition.temperature"]) == ("operator", "simulated")
    assert simulating.results(run)["verdict"] == "pass"


def test_a_live_stream_fills_the_grid_and_draws_traces_during_the_run(simulating):
    simulating.start(readout="lsl", channels="C3 C4 O1", only="5.2.4 5.2.8", faults="gain=+12%@C3")
    simulating.go_on("reading")

    def shown(part):
        found = simulating.get("/parts", job=simulating.station.job.id, **{part: ""}).json["parts"]
        return found[part]["html"] if found else ""

    until(lambda: "Voltage error on C3" in shown("grid") and "above the upper" in shown("grid"))
    assert shown("grid").count('class="fail"') == 1
    assert shown("traces").count("<polyline") == 3
