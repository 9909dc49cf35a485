"""A program that knows no English drives a run through `--events`."""

import io
import json
import math
import subprocess
import sys
from importlib.resources import files
from types import SimpleNamespace

import jsonschema
import pytest

import eegbench
from eegbench.language.text import Text
from eegbench.rack.clock import RealClock
from tests.benches import eut_toml, lab
from tests.ui.console.client import EIGHT, until
from tests.workflow.kit import command, results

SCHEMA = jsonschema.Draft202012Validator(
    json.loads((files("eegbench.documents") / "events.schema.json").read_bytes())
)
ROOM = {"temperature": 21, "humidity": 50, "pressure": 100}
ROOM |= {"mains_voltage": 220, "mains_frequency": 50}


class Lims(io.TextIOBase):
    """Both pipes. It sets the simulated bench from a prompt's data alone."""

    def __init__(self, bench, lines=None):
        self.bench, self.lines, self.events = bench, lines or {}, []
        self.buffer = SimpleNamespace(readline=self.answer)

    def write(self, text):
        if text.strip():
            SCHEMA.validate(event := json.loads(text))
            self.events.append(event)

    def answer(self, limit):
        prompt, subject = self.events[-1], None
        if own := self.lines.get(prompt["key"]):
            return own.pop(0).replace(b"ID", b"%d" % prompt["id"])
        if given := prompt.get("settings"):
            given = {key: math.inf if value == "off" else value for key, value in given.items()}
            subject = eegbench.Settings(**given)
        if given := prompt.get("wiring"):
            subject = eegbench.Wiring(tuple(given["routes"]), tuple(given["by_hand"]))
        if prompt["kind"] == "instruction":
            self.bench.person.ask(
                eegbench.Prompt(prompt["key"], "instruction", Text(""), subject=subject)
            )
        words = {"instruction": "", "choice": "pass", "text": "Ольга"}
        text = words.get(prompt["kind"], str(ROOM.get(prompt["key"].partition(".")[2])))
        return (
            json.dumps({"id": prompt["id"], "answer": text}, ensure_ascii=False).encode() + b"\r\n"
        )

    def run(self, *arguments):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(RealClock, "now", lambda _: self.bench.clock.now())
            patch.setattr(RealClock, "sleep", lambda _, seconds: self.bench.clock.sleep(seconds))
            patch.setattr(sys, "stdin", self)
            patch.setattr(sys, "stdout", self)
            code = command(*arguments, "--events", "--lang", "ru")
        assert (self.events[-1]["event"], self.events[-1]["exit_code"]) == ("result", code)
        return self.events[-1]

    def start(self):
        files = ("--rack", self.bench.rack, "--eut", self.bench.eut, "--out", self.bench.out)
        return self.run("run", "jjg954", "--only", "5.2.6,5.2.7", *files)

    def prompts(self, key):
        return [each for each in self.events if each.get("key") == key]


@pytest.fixture
def bench(tmp_path):
    eut = eut_toml(EIGHT.split(), time_constants='["0.1 s", "1 s"]', low_pass='["30 Hz", "off"]')
    with lab(tmp_path, eut) as served:
        yield served


def test_settings_as_data_lead_to_a_pass_and_bad_answers_are_asked_for_again(bench):
    bad = [b"21\n", b'{"id": 0, "answer": "21"}\n', b'{"id": ID, "answer": 21}\n', b"\xff\n"]
    bad += [b'{"id": ID, "answer": "\\ud800"}\n', b'{"id": ID, "answer": "warm"}\n']
    refusal = [b'{"id": ID, "answer": "no"}\n']
    lims = Lims(bench, {"condition.temperature": list(bad), "no_patient": refusal})
    assert lims.start()["awaits"] == "export"
    asked = lims.prompts("condition.temperature")
    assert [bool(each["problem"]) for each in asked] == [False] + [True] * len(bad)
    assert len(lims.prompts("no_patient")) == 2
    assert {each["settings"]["time_constant_s"] for each in lims.prompts("settings")} == {0.1, 1}
    assert {each["phase"] for each in lims.events if "phase" in each} >= {"recording", "recorded"}
    outcome = eegbench.analyze(bench.out, *bench.export())
    assert (outcome.verdict, outcome.operator) == ("pass", "Ольга")


def test_a_closed_input_makes_the_rack_safe_and_the_run_is_resumed(bench):
    lims = Lims(bench, {"settings": [b'{"id": ID, "answer": ""}\n', b""]})
    ended = lims.start()
    assert (ended["verdict"], ended["exit_code"], bench.is_safe()) == ("incomplete", 4, True)
    ended = Lims(bench).run("resume", ended["folder"], "--json")
    assert (ended["awaits"], ended["results"]) == ("export", results(bench.out))


def test_bad_usage_ends_with_a_result_too(bench):
    ended = Lims(bench).run("run", "jjg954")
    assert (ended["verdict"], ended["exit_code"], ended["folder"]) == (None, 2, None)


@pytest.mark.exhaustive
def test_a_reader_that_dies_within_a_long_step_stops_it(tmp_path):
    """The minute of noise would otherwise go on, as nothing else is written until its end."""
    with lab(tmp_path, eut_toml(["C3", "C4"], spectrum="false"), clock=RealClock()) as bench:
        given = ["--rack", bench.rack, "--eut", bench.eut, "--answers", bench.answers, "--yes"]
        line = ["run", "r50.2.087", "--only", "8.4.1.3", *given, "--out", bench.out, "--events"]
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        with subprocess.Popen([sys.executable, "-m", "eegbench", *line], **pipes) as process:
            try:
                for event in map(json.loads, process.stdout):
                    if event["event"] == "prompt":
                        process.stdin.write(b'{"id": %d, "answer": "1"}\n' % event["id"])
                        process.stdin.flush()
                    if event.get("phase") == "recording":
                        break
                process.stdout.close()
                until(lambda: process.poll() is not None)
            finally:
                process.kill()
            assert (process.returncode, bench.is_safe()) == (4, True)
    journal = (bench.out / "journal.jsonl").read_bytes()
    assert b'"how":"stopped"' in journal and b'"type":"recorded"' not in journal
