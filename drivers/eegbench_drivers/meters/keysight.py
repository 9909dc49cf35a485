"""Keysight's 34401A and Truevolt meters. AC volts stop at 3 Hz, so slow waves are sampled.

The commands follow the Truevolt Operating and Service Guide, PyMeasure, QCoDeS and instro.

A 34465A or 34470A takes timed DC samples of a wave under 100 Hz, over whole periods and for at
least 0.1 s. Other meters have no sample timer. They run free over 1.3 periods or more, and the
fit finds the samples' spacing. A 34401A does so under 40 Hz. A triangle is sampled under 20 Hz
only. An arbitrary wave's level comes from its rms. A Truevolt that is set to call itself a
34401A, 34410A or 34411A is recognised by its firmware.

The 34401A's serial setting of 8N2 is PyMeasure's. That 7E2 is the factory's is not confirmed.
"""

import math
import re
from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from eegbench_drivers import (
    Accuracy,
    CalibratedEntry,
    Identity,
    SerialLine,
    Text,
    Voltmeter,
    Wave,
    with_unit,
)
from eegbench_drivers.links.cures import FOR_AN_ODD_REPLY, joined
from eegbench_drivers.links.scpi import ScpiDriver
from eegbench_drivers.links.settings import Setting, choice, figure, spelt, switch
from eegbench_drivers.meters import levels

MAINS_HZ = 55.0  # between the two, for the integration time: right to 10 % on either
DC_S = 0.06  # one power-line cycle, and another for the zero
READING_LENGTH = 17  # characters
OVERLOAD_V = 1e37
_FOR_OVERLOAD = Text("Check where its leads are, and the wiring of the box.")
_RANGES_V = (0.1, 1, 10, 100)
_PEAK_TO_PEAK_PER_RMS = {"sine": math.sqrt(8), "square": 2.0, "triangle": math.sqrt(12)}


@dataclass(frozen=True)
class Sampling:
    cycles: float  # of the mains, for one reading
    interval_s: float  # the shortest, where the meter keeps its own pace
    count: int
    seconds: float


