"""What the run's own signals show of the filters that they passed, on the typical channel.

Sines, the harmonics of other waves and the sync markers' tones give the gain at each frequency,
and slow waves give the time constant. This is done for each part of the run that has one
setting.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from eegbench.inputs import routes
from eegbench.planning.programme import NumberedStep
from eegbench.procedure.step import Stimulus
from eegbench.readouts.evidence import Evidence
from eegbench.readouts.reading import Trace
from eegbench.readouts.samples.formats.model import Samples
from eegbench.readouts.samples.locating.places import Place
from eegbench.record.entries import Marked

MOST_CHANNELS = 7
HIGHEST = 0.33  # of the sample rate: above it the converter's own filter rules
SLOW_HZ = 2.0  # below which a high-pass shows
LINEAR_HZ = 10.0  # below which a low-pass only delays
SHAPE_ERROR = 0.03  # of a wave's rms, that drift and other filters may account for
TIME_CONSTANTS_S = np.append(np.geomspace(0.003, 100, 150), math.inf)
LONGEST_S, FEWEST_LINES = 60, 20
# Power just below the corner, over what the noise's slope leads to. A first-order filter and a
# converter's roll-off leave twice this, and a second-order filter at 30 Hz for 70 Hz half of it.
LEAST_SHARE = 0.12
_PLAIN = {routes.SKIN, *routes.FEEDING}
_PADDING = 16


@dataclass
class Response:
    gains: list[tuple[float, float]] = field(default_factory=list)  # Hz, recorded over applied
    time_constants_s: list[tuple[float, float]] = field(default_factory=list)  # least and most
    zero_phase: bool = False  # a high-pass that takes from the slow harmonics, but advances none
    steep: bool = False  # The slow harmonics are shaped as no first-order high-pass shapes them.


def is_plain(numbered: NumberedStep) -> bool:
    """Whether nothing but the EUT's filters shapes its stimulus."""
    step, settings = numbered.step, numbered.step.settings
    direct = _PLAIN.issuperset(step.route) and not (step.polarization_mv or step.switch)
    return direct and (settings.mode, settings.montage) == ("electrodes", "monopolar")


def largest_waves(steps: Iterable[NumberedStep]) -> list[NumberedStep]:
    """At each frequency from the lowest, the largest plain step that is no sine."""
    shown = [(each, wave) for each in steps if (wave := each.step.stimulus) and is_plain(each)]
    by_size = sorted(shown, key=lambda pair: pair[1].amplitude_uv)
    found = {wave.frequency_hz: each for each, wave in by_size if wave.shape != "sine"}
    return [found[hertz] for hertz in sorted(found)]


def traces(place: Place, channels: Sequence[str]) -> list[Trace]:
    """Of a few channels that respond and sampled alike."""
    chosen = channels[:: math.ceil(len(channels) / MOST_CHANNELS)]
    found = [t for name in chosen if (t := place.trace(name)) and t.samples_uv.size]
    live = [each for each in found if 0 < np.ptp(each.samples_uv) < math.inf]
    return [each for each in live if each.samples_uv.size == live[0].samples_uv.size]


