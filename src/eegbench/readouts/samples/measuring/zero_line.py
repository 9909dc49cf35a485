"""The level that a square wave decays to behind a high-pass filter."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eegbench.readouts.samples.formats.model import Samples
from eegbench.readouts.samples.measuring.edges import Edges, bin_means, integral
from eegbench.readouts.samples.measuring.flaws import Unmeasurable

LONGEST = 4.0  # plateaus; a slower decay is not extended to its crossing
LONG_PLATEAU_S = 2.0  # one that shows no decay was not too short for it


class ZeroLine(NamedTuple):
    level_uv: float
    rough: float  # the time constant, in samples
    fitted: bool  # the trace never gets there


def find_zero_lines(found: Sequence[Edges], lengths: Samples) -> list[ZeroLine | Unmeasurable]:
    """For channels with the same edges. `lengths` are those of the plateaus after them."""
    leader, rate, longest = found[0], found[0].rate_hz, int(np.argmax(lengths))
    samples, place = np.array([each.samples for each in found]), leader.places[longest]
    signs = np.array([[each.signs[longest]] for each in found])
    after = signs * samples[:, int(place) : int(place + lengths[longest]) + 1]
    feet = bin_means(samples, leader.places, np.array([-0.05, -0.025]) * rate)[..., 0]
    rested = _falls(after - signs * feet[:, [longest]], rate) < lengths[longest] / 12
    levels = np.mean([feet[:, leader.signs == s].mean(axis=1) for s in np.unique(leader.signs)], 0)
    constants = np.full(len(found), np.inf)
    if not rested.all():
        levels[~rested], constants[~rested] = _fit_decays(samples[~rested], leader, lengths)
    falls = _falls(after - signs * levels[:, None], rate)
    roughs = np.where(np.isfinite(falls) & (rested | np.isfinite(constants)), falls, constants)
    long = lengths.max() > LONG_PLATEAU_S * rate
    return [
        ZeroLine(float(level), float(rough), not rests)
        if rough < LONGEST * lengths.max()
        else Unmeasurable("no_decay" if long else "too_short")
        for level, rough, rests in zip(levels, roughs, rested, strict=True)
    ]


def _falls(after: Samples, rate_hz: float) -> Samples:
    """The first sample of each row that is under 1/e of its peak, or infinity."""
    peaks = np.argmax(after[:, : max(int(0.08 * rate_hz), 3)], axis=1)[:, None]
    fallen = after < np.take_along_axis(after, peaks, 1) / np.e
    fallen &= np.arange(after.shape[1]) > peaks
    return np.where(fallen.any(axis=1), np.argmax(fallen, axis=1), np.inf)


def _fit_decays(samples: Samples, edges: Edges, lengths: Samples) -> tuple[Samples, Samples]:
    """Fit the plateaus with the equation of a first- or second-order high-pass filter.

    Returns each row's zero line and time constant, which is infinite where it does not decay.
    """
    rate, unit, means = edges.rate_hz, float(lengths.max()), samples.mean(axis=1)
    level = samples - means[:, None]
    once = integral(level) / unit
    time = np.broadcast_to(np.arange(samples.shape[1]) / unit, samples.shape)
    series = (level, once, time, integral(once) / unit, time**2 / 2)
    starts = np.concatenate(([0], edges.places + 0.08 * rate)).astype(int)
    stops = np.concatenate(([edges.places[0] - 0.03 * rate], edges.places + lengths)).astype(int)
    box = max(int(unit / 40), 1)
    parts = []
    for start, stop in zip(starts, stops, strict=True):
        if (count := (stop - start) // box) >= 2:
            pieces = (
                each[:, start : start + count * box].reshape(-1, count, box) for each in series
            )
            part = np.stack([each.mean(axis=2) for each in pieces], axis=2)
            parts.append(part - part.mean(axis=1, keepdims=True))
    if not parts:
        raise Unmeasurable("too_short")
    table = np.concatenate(parts, axis=1)
    values, designs = table[..., :1], (table[..., 1:3], table[..., 1:])
    fits = [np.linalg.pinv(design) @ values for design in designs]
    misfits = [((values - d @ f) ** 2).sum(axis=(1, 2)) for d, f in zip(designs, fits, strict=True)]
    first, second = (each[..., 0].T for each in fits)
    curved = (misfits[1] < misfits[0] / 4) & (-second[2] > 0.05 * second[0] ** 2)
    pull, push = np.where(curved, second[2:], first)
    decays = pull < -1e-9
    constants = unit / np.maximum(-np.where(curved, second[0], first[0]), 1e-9)
    return means - push / np.where(decays, pull, np.inf), np.where(decays, constants, np.inf)
