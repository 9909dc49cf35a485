"""What the core asks of a simulator. It finds one through an entry point."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from eegbench import plugins
from eegbench.inputs.eut import Eut
from eegbench.inputs.rack import Rack
from eegbench.language.text import Language
from eegbench.planning.captures import Capture
from eegbench.procedure.measurands import Measurand
from eegbench.rack.clock import Clock
from eegbench.readouts.reading import Reading
from eegbench.readouts.samples.formats.model import Samples
from eegbench.readouts.samples.live.stream import Stream
from eegbench.running.prompts import Operator


@dataclass(frozen=True)
class SimulationRequest:
    eut: Eut
    clock: Clock
    faults: tuple[str, ...] = ()  # NAME=VALUE[@CHANNEL,...]
    seed: int = 0
    # Instruments other than the default ones, as TABLE=DRIVER: "generator=rigol-dg1000z",
    # "voltmeter=none".
    instruments: tuple[str, ...] = ()
    # Where the EUT keeps what it has seen, as a real one would on its own disk. If the folder
    # holds an earlier history, the simulation goes on from its end.
    memory: Path | None = None
    rack: Rack | None = None  # a lab's own, in place of the reference rack
    # Reads a measurand that the simulated operator does not know, such as a plug-in's own, by its
    # estimator. It takes the step's number, the measurand, the trace in µV and its rate.
    estimate: Callable[[int, Measurand, Samples, float], Reading] | None = None


@dataclass(frozen=True)
class Serving:
    """How `eegbench sim` offers a simulation to other processes."""

    rack: Path | None = None  # whose instruments to serve, at its addresses
    export: Path | None = None
    lsl: bool = False
    language: Language = "en"


class Simulation(Protocol):
    """A rack served on loopback, with an EUT behind it and someone to operate that."""

    @property
    def rack_toml(self) -> str: ...

    @property
    def rack(self) -> Rack:
        """With the addresses at which its instruments are served."""

    @property
    def operator(self) -> Operator: ...

    def stream(self) -> Stream:
        """The EUT's samples as they come, with no network in between."""

    def export(self, folder: Path) -> list[Path]:
        """Write what the EUT has recorded, as its own software would. A pen writes nothing."""

    def capture(self, folder: Path, pages: Sequence[Capture]) -> list[Path]:
        """Write pictures of these pages of the stored recording, as the EUT's viewer shows them."""

    def close(self) -> None: ...


class Simulator(Protocol):
    def eut_toml(self, profile: str) -> str:
        """The EUT file of a sound "digital", "pen", "analyser" or "ads1299" instrument."""

    def rack_toml(
        self, eut: Eut, instruments: tuple[str, ...] = (), *, starter: bool = False
    ) -> str:
        """The file of the reference rack, with placeholder addresses. Starts nothing.

        A `starter` leaves the lab's name and the generator's figures for the lab to give.
        """

    def validate(self, request: SimulationRequest) -> None:
        """Raise InputError for a bad fault or instrument. Starts nothing."""

    def start(self, request: SimulationRequest) -> Simulation: ...

    def serve(self, request: SimulationRequest, serving: Serving) -> None:
        """Print the rack file, and obey typed lines until interrupted."""


def find_simulator() -> Simulator:
    found: Simulator = plugins.load("simulators", "default", "The simulator")
    return found
