"""The guides' examples run, and the plug-ins work once they are built and installed apart."""

import json
import os
import runpy
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path
from types import SimpleNamespace

import pytest
from hatchling.builders.wheel import WheelBuilder

import eegbench
import eegbench_drivers
import eegbench_sequences
from eegbench import plugins
from tests.benches import eut_toml, lab
from tests.readouts.samples.live.test_sources import Board

ROOT = Path(__file__).resolve().parents[2]
PLUG_INS = ("fg1_driver", "lab_procedure")


@pytest.mark.parametrize("name", PLUG_INS)
def test_a_plug_in_is_under_60_lines(name):
    files = [ROOT / "examples" / name / each for each in (f"{name}.py", "pyproject.toml")]
    assert sum(len(each.read_bytes().splitlines()) for each in files) < 60


@pytest.mark.parametrize("package", [eegbench, eegbench_drivers, eegbench_sequences])
def test_every_public_name_exists(package):
    assert all(hasattr(package, name) for name in package.__all__)


def test_the_api_example(tmp_path):
    example = [sys.executable, ROOT / "examples" / "simulated_run.py", tmp_path / "run"]
    environment = os.environ | {"PYTHONIOENCODING": "utf-8"}
    done = subprocess.run(example, capture_output=True, check=True, env=environment)
    first, *failures = done.stdout.decode("utf-8").splitlines()
    assert first == "pass with failed channels: C3"
    assert [float(line.split("; ")[3].split()[0]) for line in failures] == pytest.approx(
        [12] * 4, abs=1
    )
    assert eegbench.load(tmp_path / "run").failed_channels == ("C3",)


@pytest.fixture
def installed(tmp_path, monkeypatch):
    for name in PLUG_INS:
        (wheel,) = WheelBuilder(str(ROOT / "examples" / name)).build(
            directory=str(tmp_path), versions=["standard"]
        )
        with zipfile.ZipFile(wheel) as archive:
            archive.extractall(tmp_path / "site")
    monkeypatch.syspath_prepend(tmp_path / "site")
    plugins._installed.cache_clear()
    yield
    plugins._installed.cache_clear()


@pytest.mark.parametrize(("faults", "code"), [([], 0), (["gain=+4%@C3"], 1)])
def test_a_labs_procedure_has_its_own_limits_and_documents(installed, tmp_path, faults, code):
    outcome = eegbench.simulate("monthly", tmp_path / "run", faults=faults)
    assert (outcome.exit_code, outcome.failed_channels) == (code, ("C3",) * code)
    document = json.loads((tmp_path / "run" / "results.json").read_bytes())
    assert (document["standard"], document["results"][0]["upper"]) == ("monthly", 3)
    assert list((tmp_path / "run").glob("*.pdf"))


def test_a_labs_driver_runs_a_whole_verification(installed, tmp_path):
    with lab(tmp_path / "lab", faults=["gain=+12%@C3"]) as bench:
        bench.instruments["generator"].identity = "Example Instruments,FG-1,1,1.0"
        bench.edit_rack('"keysight-33500"', '"fg1"')
        outcome = bench.verify(kind="subsequent")
        assert bench.is_safe()
    assert (outcome.verdict, outcome.failed_channels) == ("pass", ("C3",))
    assert outcome.instruments[0].model == "FG-1"


def test_the_production_test_passes_a_board_and_names_a_channel_and_limit(tmp_path, mocker):
    folder = shutil.copytree(ROOT / "examples" / "production_test", tmp_path / "maker")
    example = runpy.run_path(str(folder / "test_board.py"))
    example["test_the_procedure_passes_a_simulated_board"](tmp_path)
    with lab(folder, eut_toml(Board.names), faults=["gain=+3%@C3"]) as bench:
        mocker.patch("eegbench.workflow.run.runs.RealClock", return_value=bench.clock)
        mocker.patch("eegbench.api.Unattended", return_value=bench.person)
        mocker.patch.dict(sys.modules, my_board=SimpleNamespace(Board=lambda: Board(bench)))
        with pytest.raises(
            AssertionError, match=r"C3: .* is [23]\.\d+ %; .* -2\.0 to 2\.0"
        ) as failure:
            example["test_the_board_on_the_rack"](folder)
    assert "C4:" not in str(failure.value)
