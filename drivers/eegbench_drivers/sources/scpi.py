"""The order in which any remote-controlled DC source is set. A family supplies the words.

Each family's commands follow PyMeasure, QCoDeS and instro.
"""

from abc import abstractmethod
from typing import ClassVar

from eegbench_drivers import DcSource, Identity, SourceEntry, Text, with_unit
from eegbench_drivers.links.scpi import ScpiDriver
from eegbench_drivers.links.settings import Setting

CURRENT_LIMIT_A = 0.02


class ScpiSource(ScpiDriver[SourceEntry], DcSource):
    most_v: ClassVar[float]

    @abstractmethod
    def output(self, on: bool) -> list[Setting]: ...

    @abstractmethod
    def mode(self, volts: float) -> list[Setting]:
        """A voltage source with a current limit, on the range for this level."""

    @abstractmethod
    def level(self, volts: float) -> Setting: ...

    def channels_of(self, model: str) -> int:
        return 1

    def recognise(self, identity: Identity) -> None:
        super().recognise(identity)
        self.channels = self.channels_of(self.model) if self.model else self.entry.channel
        if self.entry.channel > self.channels:
            raise self.link.failure(
                Text(
                    "a {model} has no channel {channel}.",
                    model=identity.model,
                    channel=self.entry.channel,
                )
            )

    def safe_settings(self) -> list[Setting]:
        return self.output(False)

    def prepare(self) -> None:
        self.reset()
        self.make([*self.output(False), *self.mode(0.0), self.level(0.0)])

    def try_level(self, volts: float) -> None:
        self.off()
        self._set_level(volts)

    def apply(self, volts: float) -> None:
        self._set_level(volts)
        if self.output(True)[-1] not in self.settings.values():
            self.verify()
            self.make(self.output(True))

    def off(self) -> None:
        self.make(self.output(False))

    def _set_level(self, volts: float) -> None:
        if not (-self.most_v if self.bipolar else 0) <= volts <= self.most_v:
            raise self.fault(
                Text("{value} is outside its range. Nothing was set.", value=with_unit(volts, "V"))
            )
        mode = self.mode(volts)
        if any(self.settings.get(each.name) != each for each in mode):
            self.make([*self.output(False), self.level(0.0), *mode])  # a range change can glitch
        self.make([self.level(volts)])
