"""The order in which any remote-controlled generator is set. A family supplies the words."""

from abc import abstractmethod
from dataclasses import replace

import numpy as np

from eegbench_drivers import (
    Context,
    Generator,
    GeneratorEntry,
    GeneratorLimits,
    Identity,
    Text,
    Wave,
    with_unit,
)
from eegbench_drivers.generators.channel import Arb, OutputChannel, share_of_scale
from eegbench_drivers.links.scpi import ScpiDriver
from eegbench_drivers.links.settings import Setting

LOST_UPLOAD = Text(
    "The wave's upload has not arrived. Over USB it can be dropped with no error: connect the "
    "generator by LAN."
)
_NO_LEVEL = Wave("dc", 0.0, 0.0)


class ScpiGenerator(ScpiDriver[GeneratorEntry], Generator):
    """A data sheet states the floor of `accuracy` into 50 Ω. Into a high impedance it doubles."""

    most_points = 16384
    align_phases: str

    def __init__(self, entry: GeneratorEntry, context: Context) -> None:
        super().__init__(entry, context)
        self._channels = (entry.channel, 3 - entry.channel)[: 1 + entry.balanced]
        self._wave: Wave | None = None  # that it is set to, on or off
        self._arb: Arb | None = None  # that it holds
        self._on = False

    @classmethod
    def refusal(cls, wave: Wave) -> Text | str | None:
        span_v = wave.amplitude_v * share_of_scale(wave) / (2 if wave.balanced else 1)
        if wave.waveform and span_v < cls.limits.least_v:
            return Text(
                "of which the wave uses only {level}, too little for the generator",
                level=with_unit(span_v, "V", 3),
            )
        return None

    @abstractmethod
    def limits_of(self, model: str) -> GeneratorLimits:
        """`model` is one of `models`."""

    @abstractmethod
    def output(self, n: int, on: bool) -> Setting: ...

    @abstractmethod
    def connector(self, n: int, inverted: bool) -> list[Setting]:
        """High-Z, volts peak to peak, no sweep, and the polarity."""

    @abstractmethod
    def function(self, channel: OutputChannel) -> list[Setting]:
        """The shape first, as it can change the rest. Then frequency, amplitude and offset."""

    @abstractmethod
    def burst(self, n: int, on: bool) -> list[Setting]:
        """One period for each rising edge at the trigger input."""

    @abstractmethod
    def upload(self, n: int, arb: Arb) -> None: ...

    def uploaded(self, n: int, arb: Arb) -> list[Setting]:
        """What shows that an upload has arrived, beside an empty error queue."""
        return []

    def coupling(self) -> list[Setting]:
        """What two channels need before their phases can be aligned."""
        return []

    def check_headroom(self, n: int, peak_v: float) -> None:
        """Raise if something that the read-back does not show would clip this level."""

    def recognise(self, identity: Identity) -> None:
        super().recognise(identity)
        self._forget()
        self.limits = self.limits_of(self.model) if self.model else type(self).limits
        if max(self._channels) > self.limits.channels:
            raise self.link.failure(
                Text(
                    "the rack file asks for channel 2, but a {model} has only one. "
                    "Correct the rack file.",
                    model=identity.model,
                )
            )

    def safe_settings(self) -> list[Setting]:
        return self._outputs(False)

    def send_safe(self) -> None:
        self._forget()
        super().send_safe()

    def prepare(self) -> None:
        self._forget()
        self.reset()
        self.make(self._outputs(False))
        for n in self._channels:
            self.make(_of_channel(n, self.connector(n, inverted=False)))
        self.settings = {each.name: each for each in self._outputs(False)}

    def try_wave(self, wave: Wave) -> None:
        self._check(wave)
        self._set_up(wave)
        self._wave = wave

    def play(self, wave: Wave) -> None:
        self._check(wave)
        if self._on and self._wave and _same_form(wave, self._wave):
            if abs(wave.amplitude_v) > abs(self._wave.amplitude_v):
                self._check_headroom(wave)
            self.make(self._settings_for(wave))
            self._align(wave)
        else:
            self._set_up(wave)
            self.make(self._outputs(True)[: 1 + wave.balanced])
        self._wave, self._on = wave, True

    def retune(self, frequency_hz: float) -> None:
        if not (self._on and self._wave):
            raise self.fault(Text("it is off, so its frequency cannot be changed."))
        self.play(replace(self._wave, frequency_hz=frequency_hz))

    def off(self) -> None:
        self._on = False
        self.make(self._outputs(False))

    def verify(self) -> None:
        self.confirm(self.settings.values() if self._on else self._outputs(False))

    def _set_up(self, wave: Wave) -> None:
        """The output stays off until everything has been read back."""
        self.off()
        before, self._wave = self._wave, None
        if not (before and _same_form(wave, before)):
            if before and before.shape in ("dc", "arbitrary"):  # its offset could cap the amplitude
                self.send(self._settings_for(replace(_NO_LEVEL, balanced=before.balanced)))
            self._load(wave)
            self.settings = {each.name: each for each in self._outputs(False)}
        self.send(self._settings_for(wave))
        self.check_errors()
        self.confirm_sent(self.settings.values())
        self._check_headroom(wave)
        self._align(wave)

    def _load(self, wave: Wave) -> None:
        if wave.waveform and not (self._arb and self._arb.source == wave.waveform.samples):
            self._arb, arb = None, Arb(wave.waveform.samples, self.most_points)
            for n in self._channels:
                self.send(_of_channel(n, self.burst(n, False)))
                self.upload(n, arb)
                self.await_completion()
                self.check_errors()
                self.confirm(self.uploaded(n, arb))
            self._arb = arb

    def _check_headroom(self, wave: Wave) -> None:
        for part in self._parts(wave):
            self.check_headroom(part.n, abs(part.offset_v) + part.span_v / 2)

    def _align(self, wave: Wave) -> None:
        if wave.balanced and wave.shape != "dc":
            self.write(self.align_phases)
            # No query shows the phase. *OPC? may wait for a trigger, where the queue does not.
            if not (wave.triggered and self.has_error_queue):
                self.await_completion()
            self.check_errors()

    def _parts(self, wave: Wave) -> list[OutputChannel]:
        arb = self._arb if wave.waveform else None
        volts = wave.amplitude_v / (2 if wave.balanced else 1)
        if wave.shape == "dc":
            span_v, offset_v = 0.0, volts
        elif arb:
            span_v, offset_v = volts * arb.share, round(volts / 2 * arb.middle, 4)
        else:
            span_v, offset_v = volts, 0.0
        return [
            OutputChannel(n, wave.shape, wave.frequency_hz, span_v, sign * offset_v, arb)
            for n, sign in zip(self._channels[: 1 + wave.balanced], (1, -1), strict=False)
        ]

    def _settings_for(self, wave: Wave) -> list[Setting]:
        settings = self.coupling() if wave.balanced else []
        for part in self._parts(wave):
            inverted = part.n != self._channels[0] and wave.shape != "dc"  # about its offset
            burst, function = self.burst(part.n, wave.triggered), self.function(part)
            ordered = [*function, *burst] if wave.triggered else [*burst, *function]
            settings += _of_channel(part.n, [*self.connector(part.n, inverted), *ordered])
        return settings

    def _outputs(self, on: bool) -> list[Setting]:
        return [each for n in self._channels for each in _of_channel(n, [self.output(n, on)])]

    def _check(self, wave: Wave) -> None:
        limits, volts = self.limits, wave.amplitude_v / (2 if wave.balanced else 1)
        if wave.balanced and not self.entry.balanced:
            raise self.fault(
                Text(
                    "a balanced wave needs both its outputs. Connect both, and state that in the "
                    "rack file (`balanced = true`)."
                )
            )
        if (wave.shape == "arbitrary") != (wave.waveform is not None):
            raise self.fault(Text("only an arbitrary wave has samples, and it must have them."))
        samples = wave.waveform.samples if wave.waveform else (0.0,)
        if not (samples and np.all(np.abs(samples) <= 1 + 1e-9)):
            raise self.fault(
                Text("the samples of an arbitrary wave must lie within its full scale.")
            )
        if wave.shape == "dc":
            possible = abs(volts) <= limits.most_v / 2 and not wave.triggered
        else:
            possible = limits.least_v <= volts * share_of_scale(wave) and volts <= limits.most_v
            possible &= limits.lowest_hz <= wave.frequency_hz <= limits.highest_hz
        if not possible:
            level, hertz = with_unit(volts, "V"), with_unit(wave.frequency_hz, "Hz")
            raise self.fault(
                Text(
                    "{level} at {frequency} is outside its range. Nothing was set.",
                    level=level,
                    frequency=hertz,
                )
            )

    def _forget(self) -> None:
        self._wave, self._arb, self._on = None, None, False


def _same_form(one: Wave, other: Wave) -> bool:
    def form(wave: Wave) -> object:
        return wave.shape, wave.triggered, wave.balanced, wave.waveform and wave.waveform.samples

    return form(one) == form(other)


def _of_channel(n: int, settings: list[Setting]) -> list[Setting]:
    return [Setting(f"channel {n} {each.name}", *each[1:]) for each in settings]
