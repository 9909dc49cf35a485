"""The evoked potentials as waves: reconstructed from their tables, or from a lab's samples."""

import math
from collections.abc import Sequence
from functools import cache
from itertools import accumulate, pairwise

import numpy as np
from numpy.typing import NDArray

from eegbench_sequences import InputError, Stimulus, Text, Waveform, figure
from eegbench_sequences.r50_2_087.appendix import POTENTIALS, Potential
from eegbench_sequences.r50_2_087.pku import UV_PER_V

Curve = NDArray[np.float64]

SAMPLES = 4000  # in an epoch. Every generator takes as many.
# A generator ignores a trigger while it plays, and the EUT varies its stimulus period at random.
# So a wave lasts no more than this share of the period, which shortens only P300's.
SHARE_OF_PERIOD = 0.88
# The share of a tolerance that a lab's own wave may use up.
SHARE_OF_TOLERANCE = 0.25
# An arc that ends on the level baseline must be this much longer to keep its crest symmetrical.
TAIL = 1.25


def evoked_stimulus(
    potential: Potential, level_v: float, own: Sequence[float] | None = None
) -> Stimulus:
    """One sweep for each trigger. `own` is one epoch from the stimulus on, in any scale."""
    if own is None:
        waveform = _reconstructed(potential.programme)
    else:
        waveform = Waveform(potential.wave_name, _in_full_scale(potential, own), "supplied")
    return Stimulus("arbitrary", level_v * UV_PER_V, 1 / _playing_s(potential), waveform, True)


def components_of(
    potential: Potential, curve: Curve, seconds: float
) -> tuple[list[float], list[float]]:
    """The latencies in ms and the amplitudes of a noiseless curve that lasts `seconds`."""
    per_ms = len(curve) / seconds / 1e3
    nominal = [ms for ms, _ in potential.latencies_ms.values()]
    middles = [(first + second) / 2 for first, second in pairwise(nominal)]
    edges = [max(2 * nominal[0] - middles[0], 0), *middles, 2 * nominal[-1] - middles[-1]]
    latencies, levels = [], []
    for name, (start_ms, stop_ms) in zip(potential.components, pairwise(edges), strict=True):
        start = round(start_ms * per_ms)
        part = _sign(name) * curve[start : round(stop_ms * per_ms) + 1]
        summit = np.flatnonzero(part == part.max())  # flat, in a wave from an 8-bit ROM
        latencies.append(float(start + summit.mean()) / per_ms)
        levels.append(float(part.max()))
    return latencies, [first + second for first, second in pairwise(levels)]


def _sign(component: str) -> int:
    return 1 if component.startswith("P") else -1


def _playing_s(potential: Potential) -> float:
    return min(potential.epoch_s, SHARE_OF_PERIOD / potential.rate_hz)


def _playing_times_ms(potential: Potential) -> Curve:
    count = round(SAMPLES * _playing_s(potential) / potential.epoch_s)
    return np.linspace(0, 1e3 * potential.epoch_s, SAMPLES, endpoint=False)[:count]


def _centred(potential: Potential, curve_uv: Curve) -> Curve:
    """In units of the generator's full scale, at the table's first level."""
    half_scale_uv = min(potential.amplitudes_uv) * UV_PER_V / 2
    return (curve_uv - float(curve_uv.max() + curve_uv.min()) / 2) / half_scale_uv


def _small_amplitudes(potential: Potential) -> tuple[tuple[float, float], ...]:
    return potential.amplitudes_uv[min(potential.amplitudes_uv)]


