"""Single jumps of a trace, and what follows them. Zero is the channel's centre line."""

import math
from dataclasses import dataclass

import numpy as np

from eegbench_simulators.pen.waves import Line, smoothed

EDGE_S = 0.025  # an edge and its overshoot are over in this time
APART_S = 0.2  # two jumps are no nearer than this


@dataclass(frozen=True)
class Jump:
    rise: float
    before: float  # the level that it leaves
    after: Line  # from its half-way point until the next jump, turned so that it goes up


def jumps(trace: Line, rate_hz: float) -> list[Jump]:
    """Those over 60 % of the largest, the largest first."""
    span, apart = max(round(EDGE_S * rate_hz / 2), 2), round(APART_S * rate_hz)
    levels = smoothed(trace, span // 2)
    rises = levels[span:] - levels[:-span]
    sizes = np.abs(rises)
    least = 0.6 * sizes.max()
    places = []
    while sizes[place := int(np.argmax(sizes))] > least:
        places.append(place)
        sizes[max(place - apart, 0) : place + apart] = 0
    found = []
    for place in places:
        if place < span:  # it may have begun before the step did
            continue
        end = min((other - span for other in places if other > place), default=trace.size)
        sign, before = (
            np.sign(rises[place]),
            float(trace[max(place - apart, 0) : place][-span:].mean()),
        )
        climb = sign * (trace[place : place + 2 * span] - before)
        middle = place + int(np.argmax(climb >= climb.max() / 2))
        found.append(Jump(float(rises[place]), before, sign * trace[middle:end]))
    return found


def step(trace: Line, rate_hz: float) -> float | None:
    """The height of the largest jump, with what follows it extended back to its edge."""
    settled = round(EDGE_S * rate_hz)
    for jump in jumps(trace, rate_hz):
        stretch = jump.after[settled : 5 * settled]
        if stretch.size > settled:
            at_edge = np.polyfit(np.arange(stretch.size) + settled, stretch, 1)[1]
            return float(np.sign(jump.rise) * at_edge - jump.before)
    return None


def time_constant_s(trace: Line, rate_hz: float) -> float | None:
    """Where the trace never gets to 37 %, the longest that it was watched for."""
    edge = EDGE_S * rate_hz
    falls = [
        _fall(jump.after, edge) for jump in jumps(trace, rate_hz) if jump.after.size > 2 * edge
    ]
    whole = [length for length, ended in falls if ended]
    if whole:
        return sum(whole) / len(whole) / rate_hz
    return max(falls)[0] / rate_hz if falls else None


def _fall(decay: Line, edge: float) -> tuple[float, bool]:
    """Samples from just after the overshoot to 37 % of that height, and whether it got there."""
    rough = np.count_nonzero(decay > decay.max() / math.e)
    start = round(max(edge, 0.05 * rough))
    reach = start // 5
    level = decay[start - reach : start + reach + 1].mean() / math.e
    rest = decay[start:]
    above = max(int(np.count_nonzero(rest > level)), 1)  # noise crosses both ways alike
    if above > 0.97 * rest.size:
        return float(above), False
    drop = rest[above - 1] - rest[above]
    between = min(max((rest[above - 1] - level) / drop, 0.0), 1.0) if drop > 0 else 0.5
    return above - 1 + float(between), True


def baseline_gap(trace: Line, rate_hz: float) -> float | None:
    """How far each baseline stays on the side of its own pulse, both added together."""
    rests: dict[bool, list[float]] = {True: [], False: []}
    for jump in _whole_pulses(trace, rate_hz):
        settled = smoothed(jump.after, round(EDGE_S * rate_hz))
        rests[jump.rise > 0].append(float(settled.min()))
    return sum(sum(side) / len(side) for side in rests.values()) if all(rests.values()) else None


def shows_pulses(trace: Line, rate_hz: float) -> bool:
    """Whether jumps go both ways and fall back, as those of a square wave do not."""
    pulses = _whole_pulses(trace, rate_hz)
    fall_back = all(each.after.max() - each.after[-1] > 0.4 * abs(each.rise) for each in pulses)
    return fall_back and len({each.rise > 0 for each in pulses}) == 2


def _whole_pulses(trace: Line, rate_hz: float) -> list[Jump]:
    found = jumps(trace, rate_hz)
    longest = max((jump.after.size for jump in found), default=0)
    return [jump for jump in found if jump.after.size > max(0.9 * longest, APART_S * rate_hz)]
