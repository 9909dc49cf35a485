"""What the operator reads from a digital EUT's screen: its cursors and its spectrum."""

from collections.abc import Sequence

import numpy as np

from eegbench.procedure.measurands import Measurand
from eegbench_simulators.amplifier import Amplifier
from eegbench_simulators.digital.converter import FILTERED_RANGE_UV
from eegbench_simulators.linear import Reals
from eegbench_simulators.pen import eye
from eegbench_simulators.reader import Span

SCREEN_HZ = 1024.0  # the screen draws a smooth curve through the samples
MOST_POINTS = 1 << 16
PEAK_SHARE = 0.03  # of the highest peak of a spectrum, for a peak to be noticed
_SPECTRAL = ("spectrum_level", "spectrum_frequency", "harmonic_amplitude", "harmonic_frequency")


class ScreenReader:
    def __init__(self, amplifier: Amplifier) -> None:
        self._amplifier = amplifier
        self._traits = amplifier.traits

    def read(
        self, measurand: Measurand, channels: Sequence[str], span: Span
    ) -> Sequence[float | None] | None:
        any_channel = next(iter(self._traits.values()))
        if measurand.key.startswith("marker_interval"):
            seconds = float(measurand.part or 1)
            return [round(seconds * (1 + any_channel.marker) * (1 + any_channel.clock), 4)]
        if measurand.shown and measurand.key not in _SPECTRAL:
            return None
        seconds = (span.stop_s - span.start_s) * (1 + any_channel.clock)
        count = int(min(seconds * SCREEN_HZ, MOST_POINTS))
        times = np.linspace(span.start_s, span.stop_s, count, endpoint=False)
        traces = self._amplifier.signal(channels, times).clip(-FILTERED_RANGE_UV, FILTERED_RANGE_UV)
        row: list[float | None] = []
        for channel, trace in zip(channels, traces, strict=True):
            if not np.ptp(trace):
                value = None
            elif measurand.key in _SPECTRAL:
                value = self._spectral(measurand, channel, trace, count / seconds)
            else:
                value = eye.read(measurand, trace, count / seconds)
            row.append(None if value is None else round(value, 4 if measurand.unit == "s" else 2))
        return row

    def _spectral(self, measurand: Measurand, channel: str, trace: Reals, rate_hz: float) -> float:
        window = np.blackman(len(trace))
        size = 1 << (8 * len(trace)).bit_length()
        centred = trace - np.average(trace, weights=window)
        peaks_uv = np.abs(np.fft.rfft(centred * window, size)) * 2 / window.sum()
        index = int(peaks_uv.argmax())
        if measurand.part:  # a harmonic of the lowest peak
            middle = peaks_uv[1:-1]
            tops = (middle >= peaks_uv[:-2]) & (middle > peaks_uv[2:])
            lowest = 1 + int((tops & (middle >= PEAK_SHARE * peaks_uv[index])).argmax())
            expected = min(lowest * int(measurand.part), len(peaks_uv) - 1)
            low, high = int(0.9 * expected), int(1.1 * expected) + 1
            index = low + int(peaks_uv[low:high].argmax())
        traits = self._traits[channel]
        if measurand.unit == "Hz":
            return index * rate_hz / size * (1 + traits.spectrum_frequency)
        return float(peaks_uv[index]) * (1 + traits.spectrum_gain)
