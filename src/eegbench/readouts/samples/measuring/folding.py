"""The mean edge of a fast square wave, from folding it on its period."""

from collections.abc import Sequence

import numpy as np

from eegbench.readouts.samples.formats.model import Samples
from eegbench.readouts.samples.measuring import spectrum
from eegbench.readouts.samples.measuring.edges import bin_means
from eegbench.readouts.samples.measuring.flaws import Unmeasurable
from eegbench.readouts.samples.measuring.mean_edge import MeanEdges, average_edges
from eegbench.readouts.samples.measuring.reading import Trace
from eegbench.readouts.samples.measuring.tones import Tone


def fold(traces: Sequence[Trace], tones: list[Tone]) -> MeanEdges:
    """For channels that were fitted at one frequency."""
    leader, rate = tones[0], traces[0].rate_hz
    samples = np.array([each.samples_uv for each in traces]) - _hum_beside(tones)
    half, count = 0.5 / leader.frequency, samples.shape[1]
    first = _rising_edge(samples[0], leader, rate)
    numbers = np.arange(np.ceil((half - 0.5 - first) / half), (count - 0.5 - first) / half - 1)
    if numbers.size < 2:
        raise Unmeasurable("too_short")
    turns = np.array([each.phasors[1] / leader.phasors[1] for each in tones])
    signs = np.outer(np.where(turns.real < 0, -1, 1), 1 - 2 * (numbers % 2))
    noise = np.array([each.noise_uv for each in tones])
    return average_edges(samples, rate, first + numbers * half, signs, half, noise)


def _rising_edge(samples: Samples, tone: Tone, rate_hz: float) -> float:
    """A high-pass filter puts it up to half a plateau after the fundamental's crossing."""
    half = 0.5 / tone.frequency
    crossing = (tone.crest() - half / 2) % (2 * half)
    numbers = np.arange(-int(crossing / half), int((samples.size - 1 - crossing) / half))
    if numbers.size < 2:
        raise Unmeasurable("too_short")
    rows = bin_means(samples - samples.mean(), crossing + numbers * half, np.linspace(0, half, 33))
    wave = (1 - 2 * (numbers % 2)) @ (rows - rows.mean() * (numbers.size % 2))
    box = min(max(round(32 * 0.02 * rate_hz / half), 2), 12)
    rise = np.convolve(np.concatenate((-wave, wave, -wave)), np.repeat([1.0, -1.0], box), "same")
    return crossing + (spectrum.summit(rise[24:52], int(np.argmax(rise[24:52]))) - 8) * half / 32


def _hum_beside(tones: list[Tone]) -> Samples | float:
    """The line that the fits took for hum, unless a higher harmonic or its alias may be there."""
    leader = tones[0]
    if leader.hum is None:
        return 0.0
    (frequency, phasor), count = leader.hum, leader.residual.size
    odd = np.arange(3, min(3 * leader.amplitude / (abs(phasor) + 1e-9), 500), 2) * leader.frequency
    if (np.abs(np.abs(odd - np.round(odd)) - frequency) * count < 0.7).any():
        return 0.0
    wave = np.exp(2j * np.pi * frequency * (np.arange(count) - (count - 1) / 2))
    return np.asarray(np.outer([each.hum[1] for each in tones if each.hum], wave).real)
