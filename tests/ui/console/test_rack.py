"""The console on a rack: served instruments, which the test can look at from behind."""

import re
import signal
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from eegbench.errors import Stopped
from eegbench.rack.clock import RealClock
from eegbench.ui.cli.main import execute
from eegbench.ui.console.prompt_board import PromptBoard
from eegbench.ui.console.station import StoppableClock
from eegbench_simulators.instruments.faults import InstrumentFault
from tests.benches import ANSWERS, eut_toml, lab
from tests.ui.console.client import Client, console, console_on, until

EUT = eut_toml(["C3", "C4"])
ROOM = {f"condition.{name}": value for name, value in tomllib.loads(ANSWERS)["conditions"].items()}


def reply_to_page(client):
    """To whatever the page shows, if it is a prompt."""
    job = client.get("/parts").json["job"]
    shown = client.get("/parts", job=job, prompt="").json["parts"]["prompt"]["html"]
    if found := re.search(r'(?s)data-key="(.*?)".*?name="question" value="(.*?)"', shown):
        key, question = found.groups()
        reply = {"choice": "pass"} if "inspection" in key else {"cell": ROOM.get(key, "Operator 1")}
        client.post("/reply", question=question, **reply)


def play(client, bench):
    until(lambda: reply_to_page(client) or any(bench.instruments["generator"].outputs))


@contextmanager
def playing(desk, **options):
    """A run in real time, with a signal on the EUT."""
    with (
        lab(desk, EUT, clock=RealClock(), **options) as bench,
        console(desk / "runs", bench.rack) as served,
    ):
        run = served.start(eut="eut.toml", only="5.2.4")
        play(served, bench)
        yield bench, served, run


@pytest.mark.parametrize("relays", ["numato", pytest.param("lcus", marks=pytest.mark.exhaustive)])
def test_stop_makes_the_rack_safe(desk, relays):
    with playing(desk, instruments=[f"relays={relays}"]) as (bench, served, run):
        assert served.post("/stop").status == 200
        served.wait()
        assert bench.is_safe()
        (ended,) = served.journal(run, "ended")
        assert (ended["how"], ended["unsafe"]) == ("stopped", [])
        assert served.results(run)["verdict"] == "incomplete"
        assert "The rack was left safe" in served.get(f"/runs/{run}").text


def test_a_stop_lets_the_threads_that_secure_the_rack_pause():
    """An LCUS board needs a pause after each relay that it opens."""
    desk = PromptBoard(print)
    clock = StoppableClock(desk)
    desk.stop()
    with ThreadPoolExecutor() as securing:
        assert securing.submit(clock.sleep, 0.001).exception() is None
    with pytest.raises(Stopped):
        clock.sleep(3600)


@pytest.mark.exhaustive
def test_a_check_can_be_stopped(desk):
    with lab(desk, EUT, clock=RealClock()) as bench, console(desk, bench.rack) as served:
        served.post("/check", no_patient="on")
        until(lambda: not bench.is_safe())
        served.post("/stop")
        served.wait()
        assert bench.is_safe()
        assert "The check was stopped" in served.get("/parts", check="").text


def test_a_rack_that_is_not_confirmed_safe_raises_the_alarm_everywhere(desk):
    with playing(desk, timeout_s=0.5) as (bench, served, run):
        generator = bench.instruments["generator"]
        generator.inject(
            InstrumentFault("unplugged", at_command=generator.commands + 1, lasting=True)
        )
        served.post("/stop")
        served.wait()
        assert "NOT CONFIRMED SAFE: generator" in str(served.alarms[0].text)
        assert "NOT CONFIRMED SAFE" in served.get("/parts", dangers="").text
        assert "The rack was left safe" not in served.get(f"/runs/{run}").text


@pytest.mark.skipif(sys.platform == "win32", reason="there, a test can only kill a process")
@pytest.mark.parametrize(
    "number", [signal.SIGTERM, pytest.param(signal.SIGINT, marks=pytest.mark.exhaustive)]
)
def test_a_signal_ends_the_console_once_the_rack_is_safe(desk, number):
    command = [sys.executable, "-m", "eegbench", "console", "--no-browser"]
    with (
        lab(desk, EUT, clock=RealClock()) as bench,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process,
    ):
        try:
            client = Client(process.stdout.readline().decode().strip())
            run = client.start(eut="eut.toml", only="5.2.4")
            play(client, bench)
            process.send_signal(number)
            assert process.wait(60) == 0
        finally:
            process.kill()
        assert bench.is_safe()
        assert b"Traceback" not in process.stderr.read()
    assert b'"how":"stopped"' in (desk / "runs" / run / "journal.jsonl").read_bytes()


def test_the_check_names_a_stuck_relay_and_waits_for_no_patient(desk, monkeypatch):
    with lab(desk, EUT) as bench, console_on(bench, monkeypatch) as served:
        assert "no patient" in served.post("/check").json["error"]
        assert served.station.job is None
        bench.instruments["relays.main"].inject(
            InstrumentFault("stuck-relay", at_command=1, lasting=True, relay=2)
        )
        served.post("/check", no_patient="on")
        served.wait()
        shown = served.get("/parts", check="").json["parts"]["check"]["html"]
        assert "The rack is not fit" in shown
        assert "relay 2" in shown
        russian = served.get("/parts", check="", lang="ru").json["parts"]["check"]["html"]
        assert "Самопроверка" in russian
        assert not re.search(r"relay 2|self-test|\bdue\b|simulated", russian)


def test_a_simulating_console_never_drives_the_real_rack(desk, monkeypatch):
    with lab(desk, EUT) as bench:
        with console_on(bench, monkeypatch) as served:
            run = served.start(eut="eut.toml")
            assert served.post("/alone").status == 400
        before = bench.instruments["generator"].commands
        with console(desk / "runs") as served:
            assert "needs the real rack" in served.post(f"/runs/{run}/resume").json["error"]
        assert bench.instruments["generator"].commands == before


def test_without_a_rack_file_the_page_says_what_to_do(desk):
    (desk / "eut.toml").write_text(EUT, encoding="utf-8")
    with console(desk / "runs", desk / "rack.toml") as served:
        assert (
            "Set the rack up first"
            in served.post("/plan", **served.order(eut="eut.toml")).json["error"]
        )


def test_bad_options_end_the_command_with_a_message(simulating, capsys):
    for options, cause in [
        (["--simulate", "--rack", "rack.toml"], "--simulate and --rack"),
        (["--rack", "absent.toml"], "no such file"),
        (["--simulate", "--port", str(simulating.port)], f"Port {simulating.port} is in use"),
    ]:
        assert execute(["console", "--no-browser", *options]) == 2
        assert cause in capsys.readouterr().err


def test_a_run_that_never_ended_warns_that_the_rack_may_be_live(desk, monkeypatch):
    with lab(desk, EUT) as bench, console_on(bench, monkeypatch) as served:
        run = served.start(eut="eut.toml")
        served.go_on("operator")
        with console(desk / "runs", bench.rack) as second:
            assert "The rack may be live" in second.get(f"/runs/{run}").text
            assert "in use by another" in second.post(f"/runs/{run}/resume").json["error"]
