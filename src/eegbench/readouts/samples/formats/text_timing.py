"""The rate and the gaps of a text export, from its time column and its sample counter.

A gap's length comes from an even time column, or from a counter, with any whole turns that the
time stamps show it to hide. With stamps that jitter, it comes from their lasting delay, in
whole packets where those show.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from eegbench.language.text import Text
from eegbench.readouts.samples.formats import limits
from eegbench.readouts.samples.formats.limits import Unusable
from eegbench.readouts.samples.formats.model import Samples

STATE_RATE = Text(
    "State the sample rate with the file (`--rate`), or in the EUT's details (`sample_rate`)."
)
_LOWEST_RATE_HZ = 50  # that is believed of an EEG whose time column has no unit
_LONGEST_STALL_S = 0.5  # of a computer that stamps the samples as they arrive
_STAMP_WINDOW_S = 0.75  # over which jitter averages out
_CLOCK_ERROR = 0.15  # the most by which an EUT's rate differs from a computer's clock


@dataclass
class Timing:
    rate_hz: float
    breaks: dict[int, float | None] = field(default_factory=dict)  # first sample after, its time
    notes: list[Text] = field(default_factory=list)
    skips: dict[int, int] = field(default_factory=dict)  # first sample after, how many are missing

    def follow(self, counter: Samples) -> None:
        """Take in a counter, which may wrap, step by two, or count packets.

        It tells a loss exactly, but for whole turns, which only the time stamps show.
        """
        steps = np.diff(counter)
        if not (steps > 0).any():
            return
        usual = float(np.median(steps[steps > 0]))
        turn = np.ptp(counter) / usual + 1
        counts = np.where(steps < 0, steps / usual + turn, steps / usual)
        packet = 1.0
        if np.mean(steps == 0) < 0.1:  # a sample that is there twice
            self.breaks = dict.fromkeys((np.flatnonzero(steps == 0) + 1).tolist()) | self.breaks
        elif (changes := np.flatnonzero(steps)).size > 1:
            packet = float(np.median(np.diff(changes)))
        stamped, places = sorted(self.skips), np.flatnonzero(counts > 1) + 1
        limits.check_gaps(places.size)
        counted = {}
        for at in places.tolist():
            missing, reach = (counts[at - 1] - 1) * packet, _LONGEST_STALL_S * self.rate_hz
            near = stamped[bisect_left(stamped, at - reach) : bisect_left(stamped, at + reach)]
            by_stamps = sum(self.skips.pop(each, 0) for each in near)
            turns = max(round((by_stamps - missing) / (turn * packet)), 0)
            counted[at] = round(missing + turns * turn * packet)
        self.skips |= counted

    def place(self, rows: np.ndarray) -> None:
        """Give each skip its time, and count the breaks in `rows` of the file."""
        placed: dict[int, float | None] = {}
        before, time_s = 0, rows[0] / self.rate_hz
        for at in sorted({*self.breaks, *self.skips}):
            left_out = rows[at] - rows[at - 1] - 1
            ahead = rows[at - 1] - rows[before] + 1 + max(self.skips.get(at, 0), left_out)
            before, time_s = at, self.breaks.get(at) or float(time_s + ahead / self.rate_hz)
            placed[int(rows[at])] = self.breaks.get(at, time_s)
        self.breaks = placed


def timing_of(
    times: Samples,
    rows: np.ndarray,
    unit_s: float | None,
    in_file_hz: float | None,
    stated_hz: float | None,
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
        return _by_arrival(times, rows, unit_s, known)

    notes: list[Text] = []
    unit_s = unit_s or _unit(step, known, notes)
    edges = np.flatnonzero(short | long) + 1
    spans = (times[np.append(edges, len(times)) - 1] - times[np.append(0, edges)]) * unit_s
    if not spans.sum() > 0:
        return _by_arrival(times, rows, unit_s, known)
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


def _by_arrival(
    times: Samples, rows: np.ndarray, unit_s: float | None, rate_hz: float | None
) -> Timing:
    """For stamps that jitter, as a computer's do. `rows` are their places in the file."""
    steps = np.diff(times)
    if not rate_hz:
        raise Unusable(Text("its time column is uneven, so it gives no rate."), STATE_RATE)
    notes = [Text("The time stamps are uneven: they were used only to find gaps.")]
    if not (steps > 0).any():
        return Timing(rate_hz, {}, [Text("The time column does not advance and was not used.")])
    ordinary = (steps >= 0) & (steps <= 20 * np.quantile(steps[steps > 0], 0.99, method="lower"))
    unit_s = unit_s or _unit(float(steps[ordinary].mean()), rate_hz, [])
    gaps = np.abs(steps) * unit_s > max(_LONGEST_STALL_S, 1.5 * _tick(times) * unit_s)
    if (span_s := float(steps[~gaps].sum()) * unit_s) > 10:
        _require_agreement(int(np.sum(~gaps)) / span_s, rate_hz)
    edges, seconds = (np.flatnonzero(gaps) + 1).tolist(), (times - times[0]) * unit_s
    limits.check_gaps(len(edges))
    timing = Timing(rate_hz, {at: float(seconds[at]) for at in edges if steps[at - 1] < 0}, notes)
    late, near = seconds * rate_hz - rows, max(round(0.2 * rate_hz), 1)
    for first, stop in pairwise([0, *edges, len(times)]):
        if first:
            before, after = (
                late[max(first - near, 0) : first],
                late[first : min(first + near, stop)],
            )
            timing.skips[first] = round(float(np.median(after) - np.median(before)))
        found = _lasting_delays(late[first:stop], rate_hz)
        timing.skips |= {first + at: missing for at, missing in found.items()}
    return timing


