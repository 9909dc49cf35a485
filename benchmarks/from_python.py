"""`measure` on an array beside SciPy's Welch spectrum, and a live run's wait for its verdict."""

import time
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
from scipy.signal import welch

import eegbench
from eegbench.inputs.files import parse_eut
from eegbench.planning.bundle import InputFile
from eegbench.planning.settling import GUARD_S
from eegbench.rack.clock import VirtualClock
from eegbench.running.simulation import SimulationRequest
from eegbench.workflow.run.order import Order
from eegbench.workflow.run.runs import RunOptions, start
from eegbench_simulators.simulator import SIMULATOR, LoopbackSimulation

CHANNELS, SECONDS, RATE_HZ = 64, 60, 1000
PROCEDURE = Path(__file__).parents[1] / "examples" / "production_test" / "procedure.toml"


def _processor_s(work: Callable[[], object]) -> float:
    times = []
    for _ in range(5):
        before = time.process_time()
        work()
        times.append(time.process_time() - before)
    return median(times)


class _Bench:
    """The simulated board as a source, and its operator, who notes when a step has ended."""

    def __init__(self, simulation: LoopbackSimulation, clock: VirtualClock) -> None:
        self._operator, self._stream, self._clock = simulation.operator, simulation.stream(), clock
        layout, self._sent_s, self.ended = self._stream.open(), clock.now(), (0.0, 0.0)
        self.names, self.rate, self.ask = layout.labels, layout.rate_hz, self._operator.ask

    def read(self) -> np.ndarray | None:
        if self._clock.now() < self._sent_s + 0.1:
            return None
        since_s, self._sent_s = self._sent_s, self._clock.now()
        return self._stream.take(since_s, self._sent_s).values.T

    def tell(self, event: eegbench.Progress | eegbench.Notice) -> None:
        self._operator.tell(event)
        if isinstance(event, eegbench.Progress) and event.phase == "recorded":
            self.ended = time.perf_counter(), time.process_time()


def _verdict(desk: Path) -> str:
    """The rack's waits pass in virtual time, so the one after the last step is added."""
    eut, clock = InputFile(SIMULATOR.eut_toml("ads1299").encode(), Path("eut")), VirtualClock()
    with closing(SIMULATOR.start(SimulationRequest(parse_eut(eut.data, "eut"), clock))) as served:
        rack, bench = InputFile(served.rack_toml.encode(), Path("rack")), _Bench(served, clock)
        order = Order(PROCEDURE, rack=rack, eut=eut, from_python=True)
        outcome = start(order, desk / "run", RunOptions(bench, clock=clock, source=bench)).outcome
        wall_s, cpu_s = time.perf_counter() - bench.ended[0], time.process_time() - bench.ended[1]
    return (
        f"{outcome.verdict}, with its documents, {wall_s + GUARD_S:.2f} s after the last step; "
        f"{cpu_s:.2f} s of processor"
    )


def measure(desk: Path) -> Iterator[str]:
    yield _verdict(desk)
    turns = 2 * np.pi * np.arange(SECONDS * RATE_HZ) / RATE_HZ
    noise = np.random.default_rng(0).standard_normal((CHANNELS, turns.size))
    unit_s = _processor_s(partial(welch, noise, RATE_HZ))
    for kind, array in (("noise", noise), ("sine", noise + 100 * np.sin(10 * turns))):
        for hum_uv in (0, 3):
            samples = eegbench.Samples(array + hum_uv * np.sin(50.02 * turns), RATE_HZ)
            ratio = _processor_s(partial(eegbench.measure, samples, kind)) / unit_s
            yield f"{kind}, {hum_uv} µV of hum: {ratio:.1f} times Welch's {unit_s:.2f} s"
