"""Operators who are not a person at a terminal."""

from dataclasses import dataclass

from eegbench.running.prompts import Answer, Notice, Operator, Progress, Prompt
from eegbench.running.simulation import Simulation


@dataclass(frozen=True)
class Unattended:
    """Nobody is there."""

    def ask(self, prompt: Prompt) -> Answer | None:
        return None

    def tell(self, event: Progress | Notice) -> None:
        pass


@dataclass(frozen=True)
class Rehearsal:
    """The simulated operator does the work, and the user watches."""

    watcher: Operator
    simulation: Simulation

    def ask(self, prompt: Prompt) -> Answer | None:
        return self.simulation.operator.ask(prompt)

    def tell(self, event: Progress | Notice) -> None:
        self.simulation.operator.tell(event)
        self.watcher.tell(event)
