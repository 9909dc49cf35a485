"""`eegbench sim`, as a user meets it: another process, spoken to over plain sockets."""

import os
import re
import socket
import subprocess
import sys
import time
import tomllib
from contextlib import contextmanager
from itertools import takewhile

import edfio
import numpy as np
import pytest

from eegbench.ui.cli.main import execute
from tests.simulators.benches import sine_size

RACK = """
[generator]
driver = "keysight-33500"
resource = "TCPIP::127.0.0.1::{}::SOCKET"
[relays.box]
driver = "numato"
port = "socket://127.0.0.1:{}"
[routes.divider]
close = ["box:5"]
ratio = 500
"""


@contextmanager
def serving(*arguments, stdin=subprocess.PIPE):
    command = [sys.executable, "-c", "from eegbench.ui.cli.main import main; main()", "sim"]
    pipes = {"stdin": stdin, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    environment = os.environ | {"PYTHONIOENCODING": "utf-8"}
    with subprocess.Popen(
        [*command, *map(str, arguments)], encoding="utf-8", env=environment, **pipes
    ) as process:
        try:
            lines = []
            while (line := process.stdout.readline()) and line != "# Being served.\n":
                lines.append(line)
            assert line, process.stderr.read()
            yield process, tomllib.loads("".join(lines))
        finally:
            process.kill()


def send(address, text):
    port = int(re.search(r"127\.0\.0\.1:+(\d+)", address)[1])
    with socket.create_connection(("127.0.0.1", port), timeout=20) as link:
        link.sendall(text.encode())
        return link.recv(999).decode()


def free_ports():
    with socket.create_server(("127.0.0.1", 0)) as a, socket.create_server(("127.0.0.1", 0)) as b:
        return a.getsockname()[1], b.getsockname()[1]


def test_a_labs_rack_is_served_and_a_forgotten_load_setting_doubles_the_trace(tmp_path):
    (tmp_path / "rack.toml").write_text(RACK.format(*free_ports()), encoding="utf-8")
    arguments = ("--rack", tmp_path / "rack.toml", "--export", tmp_path / "a.edf")
    with serving(*arguments, "--fault", "gain=+50%@C3") as (process, rack):
        process.stdin.write("low-pass 15 Hz\nlow-pass 16\nlowpass\ntime-constant 100 ms\n")
        process.stdin.flush()
        said = "".join(takewhile(lambda line: "Done: time-" not in line, process.stderr))
        assert "low-pass 16: this EUT has only these: 15 Hz, 30 Hz, 70 Hz" in said
        assert "you mean low-pass?" in said
        send(rack["relays"]["box"]["port"], "relay on 5\r")
        send(rack["generator"]["resource"], "*RST\nFREQ 16\nVOLT 0.05\nOUTP ON\n*OPC?\n")
        time.sleep(1.6)
        process.communicate("quit\n", timeout=60)
    assert process.returncode == 0
    edf = edfio.read_edf(tmp_path / "a.edf")
    sound, faulty = (sine_size(edf.get_signal(name).data[-256:]) for name in ("C4", "C3"))
    filters = 1 / np.sqrt((1 + (16 / 15) ** 4) * (1 + (3.2 * np.pi) ** -2))
    assert sound == pytest.approx(2 * 0.05e6 / 500 * filters, rel=0.015)
    assert faulty / sound == pytest.approx(1.5, rel=0.005)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot be sent SIGTERM")
def test_it_outlives_its_input_and_exports_when_terminated(tmp_path):
    with serving("--export", tmp_path / "a.edf", stdin=subprocess.DEVNULL) as (process, rack):
        assert "34465A" in send(rack["voltmeter"]["resource"], "*IDN?\n")
        assert "main" in rack["relays"]
        process.terminate()
        assert process.wait(60) == 0
    assert len(edfio.read_edf(tmp_path / "a.edf").signals) == 16


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("TCPIP::127.0.0.1::{}::SOCKET", "ASRL{}::INSTR", "generator: the simulator needs a loop"),
        ("socket://127.0.0.1:{}", "COM{}", "relays.box: the simulator needs a loopback port"),
        ("keysight-33500", "ours", "`generator.driver`"),
    ],
)
def test_a_rack_that_cannot_be_served_is_refused(tmp_path, capsys, old, new, words):
    (tmp_path / "rack.toml").write_text(RACK.replace(old, new).format(1, 2), encoding="utf-8")
    assert execute(["sim", "--rack", str(tmp_path / "rack.toml")]) == 2
    assert words in capsys.readouterr().err


def test_a_port_that_is_taken_is_named(tmp_path, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        (tmp_path / "rack.toml").write_text(RACK.format(free_ports()[0], port), encoding="utf-8")
        assert execute(["sim", "--rack", str(tmp_path / "rack.toml")]) == 3
    assert f"relays.box: Port {port} " in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "words"),
    [("old.edf", "exists"), ("a.txt", "exports only .edf"), ("no/a.edf", "no such folder")],
)
def test_an_export_that_would_fail_is_refused_at_the_start(tmp_path, capsys, name, words):
    (tmp_path / "old.edf").write_bytes(b"kept")
    assert execute(["sim", "--export", str(tmp_path / name)]) == 2
    assert words in capsys.readouterr().err
    assert (tmp_path / "old.edf").read_bytes() == b"kept"