class _Keysight(ScpiDriver[CalibratedEntry], Voltmeter):
    sampled_below_hz: ClassVar[float]
    band_header: ClassVar[str]
    settling_s: ClassVar[dict[int, float]]  # of an AC reading, by the filter in hertz

    @classmethod
    @abstractmethod
    def sampling(cls, wave: Wave) -> Sampling | None: ...

    @abstractmethod
    def pacing(self, sampling: Sampling) -> list[Setting]: ...

    @abstractmethod
    def periods_per_reading(self, volts: levels.Readings, wave: Wave, plan: Sampling) -> float: ...

    @classmethod
    def seconds_for(cls, wave: Wave) -> float | None:
        if wave.shape == "dc":
            return DC_S
        if wave.triggered:
            return None
        if band_hz := cls._band_hz(wave):
            return cls.settling_s[band_hz]
        sampling = cls.sampling(wave)
        return sampling.seconds if sampling else None

    @classmethod
    def _band_hz(cls, wave: Wave) -> int | None:
        """The AC filter, for a wave too fast to sample. A triangle's corners need more readings."""
        least_hz = 20 if wave.shape == "triangle" else cls.sampled_below_hz
        if wave.shape not in _PEAK_TO_PEAK_PER_RMS or wave.frequency_hz < least_hz:
            return None
        return 3 if wave.frequency_hz < 40 else 20

    @property
    def _on_rs232(self) -> bool:
        address = self.link.address
        return address.serial or (address.kind == "socket" and bool(self.remote_models))

    def prepare(self) -> None:
        self.reset()
        self.make([_function("DC", 10)])

    def verify(self) -> None:
        self.confirm(each for each in self.settings.values() if each.name == "function")

    def try_wave(self, wave: Wave) -> None:
        self._set_up(self._settings_for(wave))

    def measure(self, wave: Wave) -> float:
        self._set_up(self._settings_for(wave))
        seconds = self.seconds_for(wave) or 0.0
        if wave.shape == "dc":
            return float(self._read(1, seconds)[0])
        if self._band_hz(wave):
            return float(self._read(1, seconds)[0]) * _PEAK_TO_PEAK_PER_RMS[wave.shape]
        sampling = self.own_sampling(wave)
        return self._level(self._read(sampling.count, sampling.seconds), wave, sampling)

    def own_sampling(self, wave: Wave) -> Sampling:
        """That of the model that answered."""
        sampling = self.sampling(wave)
        assert sampling
        return sampling

    def whole_periods(self, volts: levels.Readings) -> levels.Readings:
        return volts

    def _settings_for(self, wave: Wave) -> list[Setting]:
        level_v = abs(wave.amplitude_v)
        if self.seconds_for(wave) is None:
            raise self.fault(
                Text(
                    "it cannot measure a wave of this shape at {frequency}.",
                    frequency=with_unit(wave.frequency_hz, "Hz"),
                )
            )
        if wave.shape == "dc":
            return [_function("DC", level_v), figure("integration", "VOLT:DC:NPLC", 1)]
        if band_hz := self._band_hz(wave):
            rms_v = level_v / _PEAK_TO_PEAK_PER_RMS[wave.shape]
            return [_function("AC", rms_v), figure("filter", self.band_header, band_hz)]
        sampling = self.own_sampling(wave)
        return [
            _function("DC", level_v / 2),
            figure("integration", "VOLT:DC:NPLC", sampling.cycles),
            *self.pacing(sampling),
            figure("sample count", "SAMP:COUN", sampling.count),
        ]

    def _level(self, volts: levels.Readings, wave: Wave, sampling: Sampling) -> float:
        if wave.shape == "square":
            return levels.square_step(volts)
        if wave.waveform:
            return 2 * float(np.std(self.whole_periods(volts)) / np.std(wave.waveform.samples))
        spacing = self.periods_per_reading(volts, wave, sampling)
        level_v = levels.peak_to_peak(volts, spacing, triangle=wave.shape == "triangle")
        return level_v / float(np.sinc(wave.frequency_hz * sampling.cycles / MAINS_HZ))

    def _set_up(self, settings: list[Setting]) -> None:
        names = [each.name for each in settings]
        if list(self.settings) != names or self.settings["function"] != settings[0]:
            self.settings = {}  # CONF sets everything else back
        if self.send(settings):
            self.check_errors()
        self.confirm(settings)

    def _read(self, count: int, seconds: float) -> levels.Readings:
        self.write("INIT")
        self.context.clock.sleep(seconds)
        serial_s = self.link.line.seconds_for(count * READING_LENGTH) if self._on_rs232 else 0.0
        lag_s = min(seconds, 10 * self.entry.timeout)
        volts = np.array(self.query_numbers("FETC?", lag_s + serial_s))
        exchange = self.link.exchange
        self.check_errors()
        self.verify()
        if len(volts) != count:
            cause = Text(
                "it gave {found} {found:reading|readings} instead of {count}.",
                found=len(volts),
                count=count,
            )
            raise self.link.failure(cause, exchange, FOR_AN_ODD_REPLY)
        if np.abs(volts).max() > OVERLOAD_V:
            cause = Text("it is overloaded: the level is far above what was set.")
            raise self.fault(joined(cause, exchange, _FOR_OVERLOAD))
        return volts


class Keysight34401(_Keysight):
    family = "a Keysight 34401A"
    models = "34401A"
    accuracy = Accuracy(percent=0.4, floor_v=1.2e-4)
    remote_models = "34401A"
    serial_lines = (SerialLine(9600, 7, "even", 2, "dtr-dsr"), SerialLine(stop_bits=2))
    sampled_below_hz = 40.0
    band_header = "DET:BAND"
    settling_s: ClassVar[dict[int, float]] = {3: 7.0, 20: 1.0}
    _FASTEST_S: ClassVar[dict[float, float]] = {100: 1 / 0.6, 10: 1 / 6, 1: 1 / 60, 0.2: 1 / 300}

    @classmethod
    def sampling(cls, wave: Wave) -> Sampling | None:
        """It has no sample timer, and holds 512 readings. 1.3 periods let the fit find the pace."""
        period_s = 1 / wave.frequency_hz
        fitting = (pair for pair in cls._FASTEST_S.items() if period_s / pair[1] >= 36)
        cycles, interval_s = next(fitting, (0.02, 0.001))
        count = max(math.ceil(1.3 * period_s / interval_s), 60)
        if wave.waveform or count > 512:
            return None
        return Sampling(cycles, interval_s, count, count * interval_s * 1.2)

    def pacing(self, sampling: Sampling) -> list[Setting]:
        return [switch("auto-zero", "ZERO:AUTO", False), figure("delay", "TRIG:DEL", 0, 1e-4)]

    def periods_per_reading(self, volts: levels.Readings, wave: Wave, plan: Sampling) -> float:
        return _pace_by_fit(volts, wave, plan)


