"""A step's channels share a stimulus and a clock, so what is found on one serves the others.

The frequency, or the edges, are searched on one typical channel, and all that agree with it are
fitted together. Those that do not agree are searched again, down to one at a time.
"""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from eegbench.readouts.reading import Trace
from eegbench.readouts.samples.formats.model import Samples
from eegbench.readouts.samples.measuring import spectrum, tones
from eegbench.readouts.samples.measuring.edges import (
    Edges,
    box_rise,
    box_width,
    middles,
    without_hum,
)
from eegbench.readouts.samples.measuring.flaws import Unmeasurable

Found = TypeVar("Found")
Fit = TypeVar("Fit")


def in_groups(
    traces: Sequence[Trace],
    search: Callable[[Trace], Found],
    finish: Callable[[list[Trace], list[Found]], Sequence[Fit | Unmeasurable]],
) -> list[Fit | Unmeasurable]:
    """Search a typical channel for a Tone or Edges, and finish it with all that are like it.

    The channels that are left over form further groups, down to one each.
    """
    samples = np.array([each.samples_uv for each in traces])
    pending = np.argsort(samples.std(axis=1), kind="stable").tolist()
    fits: dict[int, Fit | Unmeasurable] = {}
    while pending:
        leader = pending.pop(len(pending) // 2)
        group: dict[int, Found] = {}
        try:
            group[leader] = found = search(traces[leader])
            if pending:
                others = _follow(found, samples[pending], traces[leader].rate_hz)
                group |= {at: each for at, each in zip(pending, others, strict=True) if each}
            results = finish([traces[at] for at in group], list(group.values()))
            fits.update(zip(group, results, strict=True))
        except Unmeasurable as cause:
            fits[leader] = cause.with_traceback(None)
        pending = [at for at in pending if at not in fits]
    return [fits[at] for at in range(len(traces))]


def _follow(found: Found, samples: Samples, rate_hz: float) -> Sequence[Found | None]:
    if isinstance(found, Edges):
        return _same_edges(found, samples)  # type: ignore[return-value]
    assert isinstance(found, tones.Tone)
    return _same_tone(found, samples)  # type: ignore[return-value]


def _same_tone(tone: tones.Tone, samples: Samples) -> list[tones.Tone | None]:
    """For each row that the same lines fit about as well."""
    count, orders = samples.shape[1], np.array(list(tone.phasors))
    frequencies = np.append(orders * tone.frequency, tone.hum[0] if tone.hum else [])
    phasors, residuals = tones.lines_at(spectrum.without_baseline(samples), frequencies)
    sizes = np.maximum(np.abs(phasors[:, 0]), 1e-12)
    # A row's own frequency, from what a change of it would explain.
    time = 2 * np.pi * (np.arange(count) - (count - 1) / 2)
    slopes = -(phasors[:, :1] * (np.exp(1j * tone.frequency * time) * time)).imag
    shifts = (slopes * residuals).sum(axis=1) / ((slopes**2).sum(axis=1) + 1e-12)
    fitted = tones.fitted_near(tone.frequency, orders.tolist(), count)
    noises = spectrum.noise_in(spectrum.power(residuals), count, tone.frequency, fitted)
    scatters, ratios = residuals.std(axis=1), noises / max(tone.noise_uv, 1e-12)
    frequency_errors = tone.frequency_error * ratios * tone.amplitude / sizes
    alike = (
        (scatters <= np.maximum(sizes / tone.amplitude, 1) * 1.5 * tone.scatter_uv)
        & (sizes > np.maximum(12 * tone.amplitude_error * ratios, 0.5 * tone.amplitude))
        & (np.abs(shifts) < np.maximum(0.004 / count, 5 * frequency_errors))
    )
    return [
        tones.Tone(
            tone.frequency,
            dict(zip(tone.phasors, phasors[row].tolist(), strict=False)),
            residuals[row],
            float(scatters[row]),
            float(noises[row]),
            tone.amplitude_error * float(ratios[row]),
            float(frequency_errors[row]),
            (tone.hum[0], complex(phasors[row, -1])) if tone.hum else None,
            float(shifts[row]),
        )
        if alike[row]
        else None
        for row in range(len(samples))
    ]


def _same_edges(edges: Edges, samples: Samples) -> list[Edges | None]:
    """For each row that rises and falls at the same times, and nowhere else."""
    box, peaks = box_width(edges.rate_hz), np.round(edges.places + 0.5).astype(int)
    clean = without_hum(samples, edges.rate_hz, peaks)
    own, rises = box_rise(edges.samples, box), box_rise(clean, box)
    gains = rises[:, peaks] @ own[peaks] / (own[peaks] @ own[peaks])
    misses = np.abs(rises - gains[:, None] * own).max(axis=1)
    alike = np.flatnonzero(misses < 0.25 * np.abs(gains) * np.abs(own[peaks]).min())
    places = dict(zip(alike.tolist(), middles(rises[alike], peaks, box), strict=True))
    return [
        Edges(clean[row], edges.rate_hz, places[row], rises[row, peaks]) if row in places else None
        for row in range(len(samples))
    ]
