"""The period of any regular wave.

It comes from every cycle: from a line through the edges of a slow square, and otherwise from
the fitted frequency.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from eegbench.readouts.reading import Reading, Trace
from eegbench.readouts.samples.measuring.edges import Edges, find_edges
from eegbench.readouts.samples.measuring.flaws import Unmeasurable
from eegbench.readouts.samples.measuring.steadiness import unsteadiness
from eegbench.readouts.samples.measuring.together import in_groups
from eegbench.readouts.samples.measuring.tones import Tone, find_tone


@dataclass(frozen=True)
class Period:
    """From every cycle in a trace. All is in samples."""

    trace: Trace
    length: float
    error: float
    start: float  # of the first cycle
    timing: float  # how far the sampling may move the length

    def cycles(self, count: int) -> Reading:
        samples, rate = self.trace.samples_uv, self.trace.rate_hz
        shown = min(count, int((samples.size - 1 - self.start) / self.length))
        places = (min(self.start, samples.size - 1), self.start + shown * self.length)
        points = tuple(
            (at / rate, float(samples[min(round(at), samples.size - 1)])) for at in places
        )
        seconds = count / rate
        return Reading(
            self.length * seconds, self.error * seconds, self.timing * seconds, points=points
        )


def measure_periods(traces: Sequence[Trace]) -> list[Period | Unmeasurable]:
    return in_groups(traces, _search, _finish)


def _search(trace: Trace) -> Edges | Tone:
    samples, rate = trace.samples_uv, trace.rate_hz
    return find_edges(samples, rate, slow=False) or find_tone(samples, rate, (3, 5, 7))


def _finish(traces: list[Trace], found: list[Edges | Tone]) -> list[Period | Unmeasurable]:
    tones = [each for each in found if isinstance(each, Tone)]
    if not tones:
        return [
            _from_edges(t, e) for t, e in zip(traces, found, strict=True) if isinstance(e, Edges)
        ]
    leader = tones[0]
    overtones = sum(abs(phasor) for phasor in leader.phasors.values()) / leader.amplitude - 1
    sharp = overtones > 0.05 or leader.scatter_uv > 0.1 * leader.amplitude
    changes = unsteadiness(tones, traces[0].rate_hz, edged=sharp)
    return [
        Unmeasurable("unsteady") if change else _from_tone(trace, tone, sharp=sharp)
        for trace, tone, change in zip(traces, tones, changes, strict=True)
    ]


def _from_tone(trace: Trace, tone: Tone, *, sharp: bool) -> Period:
    length = 1 / (tone.frequency + tone.frequency_shift)
    # An edge between two samples can lie anywhere there.
    timing = (0.4 if sharp else 0.02) * length / trace.samples_uv.size
    return Period(trace, length, tone.frequency_error * length**2, tone.crest(), timing)


def _from_edges(trace: Trace, edges: Edges) -> Period | Unmeasurable:
    if edges.places.size < 3:
        return Unmeasurable("too_short")
    if not edges.regular():
        return Unmeasurable("unsteady")
    length, error = edges.period()
    first, last = edges.places[[0, -1]].tolist()
    return Period(trace, length, error, first, 0.4 * length / (last - first))
