"""A sine's amplitude, and whether a sine explains the trace.

It is a least-squares fit with the frequency free, beside two harmonics, hum and a baseline that
settles. Samples that lie far from the fit add their whole effect on the size to its
uncertainty.

A sine is clipped if its samples pile up on the highest or lowest code where the fitted wave
would move them on. It is also clipped if a sine between two rails fits it as well as nine
harmonics do, as when noise is added after the rail. Any other shape is distortion, at any phase
of any harmonic.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eegbench.readouts.reading import Reading, Trace
from eegbench.readouts.samples.formats.model import Samples
from eegbench.readouts.samples.measuring import spectrum, tones
from eegbench.readouts.samples.measuring.flaws import (
    Unmeasurable,
    code_step,
    held_at_extreme,
    quantisation,
)
from eegbench.readouts.samples.measuring.losses import FEWEST_SKIPS, skipped_samples
from eegbench.readouts.samples.measuring.steadiness import unsteadiness
from eegbench.readouts.samples.measuring.together import in_groups

DISTORTED = 0.015  # the harmonics' share of the fundamental, from which it is reported
LEAST = 1e-4  # of the size: a standard uncertainty for departures that hide in the noise
_PHASES = np.exp(2j * np.pi * np.arange(128) / 128)


@dataclass(frozen=True)
class SineFit:
    amplitude: Reading  # peak to peak
    frequency_hz: float
    unsteadiness: float
    distortion: float = 0.0  # the second and third harmonics, as a share of the fundamental


def measure_sines(traces: Sequence[Trace]) -> list[SineFit | Unmeasurable]:
    return in_groups(traces, _search, _finish)


def _search(trace: Trace) -> tones.Tone:
    return tones.find_tone(trace.samples_uv, trace.rate_hz, (2, 3))


def _finish(traces: list[Trace], found: list[tones.Tone]) -> list[SineFit | Unmeasurable]:
    changes = unsteadiness(found, traces[0].rate_hz)
    return [_fit(*each) for each in zip(traces, found, changes, strict=True)]


def _fit(trace: Trace, tone: tones.Tone, change: float) -> SineFit | Unmeasurable:
    harmonics = {
        order: phasor
        for order, phasor in tone.phasors.items()
        if order > 1 and not spectrum.is_mains(order * tone.frequency, trace.rate_hz)
    }
    size = math.hypot(*map(abs, harmonics.values()))
    distorted = size > DISTORTED * tone.amplitude + 7 * tone.amplitude_error + trace.step_uv / 2
    if not change and (_rests_on_a_code(tone, trace) or (distorted and _cut_off(tone))):
        return Unmeasurable("clipped")
    if skipped_samples(tone).size >= FEWEST_SKIPS:
        return Unmeasurable("unsteady")
    doubt = math.hypot(_by_outliers(tone), LEAST * 2 * tone.amplitude)
    if distorted:  # a ruler would give the height from crest to trough
        wave = sum(each * _PHASES**k for k, each in {1: tone.phasors[1], **harmonics}.items())
        doubt = math.hypot(doubt, (np.ptp(np.real(wave)) - 2 * tone.amplitude) / 2)
    frequency_hz = (tone.frequency + tone.frequency_shift) * trace.rate_hz
    distortion = distorted * size / tone.amplitude
    return SineFit(_reading(tone, trace, doubt), frequency_hz, change, distortion)


def _by_outliers(tone: tones.Tone) -> float:
    """How far the samples that the fit does not explain have moved the peak-to-peak size."""
    misses, count = np.abs(tone.residual), tone.residual.size
    places = np.flatnonzero(misses > 6.5 * spectrum.median(misses))
    if places.size == 0:
        return 0.0
    waves = np.cos(2 * np.pi * tone.frequency * (places - tone.crest()))
    return abs(float(tone.residual[places] @ waves)) * 4 / count


def _reading(tone: tones.Tone, trace: Trace, doubt: float) -> Reading:
    samples = trace.samples_uv
    crest, half = tone.crest(), 0.5 / tone.frequency
    first = crest + 2 * half * int(max(samples.size / 2 - crest - half, 0) / (2 * half))
    cycle = samples[int(first) : int(first + 2 * half) + 1]
    middle = float(cycle.sum()) / max(cycle.size, 1)
    points = (
        (first / trace.rate_hz, middle + tone.amplitude),
        ((first + half) / trace.rate_hz, middle - tone.amplitude),
    )
    # A sine that crosses many steps of the converter averages their rounding.
    crossed = min(2 * tone.amplitude / trace.step_uv, half) if trace.step_uv else 1.0
    rounding = quantisation(trace, tone.scatter_uv) / math.sqrt(max(crossed, 1.0))
    resolution = math.hypot(rounding, doubt)
    return Reading(2 * tone.amplitude, 2 * tone.amplitude_error, resolution, points=points)


def _rests_on_a_code(tone: tones.Tone, trace: Trace) -> bool:
    """Whether samples pile up on the highest or lowest code, where the wave would move them on."""
    samples = trace.samples_uv
    for upright in (samples, -samples):
        top = upright == upright.max()
        if (count := np.count_nonzero(top)) < 6:
            continue
        below = upright[~top]
        piled = count >= 8 * np.count_nonzero(below == below.max())
        if piled or held_at_extreme(samples, 0.08):
            step = code_step(trace, np.unique(samples))
            if np.ptp(_unexplained(tone)[top]) > 3 * step + 1e-3 * tone.amplitude:
                return True
    return False


def _unexplained(tone: tones.Tone) -> Samples:
    """What is left once the first nine harmonics are taken out."""
    orders = np.arange(1.0, min(10, max(tone.residual.size // 8, 2)))
    return np.asarray(tones.lines_at(tone.residual[None], orders * tone.frequency)[1][0])


def _cut_off(tone: tones.Tone) -> bool:
    """Whether a sine between two rails explains the trace as well as any harmonics do.

    That is an amplifier which clips ahead of its noise, so that no one code holds the crests.
    """
    time = np.arange(tone.residual.size) - (tone.residual.size - 1) / 2
    turning = np.exp(2j * np.pi * tone.frequency * time)
    wave = tone.residual + sum(each * turning**k for k, each in tone.phasors.items()).real
    phase = turning * tone.phasors[1] / tone.amplitude
    flanks, crests = np.abs(phase.real) < 0.45, (phase.real < -0.95, phase.real > 0.95)
    if min(map(np.count_nonzero, (flanks, *crests))) < 4:
        return False
    rows = np.column_stack((np.ones(time.size), phase.real, phase.imag))
    sine = rows @ np.linalg.lstsq(rows[flanks], wave[flanks])[0]
    rails = [
        wave[each].mean() if side * (sine - wave)[each].mean() > 0.01 * tone.amplitude else None
        for each, side in zip(crests, (-1, 1), strict=True)
    ]
    if rails == [None, None]:
        return False
    left = spectrum.without_baseline(wave - np.clip(sine, *rails))
    if tone.hum:  # which may be one of the harmonics
        left = tones.lines_at(left[None], np.array([tone.hum[0]]))[1][0]
    return bool(left.std() < 1.15 * _unexplained(tone).std())
