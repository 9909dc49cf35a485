import json
import shutil
import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pytest

import eegbench
from eegbench.readouts.samples.live.stream import Block
from eegbench.running.prompts import Notice, Progress
from eegbench.workflow.review.audit import audit
from tests.benches import ANSWERS, eut_toml, lab, remarks

LIVE = eut_toml(readout='"lsl"', time_constants='["0.3 s"]')


@pytest.fixture
def bench(tmp_path, mocker):
    """Its EUT's stream reaches the engine in place of the network's."""
    with lab(tmp_path, LIVE, faults=["gain=+12%@C3"], instruments=["voltmeter=none"]) as served:
        served.stream = served.simulation.stream()
        mocker.patch("eegbench.workflow.run.runs.stream_of", return_value=served.stream)
        yield served


def test_verdicts_come_step_by_step_and_the_samples_stay_as_evidence(bench):
    outcome = bench.run().outcome
    assert (outcome.verdict, outcome.failed_channels) == ("pass", ("C3",))
    assert "cannot prove that the polarization" not in remarks(outcome)
    told = [str(e.text) if isinstance(e, Notice) else e for e in bench.person.events]
    first = next(
        i for i, each in enumerate(told) if each == "5.2.4: 15 pass, 1 fail, 0 undecided. C3"
    )
    assert any(isinstance(each, Progress) for each in told[first:])
    assert audit(bench.out).mismatches == ()


@pytest.mark.parametrize(("losses", "verdict"), [(2, "pass"), (99, "error")])
def test_lost_samples_repeat_the_step(bench, losses, verdict):
    take, calls = bench.stream.take, []

    def leaky(start_s, stop_s):
        block = take(start_s, stop_s)
        calls.append(start_s)
        keep = np.arange(len(block.times_s)) != (400 if 1 < len(calls) <= 1 + losses else -1)
        return Block(block.times_s[keep], block.values[keep])

    bench.stream.take = leaky
    outcome = bench.run(only=["5.2.4"]).outcome
    assert (outcome.verdict, len(calls)) == (verdict, 6 if verdict == "pass" else 4)
    assert "live stream" in remarks(outcome)


def test_a_live_clock_error_is_measured_in_a_simulation(tmp_path):
    (tmp_path / "eut.toml").write_text(LIVE, encoding="utf-8")
    options = {"only": "5.2.5", "faults": "clock=-6%", "eut": tmp_path / "eut.toml"}
    outcome = eegbench.simulate("jjg954", tmp_path / "run", documents=False, **options)
    assert (outcome.verdict, outcome.results[-1].value) == ("fail", pytest.approx(-6, abs=0.1))


OVER_LSL = """
ip link set lo up
"$0" -m eegbench init served >/dev/null
"$0" -m eegbench sim --eut eut.toml --rack served/rack.toml --lsl --fault gain=+12%@C3 >served.txt &
trap 'kill $!' EXIT
until [ -s served.txt ]; do kill -0 $! || exit 9; sleep 0.1; done
"$0" -m eegbench run jjg954 --rack served/rack.toml --eut eut.toml --only 5.2.4 \\
  --yes --answers a.toml --json
"""


def test_over_lab_streaming_layer_in_a_network_of_its_own(tmp_path):
    if not find_spec("pylsl"):
        pytest.skip('needs the extra "lsl"')
    tools = shutil.which("unshare") and shutil.which("ip")
    if not tools or subprocess.run(["unshare", "-n", "true"], capture_output=True).returncode:
        pytest.skip("needs a network namespace, so that LSL cannot reach any other host")
    (tmp_path / "eut.toml").write_text(LIVE, encoding="utf-8")
    (tmp_path / "a.toml").write_text(ANSWERS, encoding="utf-8")
    script = ["unshare", "-n", "sh", "-ec", OVER_LSL, sys.executable]
    done = subprocess.run(script, cwd=tmp_path, capture_output=True, timeout=200)
    assert done.returncode == 0, done.stderr.decode()
    assert json.loads(done.stdout)["failed_channels"] == ["C3"]
