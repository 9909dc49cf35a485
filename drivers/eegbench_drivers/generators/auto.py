"""The generator's family, chosen from its answer to *IDN?."""

from eegbench_drivers import (
    Accuracy,
    Context,
    Generator,
    GeneratorEntry,
    GeneratorLimits,
    Identity,
    RackError,
    Text,
    Wave,
)
from eegbench_drivers.generators.keysight import Keysight33500
from eegbench_drivers.generators.scpi import ScpiGenerator
from eegbench_drivers.known import GENERATORS
from eegbench_drivers.links.scpi_link import ScpiLink
from eegbench_drivers.links.serial_line import SerialLine


class AutoGenerator(Generator):
    replayable = True
    limits = GeneratorLimits(least_v=0.002, most_v=20, highest_hz=2e5, channels=2)
    accuracy = Accuracy(percent=1, floor_v=0.002, frequency_percent=2.5e-3)

    def __init__(self, entry: GeneratorEntry, context: Context) -> None:
        super().__init__(entry, context)
        self._link = ScpiLink(entry, context)
        self._found: ScpiGenerator | None = None

    def open(self) -> Identity:
        self._link.connect(SerialLine().as_stated(self.entry))
        identity = self._link.ask_identity() if self._link.has_answered else self._link.greet()
        self._link.has_answered = True
        family = next((each for each in GENERATORS if each.drives(identity)), None)
        self._found = family(self.entry, self.context) if family else None
        if self._found is None:
            raise self._link.failure(
                Text(
                    "{address} is a {maker} {model}, for which there is no driver. "
                    "Nothing was set. If it takes the same commands as a model that has a "
                    "driver, choose that driver. Otherwise choose to set it by hand "
                    '(`driver = "manual"`).',
                    address=self.entry.address,
                    maker=identity.maker,
                    model=identity.model,
                )
            )
        self._found.adopt(self._link, identity)
        self.limits, self.accuracy = self._found.limits, self._found.accuracy
        return identity

    def prepare(self) -> None:
        self._driver.prepare()

    @classmethod
    def refusal(cls, wave: Wave) -> Text | str | None:
        return Keysight33500.refusal(wave)

    def try_wave(self, wave: Wave) -> None:
        self._driver.try_wave(wave)

    def play(self, wave: Wave) -> None:
        self._driver.play(wave)

    def retune(self, frequency_hz: float) -> None:
        self._driver.retune(frequency_hz)

    def off(self) -> None:
        self._driver.off()

    def verify(self) -> None:
        self._driver.verify()

    def self_test(self) -> bool:
        return self._driver.self_test()

    def make_safe(self) -> bool:
        return self._found is not None and self._found.make_safe()

    def close(self) -> None:
        self._link.close()

    @property
    def _driver(self) -> ScpiGenerator:
        if self._found is None:
            raise RackError(self.context.name, Text("it is not connected."))
        return self._found