def _lasting_delays(late: Samples, rate_hz: float) -> dict[int, int]:
    """Where samples were lost, and how many, from how many samples late each stamp is.

    Jitter and a computer's stalls pass, but after a loss all stamps stay later.
    """
    width = max(round(_STAMP_WINDOW_S * rate_hz), 16)
    hop = width // 4
    if late.size < 4 * width:
        return {}
    windows = np.lib.stride_tricks.sliding_window_view(late, width)[::hop]
    levels = np.median(windows, axis=1)
    rises = levels[4:] - levels[:-4]
    ranked = np.sort(rises)
    drift = float(np.median(ranked[: ranked.size * 3 // 4]))  # of one clock against the other
    scatter = drift - float(ranked[ranked.size // 16])
    least = max(4 * scatter, 0.75)
    even = late - drift / (4 * hop) * np.arange(late.size)
    places = []
    high = np.flatnonzero(np.diff(rises - drift > least, prepend=False, append=False))
    for first, stop in high.reshape(-1, 2).tolist():
        near = even[first * hop : (stop + 3) * hop + width]
        before, after = np.median(near[: width // 2]), np.median(near[-width // 2 :])
        sums = np.cumsum(near.clip(before, max(after, before)) - (before + after) / 2)
        places.append(first * hop + int(np.argmin(sums)) + 1)
    # Stamps that jitter together are a packet's, and packets are lost whole.
    moves = np.diff(late)
    starts = np.flatnonzero(np.abs(moves - np.median(moves)) > 0.6)
    packet = int(np.gcd.reduce(np.diff(starts))) if starts.size > 8 else 1
    found, borders = {}, [0, *sorted(set(places) - {late.size}), late.size]
    for start, at, stop in zip(borders, borders[1:], borders[2:], strict=False):
        before, after = even[max(start, at - 3 * width) : at], even[at : min(stop, at + 3 * width)]
        rise = float(np.median(after) - np.median(before))
        if rise > least / 2 and np.quantile(even[at : at + 3 * width], 0.2) > np.median(before):
            found[at] = max(round(rise / packet), 1) * packet
    return found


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
        notes.append(
            Text("The time column has no unit. Its step makes sense only in ms, so ms is used.")
        )
        return 1e-3
    raise Unusable(
        Text(
            'its time column has no unit. Give it the heading "time (s)" or "time (ms)". {remedy}',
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