@cache
def _reconstructed(programme: str) -> Waveform:
    potential = next(each for each in POTENTIALS if each.programme == programme)
    times = [ms for ms, _ in potential.latencies_ms.values()]
    sizes = [uv for uv, _ in _small_amplitudes(potential)]
    rises = [_sign(name) * uv for name, uv in zip(potential.components[1:], sizes, strict=True)]
    # The baseline, at 0, lies half-way between the first two components. The curve leaves it and
    # returns to it as sharply as it turns at the neighbouring component.
    levels = list(accumulate(rises, initial=-rises[0] / 2))
    onset = times[0] - TAIL * (times[1] - times[0]) * math.sqrt(abs(levels[0]) / sizes[0])
    end = times[-1] + TAIL * (times[-1] - times[-2]) * math.sqrt(abs(levels[-1]) / sizes[-1])
    at_ms = _playing_times_ms(potential)
    knots_ms = np.array([max(onset, 0), *times, min(end, at_ms[-1])])
    curve = _through(knots_ms, np.array([0, *levels, 0]), at_ms)
    samples = tuple(_centred(potential, curve).tolist())
    return Waveform(potential.wave_name, samples, "reconstructed")


def _through(times: Curve, levels: Curve, at: Curve) -> Curve:
    """Quintic arcs that turn at each knot, with the same curvature on both of its sides.

    Half cosines would give lopsided peaks, which a low-pass or a marker's smoothing moves.
    """
    spans, rises = np.diff(times), np.diff(levels)
    steepness = np.abs(rises) / spans**2
    before, after = steepness[:-1], steepness[1:]
    # A half cosine's curvature, averaged over the two sides, short of making an arc overshoot.
    inner = np.minimum(np.pi**2 / 2 * np.sqrt(before * after), 12 * np.minimum(before, after))
    curvature = np.pad(inner, 1)
    arc = np.clip(np.searchsorted(times, at, side="right") - 1, 0, len(spans) - 1)
    x = np.clip((at - times[arc]) / spans[arc], 0, 1)
    bend = (curvature[arc] * (1 - x) - curvature[arc + 1] * x) / steepness[arc]
    shape = x**3 * (10 - 15 * x + 6 * x**2) + bend * (x * (1 - x)) ** 2 / 2
    curve: Curve = levels[arc] + rises[arc] * shape
    return curve


def _in_full_scale(potential: Potential, own: Sequence[float]) -> tuple[float, ...]:
    """Scale a lab's samples to the table, and refuse a wave that would spoil the verdict."""
    if len(own) < 64:
        raise _refusal(potential, Text("It needs 64 or more samples."))
    own_ms = np.arange(len(own)) * (1e3 * potential.epoch_s / len(own))
    curve = np.interp(_playing_times_ms(potential), own_ms, own)
    latencies, sizes = components_of(potential, curve, _playing_s(potential))
    printed = _small_amplitudes(potential)
    if min(sizes) <= 0:
        raise _refusal(potential, "")
    scale = float(np.mean([uv / size for (uv, _), size in zip(printed, sizes, strict=True)]))
    found = (
        *zip(potential.components, latencies, potential.latencies_ms.values(), strict=True),
        *zip(map("-".join, potential.pairs), np.multiply(sizes, scale), printed, strict=True),
    )
    for name, value, (nominal, tolerance) in found:
        if abs(value - nominal) > SHARE_OF_TOLERANCE * tolerance:
            unit = "µV" if "-" in name else "ms"
            cause = Text(
                "It has {name} at {value}, not {nominal}. That error would be counted "
                "against the EUT.",
                name=name,
                value=figure(value, unit, 3),
                nominal=figure(nominal, unit),
            )
            raise _refusal(potential, cause)
    samples = _centred(potential, curve * scale)
    if samples.max() > 1:
        raise _refusal(potential, Text("It has a peak beyond the generator's full scale."))
    return tuple(samples.tolist())


def _refusal(potential: Potential, cause: Text | str) -> InputError:
    return InputError(
        Text(
            "The lab's own wave (`waveforms.{key}`) is not the wave of Table {table}. {cause} Its "
            "file must hold the {epoch} from the stimulus on, with P components positive.",
            key=potential.programme,
            table=potential.table,
            cause=cause,
            epoch=figure(1e3 * potential.epoch_s, "ms"),
        )
    )
