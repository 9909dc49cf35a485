"""A simulation with a person at the page: they answer, and the simulated operator acts."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from eegbench import plugins
from eegbench.console.desk import Desk
from eegbench.inputs.bundle import Source
from eegbench.inputs.files import parse_eut
from eegbench.rack.clock import Clock
from eegbench.running.prompts import Answer, Notice, Progress, Prompt
from eegbench.running.simulation import Simulation, SimulationRequest


@dataclass(frozen=True)
class Assisted:
    desk: Desk
    simulation: Simulation

    def ask(self, prompt: Prompt) -> Answer | None:
        hands, desk = self.simulation.operator, self.desk
        if prompt.kind == "instruction":
            confirmed = None if desk.unattended.is_set() else desk.ask(prompt)
            done = hands.ask(prompt)
            return confirmed or done
        if desk.unattended.is_set():
            return hands.ask(prompt)
        seen = hands.ask(replace(prompt, problem=None))
        return desk.ask(prompt, seen.text if seen else None) or seen

    def tell(self, event: Progress | Notice) -> None:
        self.simulation.operator.tell(event)
        self.desk.tell(event)


@contextmanager
def simulated_rack(clock: Clock) -> Iterator[Source]:
    """Serves the simulated instruments, and yields their rack file."""
    simulator = plugins.simulator()
    eut = parse_eut(simulator.eut_toml("digital").encode(), "simulated EUT")
    with closing(simulator.start(SimulationRequest(eut, clock))) as simulation:
        yield Source(simulation.rack_toml.encode(), Path("simulated rack"))
