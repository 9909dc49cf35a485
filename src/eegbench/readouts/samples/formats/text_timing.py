"""The rate and the gaps of a text export, from its time column and its sample counter."""

import math
from dataclasses import dataclass, field

import numpy as np

from eegbench.language.text import Text
from eegbench.readouts.samples.formats.limits import Unusable
from eegbench.readouts.samples.formats.model import Samples

STATE_RATE = Text("State the rate with --rate, or as sample_rate in the EUT file.")
_LOWEST_RATE_HZ = 50  # that is believed of an EEG whose time column has no unit
_LONGEST_STALL_S = 0.5  # of a computer that stamps the samples as they arrive
_CLOCK_ERROR = 0.15  # the most by which an EUT's rate differs from a computer's clock


@dataclass
class Timing:
    rate_hz: float
    breaks: dict[int, float | None] = field(default_factory=dict)  # first sample after, its time
    notes: list[Text] = field(default_factory=list)


def counter_breaks(counter: Samples) -> list[int]:
    """The samples that follow a loss. A counter may wrap, step by two, or count packets."""
    steps = np.diff(counter)
    if not (steps > 0).any():
        return []
    usual = float(np.median(steps[steps > 0]))
    steps = np.where(steps < 0, steps + np.ptp(counter) + usual, steps)
    repeats = (steps == 0) & (np.mean(steps == 0) < 0.1)
    return [int(each) + 1 for each in np.flatnonzero((steps > usual) | repeats)]


def timing_of(
    times: Samples, unit_s: float | None, in_file_hz: float | None, stated_hz: float | None
) -> Timing:
    """The file's own rate comes first, then an even time column, then the user's rate."""
    steps, tick = np.diff(times), _tick(times)
    middle = float(np.median(steps))
    usual = np.abs(steps - middle) <= max(middle / 2, 1.01 * tick)
    step = float(steps[usual].mean()) if usual.any() else middle
    slack = max(step / 2, 0.999 * tick)
    short, long = steps < step - slack, steps > step + slack
    bursts = long.sum() > max(len(steps) / 100, 3) and steps[long].sum() > steps[~long].sum()
    known = in_file_hz or stated_hz
    if step <= 0 or short.sum() > max(len(steps) / 100, 3) or bursts:
        return _by_arrival(times, unit_s, known)

    notes: list[Text] = []
    unit_s = unit_s or _unit(step, known, notes)
    edges = np.flatnonzero(short | long) + 1
    spans = (times[np.append(edges, len(times)) - 1] - times[np.append(0, edges)]) * unit_s
    if not spans.sum() > 0:
        return _by_arrival(times, unit_s, known)
    rate = float((len(times) - len(spans)) / spans.sum())
    rounding = rate * (tick * unit_s * len(spans) / spans.sum() + 1e-9)
    rounded = [each for each in (known, round(rate)) if each and abs(each - rate) <= rounding]
    rate = float(rounded[0]) if rounded else rate
    if in_file_hz:
        _require_agreement(rate, in_file_hz)
    if known and abs(rate / known - 1) > 1e-3:
        used = Text("the rate above the columns") if in_file_hz else Text("the time column")
        notes.append(
            Text(
                "The time column gives {rate} samples/s, not {known}; {used} is used.",
                rate=f"{rate:.6g}",
                known=f"{known:g}",
                used=used,
            )
        )
    breaks = {int(at): float(times[at] - times[0]) * unit_s for at in edges}
    return Timing(in_file_hz or rate, dict(breaks), notes)


def _by_arrival(times: Samples, unit_s: float | None, rate_hz: float | None) -> Timing:
    """For stamps that jitter, as a computer's do. They show only long gaps."""
    steps = np.diff(times)
    if not rate_hz:
        raise Unusable(Text("its time column is uneven, so it gives no rate."), STATE_RATE)
    notes = [Text("The time stamps are uneven: they were used only to find gaps over 0.5 s.")]
    if not (steps > 0).any():
        return Timing(rate_hz, {}, [Text("The time column does not advance and was not used.")])
    ordinary = (steps >= 0) & (steps <= 20 * np.quantile(steps[steps > 0], 0.99, method="lower"))
    unit_s = unit_s or _unit(float(steps[ordinary].mean()), rate_hz, [])
    gaps = np.abs(steps) * unit_s > max(_LONGEST_STALL_S, 1.5 * _tick(times) * unit_s)
    if (span_s := float(steps[~gaps].sum()) * unit_s) > 10:
        _require_agreement(int(np.sum(~gaps)) / span_s, rate_hz)
    breaks = {int(at): float(times[at] - times[0]) * unit_s for at in np.flatnonzero(gaps) + 1}
    return Timing(rate_hz, dict(breaks), notes)


def _require_agreement(found_hz: float, rate_hz: float) -> None:
    if abs(found_hz / rate_hz - 1) > _CLOCK_ERROR:
        raise Unusable(
            Text(
                "its time column gives {found_hz} samples/s, but the stated rate is "
                "{rate_hz}. Correct whichever is wrong, or export it as EDF.",
                found_hz=f"{found_hz:.4g}",
                rate_hz=f"{rate_hz:g}",
            )
        )


def _unit(step: float, rate_hz: float | None, notes: list[Text]) -> float:
    """The seconds in one of a time column's units, where its heading names none."""
    if rate_hz:
        if step == 1:  # it counts samples, or comes to the same
            return 1 / rate_hz
        for unit_s in (1.0, 1e-3, 1e-6, 1e-9):
            if 0.5 < step * unit_s * rate_hz < 2:
                return unit_s
    if step <= 1 / _LOWEST_RATE_HZ:
        return 1.0
    if 0.1 <= step <= 1000 / _LOWEST_RATE_HZ and step != 1:
        notes.append(Text("The time column has no unit; its step makes sense only in ms."))
        return 1e-3
    raise Unusable(
        Text(
            'its time column has no unit. Head it "time (s)" or "time (ms)". {remedy}',
            remedy=STATE_RATE,
        )
    )


def _tick(times: Samples) -> float:
    """The size of the last decimal that the times were written with."""
    some = times[:: len(times) // 997 + 1]
    some = np.concatenate([some, times[:50]])
    noise = 4 * math.ulp(float(np.abs(some).max()))
    exact = (n for n in range(10) if np.abs(np.round(some, n) - some).max() <= noise)
    tick = 10.0 ** -next(exact, 10)
    # Times that nearly always step by their last decimal, and never stand still, are exact.
    steps = np.diff(times)
    unrounded = np.mean(np.abs(steps - tick) < tick / 100) > 0.98 and steps.all()
    return tick / 4 if unrounded else tick