class Keysight34465(_Keysight):
    family = "a Keysight 34460A, 34461A, 34465A or 34470A"
    models = "344(60|61|65|70)A"
    accuracy = Accuracy(percent=0.3, floor_v=1e-4)
    sampled_below_hz = 100.0
    band_header = "VOLT:AC:BAND"
    settling_s: ClassVar[dict[int, float]] = {3: 2.5, 20: 0.7}

    @classmethod
    def sampling(cls, wave: Wave) -> Sampling | None:
        """Whole periods, for at least 0.1 s, at no more than a reading a millisecond."""
        period_s = 1 / wave.frequency_hz
        per_period = min(math.floor(period_s / 0.001), 400 if wave.waveform else 100)
        if wave.waveform and per_period < 400:
            return None
        interval_s, periods = round(period_s / per_period, 6), math.ceil(0.1 / period_s)
        cycles = 1 if interval_s >= 0.05 else 0.02
        return Sampling(cycles, interval_s, per_period * periods, period_s * periods)

    @classmethod
    def drives(cls, identity: Identity) -> bool:
        """SYSTem:IDENtify makes one call itself an older model, but its firmware is its own."""
        older = re.fullmatch("344(01|10|11)A", identity.model.upper())
        return super().drives(identity) or bool(older and identity.firmware.count("-") >= 4)

    @property
    def _has_timer(self) -> bool:
        """Only a 34465A or 34470A has one, and only those call themselves a 34410A or 34411A."""
        return self.model in ("34465A", "34470A", "34410A", "34411A")

    def own_sampling(self, wave: Wave) -> Sampling:
        """With no timer it runs free, for long enough that the wave shows the pace."""
        if self._has_timer:
            return super().own_sampling(wave)
        span_s = max((2.1 if wave.waveform else 1.3) / wave.frequency_hz, 0.1)
        most = 10_000 if wave.waveform and self.model == "34461A" else 1000  # that it can hold
        cycles = next((n for n in (0.02, 0.2, 1, 10) if span_s * 60 / n <= most), 100)
        count = math.ceil(span_s * 60 / cycles)  # no reading is shorter than its integration
        return Sampling(cycles, cycles / 60, count, count * max(cycles / 50, 0.001))

    def pacing(self, sampling: Sampling) -> list[Setting]:
        no_zero = switch("auto-zero", "VOLT:DC:ZERO:AUTO", False)
        if not self._has_timer:
            return [no_zero, figure("delay", "TRIG:DEL", 0, 1e-4)]
        return [
            no_zero,
            choice("sample source", "SAMP:SOUR", "TIM", "TIMER"),
            figure("sample interval", "SAMP:TIM", sampling.interval_s, 1e-6),
        ]

    def periods_per_reading(self, volts: levels.Readings, wave: Wave, plan: Sampling) -> float:
        if self._has_timer:
            return wave.frequency_hz * plan.interval_s
        return _pace_by_fit(volts, wave, plan)

    def whole_periods(self, volts: levels.Readings) -> levels.Readings:
        return volts if self._has_timer else levels.whole_periods(volts)


def _pace_by_fit(volts: levels.Readings, wave: Wave, plan: Sampling) -> float:
    fastest = wave.frequency_hz * plan.interval_s
    return levels.find_periods_per_reading(
        volts, 0.8 * fastest, min(5 * fastest, 0.49), triangle=wave.shape == "triangle"
    )


def _function(kind: str, volts: float) -> Setting:
    """On the lowest range that leaves a tenth to spare. Each reads to 20 % over."""
    range_v = next((each for each in _RANGES_V if volts <= 1.09 * each), _RANGES_V[-1])
    words = ("VOLT", "VOLT:DC") if kind == "DC" else ("VOLT:AC",)
    return Setting("function", f"CONF:VOLT:{kind} {spelt(range_v)}", "FUNC?", words)
