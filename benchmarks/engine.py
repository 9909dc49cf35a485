"""The cost of one step with 16 results, beside OpenHTF's for a phase with 16 measurements.

Both sides have instruments that take no time. Ours counts planning, the journal with its flushes,
parsing the readings, uncertainty, verdicts, results.json, the CSV and JUnit files.
"""

import io
import time
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from importlib.metadata import EntryPoint
from itertools import count
from pathlib import Path
from statistics import median

import eegbench_sequences as seq
from eegbench import plugins
from eegbench.inputs.bundle import Source
from eegbench.rack.clock import VirtualClock
from eegbench.rack.roles import Accuracy, Generator, GeneratorLimits, Identity
from eegbench.running.order import Order
from eegbench.running.prompts import Answer, Prompt
from eegbench.running.session import Attendance, start

STEPS, CHANNELS, REPEATS = 300, 16, 5
RACK = '[generator]\ndriver = "idle"\n[routes.divider]\nratio = 1000'
EUT = f"""manufacturer = "-"\nmodel = "-"\nserial = "-"\nreadout = "operator"
channels = {[f"E{n}" for n in range(CHANNELS)]}\ntime_constants = ["1 s"]\nlow_pass = ["70 Hz"]"""
ERROR = seq.Quantity("error", seq.Text("Error"), "%", seq.error_percent)


def _checks(setup: seq.Setup) -> Iterator[seq.Check]:
    for number in range(STEPS):
        step = seq.Step(seq.sine(100, 10 + number / 100), seq.Settings(), seconds=1)
        inputs = (step.read(seq.measurands.SINE_AMPLITUDE), seq.AppliedAmplitude(step))
        yield seq.Check(ERROR, str(number), seq.within(10), inputs)


STANDARD = seq.Standard("cost", "-", seq.Text("Cost"), (seq.Clause("1", ERROR.label, _checks),))


class Idle(Generator):
    address_key = None
    limits, accuracy = GeneratorLimits(0.001, 20), Accuracy(1, 0.001)
    prepare = verify = close = play = retune = off = lambda *arguments: None

    def open(self) -> Identity:
        return Identity("-", "-")

    def make_safe(self) -> bool:
        return True


class Typist:
    def __init__(self) -> None:
        self._numbers = count()

    def ask(self, prompt: Prompt) -> Answer:
        sizes = (100 + next(self._numbers) % 89 / 100 for _ in range(CHANNELS))
        return Answer(" ".join(f"{size:.2f}" for size in sizes))

    def tell(self, event: object) -> None:
        pass


def _ours(out: Path) -> None:
    files = Source(RACK.encode(), Path("rack")), Source(EUT.encode(), Path("eut"))
    attendance = Attendance(Typist(), documents=False, clock=VirtualClock())
    outcome = start(Order("cost", "initial", (), *files), out, attendance).outcome
    assert (outcome.verdict, len(outcome.results)) == ("pass", STEPS * CHANNELS), outcome.reason


def _theirs(out: Path) -> None:
    import openhtf
    from openhtf.output.callbacks.json_factory import OutputToJSON

    def body(test: openhtf.TestApi) -> None:
        for channel in range(CHANNELS):
            test.measurements[f"E{channel}"] = channel / 10

    def phase(number: int) -> object:
        wanted = (openhtf.Measurement(f"E{n}").in_range(-10, 10) for n in range(CHANNELS))
        return openhtf.PhaseOptions(name=f"step {number}")(openhtf.measures(*wanted)(body))

    test = openhtf.Test(*map(phase, range(STEPS)))
    test.add_output_callbacks(OutputToJSON(str(out)))
    with redirect_stdout(io.StringIO()):
        assert test.execute(test_start=lambda: "1")


def measure(desk: Path) -> Iterator[str]:
    for group, name, value in (("standards", "cost", "STANDARD"), ("generators", "idle", "Idle")):
        plugins._installed()[group][name] = EntryPoint(name, f"{__name__}:{value}", group)

    def step_ms(run: Callable[[Path], None], number: int) -> float:
        began = time.perf_counter()
        run(desk / f"{run.__name__}{number}")
        return (time.perf_counter() - began) / STEPS * 1e3

    pairs = [(step_ms(_ours, n), step_ms(_theirs, n)) for n in range(REPEATS + 1)][1:]  # once warm
    ours, theirs = map(median, zip(*pairs, strict=True))
    yield f"eegbench {ours:.2f} ms, OpenHTF {theirs:.2f} ms, ratio {ours / theirs:.2f}"
