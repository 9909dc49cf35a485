"""A simulation with a person at the page: they answer, and the simulated operator acts."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from eegbench.inputs.files import parse_eut
from eegbench.planning.bundle import InputFile
from eegbench.rack.clock import Clock
from eegbench.running.prompts import Answer, Notice, Progress, Prompt
from eegbench.running.simulation import Simulation, SimulationRequest, find_simulator
from eegbench.ui.console.prompt_board import PromptBoard


@dataclass(frozen=True)
class Assisted:
    board: PromptBoard
    simulation: Simulation

    def ask(self, prompt: Prompt) -> Answer | None:
        hands, board = self.simulation.operator, self.board
        if prompt.kind == "instruction":
            confirmed = None if board.unattended.is_set() else board.ask(prompt)
            done = hands.ask(prompt)
            return confirmed or done
        if board.unattended.is_set():
            return hands.ask(prompt)
        seen = hands.ask(replace(prompt, problem=None))
        return board.ask(prompt, seen.text if seen else None) or seen

    def tell(self, event: Progress | Notice) -> None:
        self.simulation.operator.tell(event)
        self.board.tell(event)


@contextmanager
def simulated_rack(clock: Clock) -> Iterator[InputFile]:
    """Serves the simulated instruments, and yields their rack file."""
    simulator = find_simulator()
    eut = parse_eut(simulator.eut_toml("digital").encode(), "simulated EUT")
    with closing(simulator.start(SimulationRequest(eut, clock))) as simulation:
        yield InputFile(simulation.rack_toml.encode(), Path("simulated rack"))
