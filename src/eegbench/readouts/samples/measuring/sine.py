"""A sine's amplitude."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from eegbench.readouts.reading import Reading, Trace
from eegbench.readouts.samples.measuring import spectrum, tones
from eegbench.readouts.samples.measuring.flaws import Unmeasurable, held_at_extreme, quantisation
from eegbench.readouts.samples.measuring.steadiness import unsteadiness
from eegbench.readouts.samples.measuring.together import in_groups


@dataclass(frozen=True)
class SineFit:
    amplitude: Reading  # peak to peak
    frequency_hz: float
    unsteadiness: float


def measure_sines(traces: Sequence[Trace]) -> list[SineFit | Unmeasurable]:
    return in_groups(traces, _search, _finish)


def _search(trace: Trace) -> tones.Tone:
    return tones.find_tone(trace.samples_uv, trace.rate_hz, (2, 3))


def _finish(traces: list[Trace], found: list[tones.Tone]) -> list[SineFit | Unmeasurable]:
    rate = traces[0].rate_hz
    return [
        Unmeasurable("clipped")
        if not change and _flat_topped(tone, trace)
        else SineFit(_reading(tone, trace), (tone.frequency + tone.frequency_shift) * rate, change)
        for trace, tone, change in zip(traces, found, unsteadiness(found, rate), strict=True)
    ]


def _reading(tone: tones.Tone, trace: Trace) -> Reading:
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
    return Reading(2 * tone.amplitude, 2 * tone.amplitude_error, rounding, points=points)


def _flat_topped(tone: tones.Tone, trace: Trace) -> bool:
    """Whether a crest falls short of the fundamental's, as it does at an amplifier's rail."""
    turn = tone.phasors[1].conjugate() / tone.amplitude
    at_crest = {
        order: (phasor * turn**order).real
        for order, phasor in tone.phasors.items()
        if not spectrum.is_mains(order * tone.frequency, trace.rate_hz)
    }
    second, third = abs(at_crest.get(2, 0.0)), -at_crest.get(3, 0.0)
    if 3 in at_crest and second < 0.25 * tone.amplitude:
        second = min(second, 3 * max(third, 0.0))  # alone, it is distortion of another kind
    shortfall = second + third
    if shortfall > 0.015 * tone.amplitude + 7 * tone.amplitude_error + trace.step_uv / 2:
        return True
    # Where hum or aliasing hides the harmonics, noise still moves every crest but a rail.
    if tone.scatter_uv < 2 * trace.step_uv + 1e-3 * tone.amplitude:
        return False
    return held_at_extreme(trace.samples_uv, 0.08)
