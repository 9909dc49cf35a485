"""Runs the script and the command that docs/guides/lims.md prints."""

import json
import os
import re
import sqlite3
import subprocess
import sys
import sysconfig
from contextlib import closing
from pathlib import Path

import jsonschema
import pytest

from eegbench import Prompt
from eegbench_sequences import Settings, Text
from tests.benches import CHANNELS, analysed, eut_toml, lab
from tests.documents.test_lims_files import SCHEMA
from tests.workflow.kit import command

PAGE = (Path(__file__).parents[2] / "docs" / "guides" / "lims.md").read_text(encoding="utf-8")


@pytest.fixture
def lims(tmp_path):
    (script,) = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
    (tmp_path / "lims.py").write_text(script, encoding="utf-8")
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])

    def run(*arguments):
        command = [sys.executable, "lims.py", *arguments]
        return subprocess.run(command, cwd=tmp_path, env=os.environ | {"PATH": path}).returncode

    return run


def test_worked_integration(lims, tmp_path):
    assert lims(*re.search(r"python lims.py (.*--simulate.*)", PAGE)[1].split()) == 0
    document = json.loads((tmp_path / "runs" / "J-1042" / "results.json").read_bytes())
    jsonschema.validate(document, SCHEMA)
    with closing(sqlite3.connect(tmp_path / "lab.db")) as database:
        runs = database.execute("select job, status, valid_until from runs").fetchall()
        rows = database.execute("select clause, channel, value, verdict from results").fetchall()
    assert runs == [("J-1042", "pass, not valid", None)]
    assert len(rows) == len(document["results"])
    failed = [each[1:3] for each in rows if (each[0], each[3]) == ("5.2.4", "fail")]
    assert failed == [("C3", pytest.approx(12, abs=2))] * 4


@pytest.mark.exhaustive
def test_later_command_replaces_the_stored_run(lims, tmp_path):
    assert lims("lab.db", "run", "jjg954", "--simulate", "--only", "5.2.5", "--out", "run") == 0
    assert lims("lab.db", "analyze", "run") == 0
    rows = json.loads((tmp_path / "run" / "results.json").read_bytes())["results"]
    with closing(sqlite3.connect(tmp_path / "lab.db")) as database:
        assert database.execute("select count(*) from results").fetchone() == (len(rows),)


@pytest.mark.exhaustive
def test_bad_usage_stores_nothing(lims, tmp_path):
    assert lims("lab.db", "run", "no-such-standard", "--simulate") == 2
    assert not (tmp_path / "lab.db").exists()


def test_the_unattended_recipe_passes_a_sound_eeg(tmp_path, mocker, capsys):
    with lab(tmp_path, eut_toml(CHANNELS[:8], spectrum="false")) as bench:
        mocker.patch("eegbench.workflow.run.runs.RealClock", return_value=bench.clock)
        files = ("--rack", bench.rack, "--eut", bench.eut)
        assert command("plan", "jjg954", *files, "--json") == 0
        plan = json.loads(capsys.readouterr().out)
        assert (plan["operator_stops"], plan["operator_values"]) == (1, 0)
        for key, subject in (("settings", Settings(1, 70)), ("start_recording", None)):
            bench.person.ask(Prompt(key, "instruction", Text("Before the run"), subject=subject))
        unattended = ("--answers", bench.answers, "--yes", "--out", bench.out)
        assert command("run", "jjg954", *files, *unattended) == 4
        assert analysed(bench.out, *bench.export()).verdict == "pass"
