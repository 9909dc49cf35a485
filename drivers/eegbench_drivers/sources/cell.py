"""R 89's 1.5 V cell. It is always on: the polarization routes divide, reverse and connect it."""

from eegbench.errors import RackError
from eegbench.language.figures import figure
from eegbench.rack.roles import Accuracy, DcSource, Identity

NOMINAL_V = 1.5
TOLERANCE = 0.05


class Cell(DcSource):
    address_key = None
    bipolar = False
    reads_back = False
    accuracy = Accuracy(percent=100 * TOLERANCE)

    def open(self) -> Identity:
        return Identity("", "cell")

    def apply(self, volts: float) -> None:
        level_v = NOMINAL_V if self.entry.level is None else self.entry.level
        if not abs(level_v - volts) <= TOLERANCE * volts + 1e-9:
            raise RackError(
                self.context.name,
                f"the cell gives {figure(level_v, 'V')}, but {figure(volts, 'V')} is needed. "
                "Check its level, and the ratio of routes.polarization.",
            )

    def prepare(self) -> None:
        """There is nothing to set, here or below."""

    def off(self) -> None: ...

    def verify(self) -> None: ...

    def close(self) -> None: ...

    def make_safe(self) -> bool:
        """Open relays are its safe state, and their board answers for them."""
        return True
