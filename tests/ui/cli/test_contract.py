"""Commands, exit codes and JSON: what scripts and a LIMS rely on."""

import json
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from tests.benches import ANSWERS, CHANNELS, eut_toml

QUICK = ("run", "jjg954", "--simulate", "--only", "5.2.4")


def results(folder):
    def refuse(constant):
        raise AssertionError(constant)

    return json.loads(Path(folder, "results.json").read_bytes(), parse_constant=refuse)


def test_a_simulated_run_finds_the_defect_and_leaves_a_folder(eegbench):
    done = eegbench("run", "jjg954", "--simulate", "--fault", "gain=+12%@C3", "--job", "J-7")
    (folder,) = Path("runs").iterdir()
    assert done.code == 0
    assert "Step 1 of" in done.err
    assert "Failed channels: C3" in done.out
    document = results(folder)
    summary = [document[k] for k in ("verdict", "simulated", "partial", "failed_channels", "job")]
    assert summary == ["pass", True, False, ["C3"], "J-7"]
    assert (folder / "certificate.pdf").read_bytes().startswith(b"%PDF")
    assert eegbench("report", folder).code == 0
    assert eegbench("audit", folder).code == 0


def test_a_failure_is_code_1_and_json_goes_alone_to_the_output(eegbench):
    done = eegbench(*QUICK, "--fault", "gain=+12%", "--json", "--out", "r")
    assert done.code == 1
    assert json.loads(done.out) == results("r")
    assert (results("r")["verdict"], results("r")["partial"]) == ("fail", True)
    assert (eegbench("resume", "r").code, eegbench("analyze", "r").code) == (1, 1)


def test_a_value_inside_the_guard_band_gives_no_verdict(eegbench):
    done = eegbench(*QUICK, "--fault", "gain=+10%", "--guard-band", "--out", "r")
    assert (done.code, results("r")["decision_rule"]) == (4, "guard-band")
    assert "undecided" in {row["verdict"] for row in results("r")["results"]}


def test_an_eut_that_shows_nothing_is_not_failed_for_what_may_be_the_rack(eegbench):
    assert eegbench(*QUICK, "--fault", "dead=1", "--out", "r").code == 4


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((), "Usage"),
        (("run", "jjg945", "--simulate"), "Did you mean jjg954"),
        (("run", "jjg954"), "(`--eut`)"),
        (("run", "jjg954", "--simulate", "--kind", "yearly"), "yearly"),
        (("run", "oiml-r89", "--simulate", "--kind", "in-use"), "no in-use"),
        (("run", "jjg954", "--simulate", "--only", "5.9"), "no clause '5.9'"),
        (("run", "jjg954", "--simulate", "--only", ","), "--only is empty"),
        (("run", "jjg954", "--simulate", "--fault", "gian=+1%"), "gain"),
        (("run", "jjg954", "--simulate", "--fault", "gain=+1%@Q9"), "Q9"),
        (("run", "jjg954", "--rack", "absent.toml", "--eut", "absent.toml"), "absent.toml"),
        (("resume", "nowhere"), "not a run folder"),
        (("analyze", "nowhere", "x.edf"), "not a run folder"),
        (("audit", "nowhere"), "not a run folder"),
    ],
)
def test_bad_usage_is_code_2_and_writes_nothing(eegbench, arguments, words):
    done = eegbench(*arguments)
    assert done.code == 2
    assert words in done.err + done.out
    assert not list(Path().iterdir())


def test_a_run_folder_is_never_overwritten(eegbench):
    Path("r").mkdir()
    Path("r/notes.txt").write_bytes(b"mine")
    assert eegbench(*QUICK, "--out", "r").code == 2
    assert [each.name for each in Path("r").iterdir()] == ["notes.txt"]


def test_a_crash_is_code_3(eegbench, mocker):
    mocker.patch("eegbench.workflow.issue.evaluations.evaluate", side_effect=KeyError("planted"))
    done = eegbench(*QUICK)
    assert done.code == 3
    assert "planted" in done.err


