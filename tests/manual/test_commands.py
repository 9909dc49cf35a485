"""Runs every command that the manual shows, each on a desk that has the files which it names."""

import json
import math
import re
import shlex
import shutil
from contextlib import nullcontext
from itertools import pairwise
from pathlib import Path

import pytest

from eegbench.rack.clock import RealClock
from eegbench.ui.cli.main import COMMANDS, execute
from eegbench.ui.cli.terminal import Terminal
from tests.benches import ANSWERS, eut_toml
from tests.rack.test_acceptance import Technician
from tests.readouts.pictures.drawing import scanned, sine, times
from tests.readouts.pictures.test_runs import waiting_run
from tests.workflow.kit import installed, real_lab
from tests.workflow.test_approving import key_file

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
EIGHT = ["F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2"]
EUT = eut_toml(EIGHT, spectrum="false", type_approval='"12345-06"')
REGISTERED = '[generator]\nregister_number = "3.1.ZZZ.0001.2030"'
ON_A_RUN = ("analyze", "resume", "report", "audit", "amend", "reevaluate", "approve", "export")
ON_A_RUN += ("withdraw", "history")
_SHOWN = re.compile(rf"(?m)^ *eegbench ((?:{'|'.join(COMMANDS)})\b.*)$")


def shown():
    """Whole verifications of the longer standards are left to --exhaustive."""
    lines = sorted(m for page in PAGES for m in _SHOWN.findall(page.read_text("utf-8")))
    # Each command is run once. If its exit code is stated anywhere, that line is taken.
    lines.sort(key=lambda line: "# exits" in line)
    for line in {each.split("  ")[0]: each for each in lines}.values():
        long = re.match("run (oiml|isiri|r50|datasheet)", line) and "--only" not in line
        yield pytest.param(
            line, marks=[pytest.mark.exhaustive] * bool(long), id=line.split("  ")[0]
        )


def listing(guide, language):
    page = (ROOT / "docs" / "guides" / f"{guide}.md").read_text("utf-8")
    (only,) = re.findall(rf"(?s)```{language}\n(.*?)```", page)
    return only


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """A certified run, its export, and a transcript of its rack."""
    desk = tmp_path_factory.mktemp("finished")
    with real_lab(desk, EUT, keys='stamp_code = "АБ"') as bench:
        bench.edit_rack("[generator]", REGISTERED)
        bench.run(kind="subsequent")
        shutil.copy(*bench.export(), desk / "export.edf")
    assert execute(["analyze", str(bench.out), str(desk / "export.edf")]) == 0
    return desk


def furnish(words, finished):
    """Puts in the current folder what the command reads."""
    if any(each.endswith(".jpg") for each in words):
        _furnish_pictures(words)
        return
    if "procedure.toml" in words:
        Path("procedure.toml").write_text(listing("procedure", "toml"), encoding="utf-8")
    runs = words[1:3] if words[0] == "compare" else words[1:2] * (words[0] in ON_A_RUN)
    runs += [word for before, word in pairwise(words) if before == "--after"]
    for name in runs or ["runs/first"] * (words[0] in ("runs", "due")):
        shutil.copytree(finished / "run", name)
    for before, word in zip(["", *words], words, strict=False):
        path = Path(word)
        if before in ("--out", "--transcript", "--export") or words[0] in ("signal", "init"):
            continue
        if before in ("--rack", "--eut", "--answers", "--key", "--replay") or path.suffix == ".edf":
            path.parent.mkdir(parents=True, exist_ok=True)
            _provide(before, path, finished, serial="2" if words[0] == "amend" else "1")


def _furnish_pictures(words):
    if words[0] == "measure":
        t = times(120)
        scanned([sine(t, 10, 5)], t).save(words[1], quality=90)
        return
    run = waiting_run(Path(), only=["5.3.12"])
    run.path.rename(words[1])
    run.pages[0].parent.rename(Path(words[2]).parent)


def _provide(option, path, finished, serial):
    if (ROOT / path).is_file():
        shutil.copy(ROOT / path, path)
    elif option == "--key":
        key_file(path)
    elif option in ("--eut", "--answers"):
        text = EUT.replace('"1"', f'"{serial}"') if option == "--eut" else ANSWERS
        path.write_text(text, encoding="utf-8")
    elif option == "--rack":
        live = Path("live/rack.toml")
        shutil.copy(live if live.exists() else finished / "rack.toml", path)
    else:
        shutil.copy(
            finished / ("run/traffic-1.log" if option == "--replay" else "export.edf"), path
        )


def attend(bench, person, monkeypatch):
    """`person` sits at the terminal, and the bench's clock stands in for the real one."""
    monkeypatch.setattr(Terminal, "ask", lambda self, prompt: person.ask(prompt))
    monkeypatch.setattr(Terminal, "tell", lambda self, event: person.tell(event))
    monkeypatch.setattr(RealClock, "now", lambda self: bench.clock.now())
    monkeypatch.setattr(RealClock, "sleep", lambda self, seconds: bench.clock.sleep(seconds))


def end_when_idle(monkeypatch):
    """As Ctrl+C ends a server."""

    def sleep(self, seconds):
        raise KeyboardInterrupt

    monkeypatch.setattr(RealClock, "sleep", sleep)
    monkeypatch.setattr("webbrowser.open", lambda address: True)


@pytest.mark.parametrize("line", list(shown()))
def test_it_does_its_job(line, finished, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("EEGBENCH_KEY_PASSWORD", "clé")
    monkeypatch.syspath_prepend(ROOT / "examples" / "lab_procedure")
    words = shlex.split(line.partition(" > ")[0].replace("STEP=", "1="), comments=True)
    live = "--rack" in words and words[0] in ("run", "check", "resume")
    with (
        real_lab(Path("live"), EUT, keys='stamp_code = "АБ"') if live else nullcontext() as bench,
        installed(__import__("lab_procedure").MONTHLY),
    ):
        if live:
            bench.edit_rack("[generator]", REGISTERED)
            attend(bench, Technician(bench) if "--accept" in words else bench.person, monkeypatch)
        elif words[0] in ("sim", "console"):
            end_when_idle(monkeypatch)
        furnish(words, finished)
        code = execute(words)
    stated = re.search(r"# exits (\d)", line)
    verdicts = (0, 1, 4) if words[0] in ("run", "analyze") else (0,)
    assert code in ((int(stated[1]),) if stated else verdicts), capsys.readouterr().err


def test_the_procedure_that_init_writes_passes_a_fault_free_eeg(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert execute(["init"]) == 0
    assert execute(["run", "procedure.toml", "--simulate"]) == 0


def test_the_amplifier_guide_measures_an_array(capsys):
    exec(listing("amplifier", "python"), {})
    # White noise of 0.3 µV at 500 samples/s, from 0.5 to 40 Hz. In 10 s it scatters by 2.5 %.
    in_band_uv = 0.3 * math.sqrt((40 - 0.5) / 250)
    assert json.loads(capsys.readouterr().out) == pytest.approx([in_band_uv] * 8, rel=0.12)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_options_in_the_prose_exist_and_links_lead_somewhere(page, capsys):
    text = page.read_text("utf-8")
    for command, rest in re.findall(r"`eegbench (\w+)([^`]*)`", text):
        assert execute([command, "--help"]) == 0
        known = re.findall(r"--[\w-]+", capsys.readouterr().out)
        assert set(re.findall(r"--[\w-]+", rest)) <= set(known), command
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)", text):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)$", path.read_text("utf-8"))
            anchors = [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
            assert anchor in anchors, f"{target}#{anchor}"
