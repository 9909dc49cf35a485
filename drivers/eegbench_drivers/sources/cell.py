"""R 89's 1.5 V cell. It is always on: the polarization routes divide, reverse and connect it."""

from eegbench_drivers import Accuracy, DcSource, Identity, RackError, Text, with_unit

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
        self.try_level(volts)

    def try_level(self, volts: float) -> None:
        level_v = NOMINAL_V if self.entry.level is None else self.entry.level
        if not abs(level_v - volts) <= TOLERANCE * volts + 1e-9:
            raise RackError(
                self.context.name,
                Text(
                    "the cell gives {value}, but {other} is needed. Check its level, and "
                    "the ratio of the polarization route (`routes.polarization`).",
                    value=with_unit(level_v, "V"),
                    other=with_unit(volts, "V"),
                ),
            )

    def prepare(self) -> None:
        """There is nothing to set, here or below."""

    def off(self) -> None: ...

    def verify(self) -> None: ...

    def close(self) -> None: ...

    def make_safe(self) -> bool:
        """Open relays are its safe state, and their board answers for them."""
        return True
