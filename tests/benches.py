"""A simulated bench that a test can reach into, driven as if it were a real rack."""

import re
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from eegbench.inputs.files import parse_eut
from eegbench.planning.bundle import InputFile
from eegbench.rack.clock import VirtualClock
from eegbench.record.folder import RunFolder
from eegbench.running.simulation import SimulationRequest
from eegbench.workflow.analyze.importing import Hints, import_files
from eegbench.workflow.issue.publishing import publish
from eegbench.workflow.run.order import Order
from eegbench.workflow.run.runs import RunOptions, resume, start
from eegbench_simulators.simulator import SIMULATOR, LoopbackSimulation

CHANNELS = [
    "Fp1",
    "Fp2",
    "F3",
    "F4",
    "C3",
    "C4",
    "P3",
    "P4",
    "O1",
    "O2",
    "F7",
    "F8",
    "T3",
    "T4",
    "T5",
    "T6",
]
ANSWERS = """
operator = "Operator 1"
inspection = "pass"
[conditions]
temperature = "22 °C"
humidity = "55 %"
pressure = "100 kPa"
mains_voltage = "221 V"
mains_frequency = "50 Hz"
"""


def eut_toml(channels=CHANNELS, **keys):
    """A plain digital EEG with one filter setting. Values are given as TOML."""
    table = {
        "manufacturer": '"Test"',
        "model": '"EEG"',
        "serial": '"1"',
        "sample_rate": '"256 Hz"',
        "channels": str(list(channels)),
        "time_constants": '["1 s"]',
        "low_pass": '["70 Hz"]',
    }
    return "".join(f"{key} = {value}\n" for key, value in (table | keys).items())


class Person:
    """The simulated operator, with a say for the test: `meddle(prompt, answer)` is what counts."""

    def __init__(self, simulation, meddle=None):
        self.simulation, self.meddle = simulation, meddle
        self.prompts, self.events = [], []

    def ask(self, prompt):
        self.prompts.append(prompt)
        answer = self.simulation.operator.ask(prompt)
        return self.meddle(prompt, answer) if self.meddle else answer

    def tell(self, event):
        self.events.append(event)
        self.simulation.operator.tell(event)


@dataclass
class Lab:
    desk: Path
    simulation: LoopbackSimulation
    clock: object

    def __post_init__(self):
        self.rack, self.eut = self.desk / "rack.toml", self.desk / "eut.toml"
        self.answers, self.out = self.desk / "answers.toml", self.desk / "run"
        self.person = Person(self.simulation)

    @property
    def instruments(self):
        return self.simulation.instruments

    def edit_rack(self, old, new):
        text = self.rack.read_text(encoding="utf-8")
        assert old in text
        self.rack.write_text(text.replace(old, new, 1), encoding="utf-8")

    def options(self, **given):
        return RunOptions(self.person, **{"documents": False, "clock": self.clock} | given)

    def run(self, standard="jjg954", *, kind="initial", only=(), **options):
        order = Order(
            standard, kind, tuple(only), InputFile.read(self.rack), InputFile.read(self.eut)
        )
        return start(order.asked(self.person), self.out, self.options(**options))

    def resume(self, repeat=(), **options):
        return resume(self.out, self.options(**options), repeat=repeat)

    def export(self):
        return self.simulation.export(self.desk / "exports")

    def verify(self, *arguments, **options):
        """Run, and analyse the export if the run got that far."""
        outcome = self.run(*arguments, **options).outcome
        waiting = outcome.finished and outcome.verdict == "incomplete"
        return analysed(self.out, *self.export()) if waiting else outcome

    def is_safe(self):
        every = self.instruments.values()
        outputs = [output for each in every for output in getattr(each, "outputs", ())]
        live = [getattr(each, "contacts", None) or getattr(each, "volts", 0) for each in every]
        return not any(outputs) and not any(live)


@contextmanager
def lab(desk, eut=None, *, faults=(), instruments=(), seed=0, clock=None, timeout_s=2):
    eut, clock = eut or eut_toml(), clock or VirtualClock()
    described = parse_eut(eut.encode(), "eut.toml")
    request = SimulationRequest(described, clock, tuple(faults), seed, tuple(instruments))
    desk.mkdir(parents=True, exist_ok=True)
    with closing(SIMULATOR.start(request)) as simulation:
        bench = Lab(desk, simulation, clock)
        timed = f'\\g<0>\ntimeout = "{timeout_s} s"'
        rack = re.sub(r"(?m)^(resource|port) = .*$", timed, simulation.rack_toml)
        for path, text in ((bench.rack, rack), (bench.eut, eut), (bench.answers, ANSWERS)):
            path.write_text(text, encoding="utf-8")
        yield bench


def analysed(run, *files, rack_checked=False, **hints):
    with RunFolder.editing(run) as folder:
        opened = import_files(folder, files, Hints(**hints), rack_checked=rack_checked)
        return publish(folder, documents=False, opened=opened).outcome


def rows(outcome, clause, **fields):
    """The results of a clause whose fields are as given. There must be some."""
    found = [
        each
        for each in outcome.results
        if each.clause == clause and all(getattr(each, k) == v for k, v in fields.items())
    ]
    assert found, f"no result of {clause} with {fields}: {outcome.reason}"
    return found


def remarks(outcome):
    return "\n".join(str(each.text) for each in outcome.remarks)
