"""The installed command as a process of its own, against instruments that run in real time."""

import json
import os
import select
import signal
import subprocess
import sys
import time

import pytest

from eegbench.language.text import Text
from eegbench.rack.clock import RealClock
from eegbench.running.prompts import Prompt
from eegbench_simulators.instruments.faults import InstrumentFault
from tests.benches import eut_toml, lab

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and terminals")
PATIENCE_S = 60


@pytest.fixture
def bench(tmp_path):
    with lab(
        tmp_path, eut_toml(time_constants='["0.3 s"]', spectrum="false"), clock=RealClock()
    ) as served:
        yield served


def command(bench, clause, *more):
    files = ["--rack", bench.rack, "--eut", bench.eut, "--out", bench.out]
    return [sys.executable, "-m", "eegbench", "run", "jjg954", *files, "--only", clause, *more]


def launched(bench, **streams):
    """A run that has got as far as driving the generator, the DC source and the relays."""
    quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    arguments = command(bench, "5.2.12", "--yes", "--answers", bench.answers)
    process = subprocess.Popen(arguments, **quiet | streams)
    deadline = time.monotonic() + PATIENCE_S
    while not bench.instruments["dc_source"].volts:
        assert process.poll() is None
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return process


def verdict(bench):
    return json.loads((bench.out / "results.json").read_bytes())["verdict"]


@pytest.mark.parametrize("name", ["SIGTERM", pytest.param("SIGINT", marks=pytest.mark.exhaustive)])
def test_a_signal_leaves_the_rack_safe_even_if_it_comes_again(bench, name):
    process = launched(bench)
    for _ in range(3):
        process.send_signal(getattr(signal, name))
        time.sleep(0.003)
    assert (process.wait(PATIENCE_S), bench.is_safe(), verdict(bench)) == (4, True, "incomplete")


@pytest.mark.exhaustive
def test_a_closed_terminal_leaves_the_rack_safe(bench):
    terminal, line = os.openpty()
    process = launched(bench, stdin=line, stdout=line, stderr=line)
    os.close(terminal)
    os.close(line)
    process.send_signal(signal.SIGHUP)
    assert (process.wait(PATIENCE_S), bench.is_safe(), verdict(bench)) == (4, True, "incomplete")


def test_a_hung_instrument_does_not_keep_the_others_live(bench):
    process = launched(bench, stderr=subprocess.PIPE)
    bench.instruments["generator"].inject(InstrumentFault("timeout", lasting=True))
    process.terminate()
    assert b"NOT CONFIRMED SAFE: generator" in process.communicate(timeout=PATIENCE_S)[1]
    assert (process.returncode, verdict(bench)) == (3, "error")
    assert not bench.instruments["dc_source"].volts
    assert not bench.instruments["relays.main"].contacts


def test_a_person_at_a_terminal_then_the_export(bench):
    terminal, line = os.openpty()
    process = subprocess.Popen(command(bench, "5.2.5"), stdin=line, stdout=line, stderr=line)
    os.close(line)

    def reply(after, text=""):
        seen = b""
        while after.encode() not in seen or b"> " not in seen.partition(after.encode())[2]:
            assert select.select([terminal], [], [], PATIENCE_S)[0], seen
            seen += os.read(terminal, 4096)
        os.write(terminal, f"{text}\n".encode())

    reply("no patient")
    reply("Who performs", "Оператор 1")
    reply("well earthed")
    reply("Temperature", "warm")
    reply("Not accepted", "22,5")
    for after, text in (("humidity", "50 %"), ("voltage", "220 V"), ("frequency", "50")):
        reply(after, text)
    reply("maker, model", "p")
    bench.simulation.operator.ask(Prompt("start_recording", "instruction", Text("Start.")))
    reply("Start recording")
    reply("Time constant: 0.3 s")
    reply("Stop the EUT")
    assert process.wait(PATIENCE_S) == 4
    assert b"eegbench analyze" in os.read(terminal, 65536)
    os.close(terminal)
    analyze = [sys.executable, "-m", "eegbench", "analyze", bench.out, *bench.export(), "--json"]
    document = json.loads(subprocess.run(analyze, capture_output=True, check=True).stdout)
    assert (document["verdict"], document["simulated"]) == ("pass", True)  # by the serial numbers
    assert (document["operator"], document["conditions"][0]["value"]) == ("Оператор 1", 22.5)
