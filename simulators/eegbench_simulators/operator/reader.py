"""How the simulated operator gets a reading from the EUT's chart or screen."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from eegbench.procedure.measurands import Measurand
from eegbench.procedure.settings import Settings


@dataclass(frozen=True)
class StepWindow:
    """The stretch of the record that bears a step's number, in the bench clock's seconds."""

    step: int
    start_s: float
    stop_s: float
    settings: Settings  # of the EUT, as it recorded


class Reader(Protocol):
    def read(
        self, measurand: Measurand, channels: Sequence[str], span: StepWindow
    ) -> Sequence[float | None] | None:
        """The number to type for each channel, None for a flat one.

        None in place of the row where this reader does not know the measurand.
        """