@pytest.fixture
def files(eegbench):
    """Starter files, whose instruments are at a port where nothing listens."""
    assert eegbench("init").code == 0
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        text = Path("rack.toml").read_text(encoding="utf-8")
        for number, port in enumerate(("::5025", "::7655", ":7000")):
            address = f"127.0.0.{number + 1}{port[:-4]}{unheard.getsockname()[1]}"
            text = text.replace(f"127.0.0.1{port}", address)
        Path("rack.toml").write_text(text, encoding="utf-8")
        yield "--rack", "rack.toml", "--eut", "eut.toml"


def test_init_writes_files_that_plan_and_never_overwrites(eegbench, files):
    plan = json.loads(eegbench("plan", "jjg954", *files, "--json").out)
    assert 0 < plan["recording_seconds"] < plan["bench_seconds"]
    assert plan["operator_stops"] == plan["distinct_settings"] == 4
    assert "5.2.12" in eegbench("plan", "jjg954", *files).out
    assert eegbench("init").code == 2


@pytest.mark.parametrize(("eut", "standard"), [("pen", "oiml-r89"), ("analyser", "r50.2.087")])
def test_the_reference_box_needs_no_wiring_by_hand(eegbench, eut, standard):
    assert eegbench("init", "--reference-box", "--eut", eut).code == 0
    plan = eegbench("plan", standard, "--rack", "rack.toml", "--eut", "eut.toml")
    assert plan.code == 0
    assert "wire these routes by hand" not in plan.out


def test_a_box_comes_with_no_invented_lab_or_figure(eegbench):
    assert eegbench("init", "--small-box").code == 0
    plan = eegbench("plan", "jjg954", "--rack", "rack.toml", "--eut", "eut.toml").out
    assert "(`lab.name`) still holds" in plan and "generator.distortion" in plan


def test_with_no_terminal_a_missing_answer_is_code_4(eegbench, files):
    done = eegbench("run", "jjg954", *files, "--out", "r")
    assert (done.code, results("r")["verdict"]) == (4, "incomplete")
    assert "--yes" in done.out
    assert "eegbench resume r" in done.out


def test_an_instrument_that_does_not_answer_is_code_3_by_name(eegbench, files):
    Path("answers.toml").write_text(ANSWERS, encoding="utf-8")
    done = eegbench("run", "jjg954", *files, "--answers", "answers.toml", "--yes", "--out", "r")
    assert (done.code, results("r")["verdict"]) == (3, "error")
    assert "generator" in done.err
    assert eegbench("check", "--rack", "rack.toml").code == 3


def test_a_mistyped_key_is_named_with_a_suggestion(eegbench):
    Path("eut.toml").write_text(eut_toml(CHANNELS, spectrun="true"), encoding="utf-8")
    done = eegbench("run", "jjg954", "--simulate", "--eut", "eut.toml")
    assert done.code == 2
    assert all(word in done.err for word in ("eut.toml", "spectrun", "spectrum"))


def test_help_loads_no_heavy_library():
    script = (
        "import sys; from eegbench.ui.cli.main import execute; code = execute(['--help']); "
        "print(code, [m for m in ('numpy', 'pydantic', 'pyvisa', 'rich') if m in sys.modules])"
    )
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout
    assert output.splitlines()[-1] == b"0 []"


def test_analysing_an_export_loads_nothing_that_only_pictures_need():
    script = (
        "import sys, eegbench.workflow.analyze.importing, eegbench.workflow.issue.publishing; "
        "parts = ('ndimage', 'optimize', 'special', 'sparse', 'fft', 'linalg'); "
        "print([m for m in parts if f'scipy.{m}' in sys.modules]); "
        "import GTC; print(round(GTC.reporting.k_factor(10), 3))"
    )
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout
    # A plug-in may still use all of GTC. This is Student's t for 95 % and 10 degrees of freedom.
    assert output.split() == [b"[]", b"2.228"]