def of_wave(evidence: Evidence, numbered: NumberedStep) -> Response:
    """From each harmonic of a step that stands clear of the noise."""
    place, stimulus = evidence.samples.places.get(numbered), numbered.step.stimulus
    if not (place and stimulus and (found := traces(place, evidence.programme.plugged(numbered)))):
        return Response()
    rate_hz = found[0].rate_hz * found[0].time_scale
    period = rate_hz / stimulus.frequency_hz
    count = round(found[0].samples_uv.size // period * period)
    if count < 16 or stimulus.frequency_hz > HIGHEST * rate_hz:
        return Response()
    wave, noise_uv = _typical(np.array([each.samples_uv[:count] for each in found]))
    applied = _harmonics(stimulus)[: int(HIGHEST * period) + 1]
    orders = np.flatnonzero(np.abs(applied) > max(0.5, 40 * noise_uv / math.sqrt(count)))
    if not orders.size:
        return Response()
    spectrum = np.fft.rfft(wave, _PADDING * count) * 2 / count
    # The clocks' ratio is known too roughly for the highest harmonics.
    bins = np.outer(np.linspace(0.995, 1.005, 201), orders * _PADDING * count / period)
    tried = spectrum[bins.round().astype(int)]
    best = int(np.argmax(np.abs(tried).sum(axis=1) - 1e-9 * np.abs(np.arange(201) - 100)))
    lines, hertz = tried[best], np.asarray(orders * stimulus.frequency_hz, float)
    if best in (0, 200) or np.sum(np.abs(lines) ** 2) / 2 <= 0.5 * wave.var():
        return Response()
    gains = list(zip(hertz.tolist(), np.abs(lines / applied[orders]).tolist(), strict=True))
    if count < 2.5 * period:  # what is left of the settling leaks into the weak harmonics
        gains = []
    low = hertz <= LINEAR_HZ
    if stimulus.frequency_hz > SLOW_HZ or np.count_nonzero(lines[low]) < 3:
        return Response(gains)
    return replace(
        _high_pass(lines[low], applied[orders][low], orders[low], hertz[low]), gains=gains
    )


def of_mark(place: Place, channels: Sequence[str], mark: Marked, tone: int) -> Response:
    """`place` is the middle of one of its tones."""
    sizes = []
    for trace in traces(place, channels):
        times = np.arange(trace.samples_uv.size) / (trace.rate_hz * trace.time_scale)
        turns = 2 * np.pi * mark.tones_hz[tone] * times
        shapes = np.column_stack((np.cos(turns), np.sin(turns), np.vander(times, 3)))
        fit = np.linalg.lstsq(shapes, trace.samples_uv, rcond=None)[0]
        if np.std(trace.samples_uv - shapes @ fit) < 0.02 * mark.input_uv:
            sizes.append(2 * math.hypot(*fit[:2]) / mark.input_uv)
    return Response([(mark.tones_hz[tone], float(np.median(sizes)))] if sizes else [])


def gain_limits(gains: Sequence[tuple[float, float]]) -> Iterator[tuple[float, float]]:
    """The time constants that the gains at low frequencies allow. Mid-band gain is 1."""
    for hertz, gain in gains:
        if hertz <= SLOW_HZ and gain > 0.1:
            least, most = (
                g / math.sqrt(1 - g * g) / (math.tau * hertz) if g < 1 else math.inf
                for g in (min(gain, 1.0) - 0.04, gain + 0.04)
            )
            yield least, most


def near_mains(hertz: Samples, mains_hz: float) -> np.ndarray:
    """Where hum adds to a line, or a notch takes from it."""
    return np.asarray((np.abs(hertz / mains_hz - 1) < 0.15) | (np.abs(hertz - 2 * mains_hz) < 2))


def _typical(rows: Samples) -> tuple[Samples, float]:
    """The median of the channels, whatever their sign and gain, and their scatter about it."""
    rows = rows - rows.mean(axis=1, keepdims=True)
    middle = rows[np.argsort(rows.std(axis=1))[len(rows) // 2]]
    along = rows @ middle / max(float(middle @ middle), 1e-12)
    scatter = np.median((rows - np.outer(along, middle)).std(axis=1))
    return np.median(rows * np.sign(along)[:, None], axis=0), float(scatter)


def _harmonics(stimulus: Stimulus) -> np.ndarray:
    """Complex peak amplitudes in µV, by their order."""
    turns = (np.arange(8192) + 0.5) / 8192
    if stimulus.waveform:
        table = stimulus.waveform.samples
        wave = np.interp(turns, np.arange(len(table)) / len(table), table, period=1)
    elif stimulus.shape == "square":
        wave = np.where(turns < 0.5, 1.0, -1.0)
    else:
        wave = 4 * np.abs(turns - 0.5) - 1
    return np.fft.rfft(wave - wave.mean()) / wave.size * stimulus.amplitude_uv


def _high_pass(
    lines: np.ndarray, applied: np.ndarray, orders: np.ndarray, hertz: Samples
) -> Response:
    """The least and the most time constant that gives these lines, at any delay and gain."""
    s = 2j * np.pi * hertz
    misfit = _misfits(lines, applied * s / (s + 1 / TIME_CONSTANTS_S[:, None]), orders)
    if misfit.min() > SHAPE_ERROR**2:
        # A filter that is run both ways leaves the lines their phases, whatever their sizes.
        unturned = np.abs(lines) * applied / np.abs(applied)
        weak = abs(lines[0] / applied[0]) < 0.9 * abs(lines[-1] / applied[-1])
        if weak and _misfits(lines, unturned[None], orders)[0] < misfit.min() / 10:
            return Response(zero_phase=True)
    if misfit.min() > (5 * SHAPE_ERROR) ** 2:
        return Response(steep=True)
    fitting = TIME_CONSTANTS_S[misfit <= 2 * misfit.min() + SHAPE_ERROR**2]
    return Response(time_constants_s=[(float(fitting[0]), float(fitting[-1]))])


def _misfits(lines: np.ndarray, expected: np.ndarray, orders: np.ndarray) -> Samples:
    """The share of the lines' power that each row leaves unexplained, at its best delay."""
    expected = expected / np.linalg.norm(expected, axis=1, keepdims=True)
    products = np.zeros((len(expected), orders.max() + 1), complex)
    products[:, orders] = lines * expected.conj() / np.linalg.norm(lines)
    delays = max(1024, 1 << int(32 * orders.max()).bit_length())
    likeness = np.abs(np.fft.irfft(products, delays)).max(axis=1) * delays / 2
    return np.asarray(1 - likeness**2)


class NoiseBand:
    """What a step with no signal shows of the low-pass: how far its typical noise reaches."""

    def __init__(self, found: Sequence[Trace], corner_hz: float, mains_hz: float) -> None:
        self._rate_hz, self._corner_hz = found[0].rate_hz, corner_hz
        rows = np.array([each.samples_uv[: round(LONGEST_S * self._rate_hz)] for each in found])
        rows = (rows - rows.mean(axis=1, keepdims=True)) * np.hanning(rows.shape[1])
        hertz = np.fft.rfftfreq(rows.shape[1], 1 / self._rate_hz).astype(float)
        clear = ~near_mains(hertz, mains_hz)
        self._hertz = hertz[clear]
        self._power = np.median(np.abs(np.fft.rfft(rows)) ** 2, axis=0)[clear]

    @property
    def too_wide(self) -> bool:
        """Whether the noise at twice the corner is about as strong as at half of it."""
        return self._level(1.5, 2.5, top=0.45) > 0.4 * self._level(0.375, 0.625)

    @property
    def too_narrow(self) -> bool:
        """Whether it has died away below the corner, faster than 1/f noise would."""
        low, middle = self._level(0.06, 0.15), self._level(0.15, 0.35)
        return bool(self._level(0.6, 0.9) < LEAST_SHARE * middle * min(middle / low, 1.0) ** 1.4)

    def _level(self, first: float, last: float, top: float = HIGHEST) -> float:
        """Between these multiples of the corner. NaN where too few lines lie there."""
        last_hz = min(last * self._corner_hz, top * self._rate_hz)
        power = self._power[(first * self._corner_hz < self._hertz) & (self._hertz < last_hz)]
        return (float(np.median(power)) if power.size >= FEWEST_LINES else 0.0) or math.nan
