"""The edges of a slow square wave, found one by one."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from eegbench.readouts.reading import Trace
from eegbench.readouts.samples.formats.model import Samples
from eegbench.readouts.samples.measuring import spectrum
from eegbench.readouts.samples.measuring.flaws import Unmeasurable

SHORTEST_PLATEAU_S = 0.21  # faster waves are folded on their period instead
BOX_S = 0.0185  # a mean over this time takes out most hum


@dataclass(frozen=True)
class Edges:
    samples: Samples  # without hum
    rate_hz: float
    places: Samples  # in samples
    sizes: Samples  # signed, and only roughly the height

    @cached_property
    def signs(self) -> Samples:
        return np.sign(self.sizes)

    def regular(self) -> bool:
        """Whether they alternate, keep their size and period, and fill the trace."""
        if (self.signs[1:] == self.signs[:-1]).any():
            return False
        if self.places.size < 3:
            return True
        periods = self.places[2:] - self.places[:-2]
        slack = 2 + 0.01 * periods.mean() + 0.01 * self.rate_hz
        bare = max(self.places[0], self.samples.size - self.places[-1])
        longest = np.diff(self.places).max()
        return bool(np.ptp(periods) <= slack and bare <= longest + slack + 0.08 * self.rate_hz)

    def period(self) -> tuple[float, float]:
        """In samples, with its standard uncertainty, from a line through like edges."""
        count = self.places.size
        if count == 2:  # it takes an even duty cycle on trust
            return 2 * float(np.diff(self.places)[0]), 0.02 * float(np.diff(self.places)[0])
        number, places = np.arange(count) / 2, self.places.copy()
        for like in (slice(0, None, 2), slice(1, None, 2)):
            number[like] -= number[like].mean()
            places[like] -= places[like].mean()
        period = number @ places / (number @ number)
        variance = ((places - period * number) ** 2).sum() / max(count - 3, 1)
        return float(period), float(np.sqrt(variance / (number @ number)))


def find_edges(samples: Samples, rate_hz: float, *, slow: bool = True) -> Edges | None:
    """None where the trace has no sharp edges that are far apart.

    Unless the signal is known to be `slow`, a large line in the mains band is taken for it.
    """
    box = box_width(rate_hz)
    if samples.size < 12 * box:
        return None
    rise = box_rise(samples, box)
    size = np.abs(rise)
    if np.count_nonzero(size > 0.6 * size.max()) > 0.16 * size.size:
        if spectrum.find_hum(samples - samples.mean(), rate_hz) is None:
            return None
        rise = box_rise(_smooth(samples, box), box)  # hum as large as the edges
        size = np.abs(rise)
        if np.count_nonzero(size > 0.6 * size.max()) > 0.2 * size.size:
            return None
    peaks = _peaks(size, box, rate_hz)
    if peaks is None:
        return None
    clean = without_hum(samples, rate_hz, peaks)
    if not slow and np.abs(samples - clean).max() > spectrum.LARGEST_HUM_UV * 1.5 + size.max() / 2:
        return None
    rise = box_rise(clean, box)
    size = np.abs(rise)
    peaks = _peaks(size, box, rate_hz)
    if peaks is None or size[peaks].min() < 7 * spectrum.median(size):
        return None
    return Edges(clean, rate_hz, middles(rise, peaks, box), rise[peaks])


def require_edges(trace: Trace) -> Edges:
    edges = find_edges(trace.samples_uv, trace.rate_hz)
    if edges is None:
        raise Unmeasurable("no_signal")
    return edges


def box_width(rate_hz: float) -> int:
    return max(round(BOX_S * rate_hz), 1)


def _smooth(samples: Samples, box: int) -> Samples:
    padded = np.pad(samples, (box // 2, box - 1 - box // 2), mode="edge")
    return np.convolve(padded, np.full(box, 1 / box), "valid")


def box_rise(samples: Samples, box: int) -> Samples:
    """The mean of the box that starts at each sample, less that of the box before it."""
    count = samples.shape[-1]
    total = np.zeros((*samples.shape[:-1], count + 1))
    np.cumsum(samples - samples[..., :1], axis=-1, out=total[..., 1:])
    rise = np.zeros(samples.shape)
    rise[..., box : count - box + 1] = (
        total[..., 2 * box :] - 2 * total[..., box:-box] + total[..., : -2 * box]
    )
    return rise / box


def _peaks(size: Samples, box: int, rate_hz: float) -> np.ndarray | None:
    high = np.flatnonzero(size > 0.45 * size.max())
    if high.size == 0:
        return None
    # The fall behind a short time constant belongs to the edge before it.
    groups = np.split(high, np.flatnonzero(np.diff(high) > 0.07 * rate_hz + 1) + 1)
    if max(group[-1] - group[0] for group in groups) > 0.15 * rate_hz + 2:
        return None
    peaks = np.array([g[np.argmax(size[g] > 0.75 * size[g].max())] for g in groups])
    peaks = np.array([peak + np.argmax(size[peak : peak + box + 1]) for peak in peaks])
    if peaks.size > 1 and spectrum.median(np.diff(peaks)) < SHORTEST_PLATEAU_S * rate_hz:
        return None
    margin = 0.05 * rate_hz + 1
    peaks = peaks[(peaks >= margin) & (peaks < size.size - margin)]
    return peaks if peaks.size else None


def middles(rises: Samples, peaks: np.ndarray, box: int) -> Samples:
    """The centre of the top half of each pulse, in each row of `rises`."""
    around = np.clip(peaks[:, None] + np.arange(-2 * box, 2 * box + 1), 0, rises.shape[-1] - 1)
    tops = np.maximum(rises[..., around] / rises[..., peaks, None] - 0.5, 0)
    return np.asarray((tops * around).sum(axis=-1) / tops.sum(axis=-1) - 0.5)


def without_hum(samples: Samples, rate_hz: float, edges: np.ndarray) -> Samples:
    """Take out the hum that shows between the edges, at most 4 s at a time as it wanders.

    Several rows share its frequency.
    """
    lag, count = max(round(rate_hz / 110), 1), samples.shape[-1]
    clean = np.array(samples, ndmin=2)
    slope = np.zeros(clean.shape)
    slope[:, lag:] = clean[:, lag:] - clean[:, :-lag]
    keep = np.ones(count, bool)
    keep[:lag] = False
    for edge in edges:
        keep[max(int(edge - 0.04 * rate_hz), 0) : int(edge + 0.08 * rate_hz) + lag] = False
    slope *= keep
    loudest = int(np.argmax((slope**2).sum(axis=1)))
    borders = np.linspace(0, count, int(count / rate_hz / 4) + 2).astype(int)
    for start, stop in pairwise(borders):
        seen = slope[:, start:stop]
        frequency = spectrum.find_hum(seen[loudest], rate_hz)
        if frequency is None and len(seen) > 1:
            frequency = spectrum.find_hum(seen.mean(axis=0), rate_hz)
        if frequency is None:
            continue
        wave = np.exp(2j * np.pi * frequency * np.arange(stop - start))
        waves = np.array([wave, wave * np.linspace(-1, 1, wave.size)])
        slopes = waves * (1 - np.exp(-2j * np.pi * frequency * lag)) * keep[start:stop]
        rows = np.concatenate((slopes.real, slopes.imag))
        values = np.linalg.solve(rows @ rows.T + 1e-3 * np.eye(4), rows @ seen.T)
        clean[:, start:stop] -= values.T @ np.concatenate((waves.real, waves.imag))
    return clean.reshape(samples.shape)


def integral(samples: Samples) -> Samples:
    """The running integral at each sample, by trapezoids."""
    return np.cumsum(samples, axis=-1) - samples / 2


def bin_means(samples: Samples, places: Samples, borders: Samples) -> Samples:
    """For each place, a row of the means between `borders`, which count samples from it."""
    sums = spectrum.sums_up_to(samples, places[:, None] + borders + 0.5)
    return np.asarray((sums[..., 1:] - sums[..., :-1]) / (borders[1:] - borders[:-1]))
