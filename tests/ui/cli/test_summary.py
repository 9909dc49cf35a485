"""What the terminal shows when a run ends."""

import os
import subprocess
import sys

import pytest

from eegbench.ui.cli.main import execute
from tests.benches import eut_toml, lab

NOISE = ["run", "jjg954", "--simulate", "--only", "5.2.10"]


def test_a_failure_leads_with_one_sentence_and_a_grid(tmp_path, capsys):
    assert execute([*NOISE, "--fault", "noise=3uV@F3,C3,O1", "--out", str(tmp_path / "run")]) == 1
    lines = capsys.readouterr().out.strip().split("\n")
    assert lines[0] == "FAIL: 13 of 16 channels passed, but 14 must pass."
    head = next(i for i, line in enumerate(lines) if line.split()[:2] == ["Fp1", "Fp2"])
    marks = dict(zip(lines[head].split(), lines[head + 1].split()[1:], strict=True))
    assert [name for name, mark in marks.items() if mark == "X"] == ["F3", "C3", "O1"]


def test_a_run_that_awaits_its_export_says_so(tmp_path, capsys):
    with lab(tmp_path, eut_toml(spectrum="false")) as bench:
        bench.run(only=["5.2.10"])
    assert execute(["resume", str(bench.out)]) == 4
    shown = capsys.readouterr().out
    assert shown.strip().startswith("The rack has finished. Now export the recording.")
    assert "lacking" not in shown


@pytest.mark.parametrize(
    ("encoding", "limit"), [("cp1251", "<= 5 µV"), ("gbk", "≤ 5 uV"), ("ascii", "<= 5 uV")]
)
def test_signs_that_a_code_page_lacks_are_spelt_plainly(encoding, limit):
    script = "from eegbench.ui.cli.main import prepare_streams as p; p(); print('\\u2264 5 \\xb5V')"
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True)
    assert done.stdout.decode(encoding).strip() == limit
