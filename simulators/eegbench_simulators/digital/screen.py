"""What the operator reads from a digital EUT's screen: its cursors and its spectrum."""

import math
from collections.abc import Sequence
from functools import cache, lru_cache, partial

import numpy as np

from eegbench.procedure.measurands import Measurand
from eegbench_simulators.digital.converter import FILTERED_RANGE_UV, RAW_RANGE_UV
from eegbench_simulators.digital.processing import Processing, is_stepped
from eegbench_simulators.eut.amplifier import USUAL_RATE_HZ, Amplifier
from eegbench_simulators.operator.reader import StepWindow
from eegbench_simulators.pen import eye
from eegbench_simulators.signals.linear import Reals

SCREEN_HZ = 1024.0  # the screen draws a smooth curve through the samples
MOST_POINTS = 1 << 16
PEAK_SHARE = 0.03  # of the highest peak of a spectrum, for a peak to be noticed
BASELINE_HZ = 0.3  # a peak below this is a baseline that is settling, not a wave
LEAST_WAVE_UV = 3.0  # nobody times a decay or a period on a smaller trace

Row = list[float | None]


class ScreenReader:
    def __init__(self, amplifier: Amplifier) -> None:
        self._amplifier = amplifier
        self._shared = amplifier.shared
        self._stepped = Processing(amplifier, amplifier.history.starts_s[0])
        self._stored = cache(partial(Processing, amplifier, amplifier.history.starts_s[0]))
        self._spectra = lru_cache(maxsize=1)(self._spectra_of)
        spectral = (
            "spectrum_level",
            "spectrum_frequency",
            "harmonic_amplitude",
            "harmonic_frequency",
        )
        self._own_results = dict.fromkeys(spectral, self._peaks) | {"marker_interval": self._marker}

    def read(
        self, measurand: Measurand, channels: Sequence[str], span: StepWindow
    ) -> Sequence[float | None] | None:
        read = self._own_results.get(measurand.key)
        if not (read or (eye.knows(measurand) and not measurand.shown)):
            return None
        row = (read or self._with_cursors)(measurand, channels, span)
        places = 4 if measurand.unit == "s" else 2
        return [None if value is None else round(value, places) for value in row]

    def _marker(self, measurand: Measurand, channels: Sequence[str], span: StepWindow) -> Row:
        return [float(measurand.part or 1) * (1 + self._shared.marker) * (1 + self._shared.clock)]

    def _peaks(self, measurand: Measurand, channels: Sequence[str], span: StepWindow) -> Row:
        spectra, bin_hz = self._spectra(tuple(channels), span)
        pairs = zip(channels, spectra, strict=True)
        return [self._peak(measurand, channel, each, bin_hz) for channel, each in pairs]

    def _with_cursors(self, measurand: Measurand, channels: Sequence[str], span: StepWindow) -> Row:
        traces, rate_hz = self.traces(channels, span, SCREEN_HZ)
        least_uv = LEAST_WAVE_UV if measurand.axis == "time" else 0.0
        return [eye.read(measurand, e, rate_hz) if np.ptp(e) >= least_uv else None for e in traces]

    def traces(
        self, channels: Sequence[str], span: StepWindow, rate_hz: float
    ) -> tuple[Reals, float]:
        """With their rate by the EUT's clock."""
        seconds = (span.stop_s - span.start_s) * (1 + self._shared.clock)
        count = min(round(seconds * rate_hz), MOST_POINTS)
        times = np.linspace(span.start_s, span.stop_s, count, endpoint=False)
        shown = [self._amplifier.traits[name].copy_of or name for name in channels]
        if span.stored:
            traces = self._stored(span.settings).smoothly(shown, times)
        elif is_stepped(self._amplifier):
            traces = self._stepped.smoothly(shown, times)
        else:
            traces = self._amplifier.signal(shown, times)
        coupled = span.settings.time_constant_s == math.inf
        range_uv = RAW_RANGE_UV if coupled else FILTERED_RANGE_UV
        return traces.clip(-range_uv, range_uv), count / seconds

    def _spectra_of(self, channels: tuple[str, ...], span: StepWindow) -> tuple[Reals, float]:
        """Channels × peak amplitudes in µV, and the Hz between two of them."""
        own_hz = self._amplifier.eut.sample_rate or USUAL_RATE_HZ
        traces, rate_hz = self.traces(channels, span, own_hz)
        window = np.blackman(traces.shape[1])
        size = 1 << (8 * len(window) - 1).bit_length()
        centred = traces - np.average(traces, axis=1, weights=window, keepdims=True)
        centred[np.ptp(traces, axis=1) == 0] = 0
        return np.abs(np.fft.rfft(centred * window, size)) * 2 / window.sum(), rate_hz / size

    def _peak(
        self, measurand: Measurand, channel: str, peaks_uv: Reals, bin_hz: float
    ) -> float | None:
        if not peaks_uv.any():
            return None
        index = int(peaks_uv.argmax())
        if measurand.part:  # a harmonic of the lowest peak
            middle = peaks_uv[1:-1]
            tops = (middle >= peaks_uv[:-2]) & (middle > peaks_uv[2:])
            tops[: round(BASELINE_HZ / bin_hz)] = False
            lowest = 1 + int((tops & (middle >= PEAK_SHARE * peaks_uv[index])).argmax())
            expected = min(lowest * int(measurand.part), len(peaks_uv) - 1)
            low, high = int(0.9 * expected), int(1.1 * expected) + 1
            index = low + int(peaks_uv[low:high].argmax())
        traits = self._amplifier.traits[channel]
        if measurand.unit == "Hz":
            return _summit(peaks_uv, index) * bin_hz * (1 + traits.spectrum_frequency)
        return float(peaks_uv[index]) * (1 + traits.spectrum_gain)


def _summit(sizes: Reals, index: int) -> float:
    """Where a parabola through a peak and its neighbours turns."""
    if not 0 < index < len(sizes) - 1:
        return index
    before, top, after = sizes[index - 1 : index + 2]
    if top <= max(before, after):
        return index
    return index + float((before - after) / (2 * (before - 2 * top + after)))
