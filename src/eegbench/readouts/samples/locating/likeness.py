"""What a stimulus looks like in a spectrum, loosely enough for any of the EUT's filters."""

from dataclasses import dataclass

import numpy as np

from eegbench.procedure.stimulus import Stimulus
from eegbench.readouts.samples.locating.bursts import Burst, Guide
from eegbench.readouts.samples.measuring import spectrum

PASSED_HZ = 35.0  # above this a low-pass filter may have removed a harmonic
_FUNDAMENTALS = {"sine": 0.5, "square": 2 / np.pi, "triangle": 4 / np.pi**2}  # of peak to peak


@dataclass(frozen=True)
class Likeness:
    """A wave is followed by its carrier: the harmonic that shows its start and end best."""

    shape: str  # or "" for any plain one
    hertz: float  # of the carrier
    half_band_hz: float  # around the carrier, with no other harmonic in it
    share: float = 1.0  # the carrier's peak over the stimulus's amplitude
    others: tuple[tuple[float, float], ...] = ()  # frequency and size, over the carrier's

    @classmethod
    def plain(cls, hertz: float, shape: str = "") -> "Likeness":
        return cls(shape, hertz, min(0.9 * hertz, 0.2 * hertz + 3), _FUNDAMENTALS.get(shape, 1.0))

    @classmethod
    def of(cls, stimulus: Stimulus) -> "Likeness":
        if stimulus.waveform is None:
            return cls.plain(stimulus.frequency_hz, stimulus.shape)
        peaks = np.abs(np.fft.rfft(stimulus.waveform.samples))[1:] / len(stimulus.waveform.samples)
        carrier = int(np.flatnonzero(peaks >= 0.8 * peaks.max())[-1]) + 1
        orders = [
            int(k) + 1 for k in np.flatnonzero(peaks > 0.05 * peaks.max()) if k + 1 != carrier
        ]
        hertz, share = carrier * stimulus.frequency_hz, float(peaks[carrier - 1])
        clear_hz = min((abs(k - carrier) / carrier for k in orders), default=1.0) * hertz
        others = tuple((k / carrier, float(peaks[k - 1]) / share) for k in orders)
        half_band_hz = min(cls.plain(hertz).half_band_hz, max(0.88 * clear_hz, 0.2 * hertz))
        return cls(stimulus.shape, hertz, half_band_hz, share, others)

    def bursts(self, guide: Guide) -> list[Burst]:
        tones = guide.tones(self.hertz, self.half_band_hz)
        return [burst for burst in tones if self._shows(guide, burst)]

    def _shows(self, guide: Guide, burst: Burst) -> bool:
        part = guide.samples[guide.part(burst.start_s, burst.stop_s)]
        part = part[-round(max(20, 8 / burst.hertz) * guide.rate_hz) :]
        carrier = burst.hertz / guide.rate_hz
        if part.size * carrier < 2.5:
            return False
        lines, spacing = spectrum.amplitudes(spectrum.without_baseline(part))
        reach = round(0.7 / part.size / spacing)

        def size(ratio: float) -> float:
            at = round(ratio * carrier / spacing)
            return float(lines[max(at - reach, 0) : at + reach + 1].max(initial=0.0))

        own = size(1)
        if own < 0.5 * burst.peak_uv:
            return False
        if self.others:
            marked = [(r, s) for r, s in self.others if s > 0.25 and r * self.hertz < PASSED_HZ]
            return all(0.15 < size(ratio) / own / share < 5 for ratio, share in marked)
        # Anything much slower or faster, but for odd harmonics and hum, makes it another wave.
        ratios = np.arange(lines.size) * spacing / carrier
        width = 2.5 / (part.size * carrier)
        low, high = spectrum.mains_band(guide.rate_hz)
        foreign = (np.abs((ratios % 2) - 1) > min(width, 0.9)) & (ratios > width)
        foreign &= (ratios * carrier < low - 2 * spacing) | (ratios * carrier > high + 2 * spacing)
        if lines[foreign].max(initial=0.0) > 0.45 * own:
            return False
        if not self.shape or 3 * self.hertz > PASSED_HZ:
            return True
        third, filtered = size(3) / own, 3 * self.hertz > 12
        if self.shape == "square":
            return third > (0.06 if filtered else 0.19)
        return third < 0.19 and (self.shape == "sine" or filtered or third > 0.05)
