"""Measures every channel of a recording, with no run and no hint of the expected value."""

import math
from collections.abc import Sequence

from eegbench.errors import InputError
from eegbench.inputs.channels import match_channels
from eegbench.readouts.reading import Flaw, Reading, Trace
from eegbench.readouts.samples.formats.model import Channel, Recording, Segment
from eegbench.readouts.samples.measuring.decay import fitted_time_constant, measure_time_constants
from eegbench.readouts.samples.measuring.estimator import (
    Fields,
    Played,
    SignalKind,
    alone,
    installed_standards,
)
from eegbench.readouts.samples.measuring.flaws import Unmeasurable, screen
from eegbench.readouts.samples.measuring.noise import noise_span
from eegbench.readouts.samples.measuring.sine import measure_sines
from eegbench.readouts.samples.measuring.square import measure_squares

MOST_UNSTEADY = 0.5  # beyond this a mean value describes no part of the trace
FITTED_RANGE_UV = 400.0  # a narrower range is taken to be fitted to the samples
FLAWS: dict[Flaw, str] = {
    "flat": "It is flat.",
    "clipped": "It is clipped.",
    "no_signal": "It shows no such signal.",
    "padded": "Part of it is filler. Leave that out with --start and --stop.",
    "too_short": "It is too short, or has too few samples in a cycle, for this measurement.",
    "unsteady": "The signal changes part-way. Choose a steady part with --start and --stop.",
    "too_coarse": "The signal spans too few of the converter's steps.",
    "too_fast": "The decay is too short to resolve at this sampling rate and bandwidth.",
    "no_decay": "It hardly decays: it is DC-coupled, or the plateaus are too short.",
}


def signal_kind(name: str) -> SignalKind:
    """One of the core's, or of an installed standard."""
    if name in KINDS:
        return KINDS[name]
    kinds = {key: kind for each in installed_standards() for key, kind in each.signal_kinds.items()}
    if name not in kinds:
        raise InputError(f"--as {name}: choose one of {', '.join({**KINDS, **kinds})}.")
    found: SignalKind = kinds[name]
    return found


def survey(
    recording: Recording,
    kind: str,
    start_s: float | None = None,
    stop_s: float | None = None,
    names: Sequence[str] = (),
) -> Fields:
    """The document that `eegbench measure --json` prints."""
    signal, chosen = signal_kind(kind), _chosen(recording, names)
    problems = [recording.channels[each].problem for each in chosen]
    if all(problems):
        unit_first = sorted(
            chosen, key=lambda i: "--unit" not in str(recording.channels[i].problem)
        )
        channel = recording.channels[unit_first[0]]
        raise InputError(
            f"{recording.path}: no channel can be measured. {channel.label}: {channel.problem}"
        )
    part, notes = _part(recording, start_s, stop_s)
    fastest_hz = max(
        recording.channels[each].rate_hz for each in chosen if not recording.channels[each].problem
    )
    if (signal.most_samples or math.inf) < (part.stop_s - part.start_s) * fastest_hz:
        part = Segment(part.start_s, part.start_s + (signal.most_samples or 0) / fastest_hz)
        notes.append(f"Only {_spans([part])} is measured. Choose another part with --start.")
    return {
        "as": kind,
        "start_s": part.start_s,
        "stop_s": part.stop_s,
        "notes": [*map(str, recording.notes), *notes],
        "channels": [_channel(recording, each, part, signal) for each in chosen],
    }


def _chosen(recording: Recording, names: Sequence[str]) -> list[int]:
    labels = [channel.label for channel in recording.channels]
    if not labels:
        raise InputError(f"{recording.path}: it holds no signals.")
    chosen: list[int] = []
    for name in names:
        exact = [index for index, label in enumerate(labels) if label == name]
        match = match_channels([name], labels, {name: name} if name.startswith("#") else {})
        if not exact and match.ambiguous:
            raise InputError(
                f"{recording.path}: --channel {name} could be {' or '.join(match.ambiguous[name])}."
                ' Give its place, such as --channel "#1".'
            )
        if not exact and match.missing:
            shown = ", ".join(labels[:40]) + (", ..." if len(labels) > 40 else "")
            raise InputError(f"{recording.path}: it has no channel {name}. It has {shown}.")
        chosen += exact or [match.index[name]]
    return list(dict.fromkeys(chosen or range(len(labels))))


def _part(
    recording: Recording, start_s: float | None, stop_s: float | None
) -> tuple[Segment, list[str]]:
    """A stated start and stop must have no gap between them. Otherwise the longest part serves."""
    for option, time in (("--start", start_s), ("--stop", stop_s)):
        if time is not None and not 0 <= time < math.inf:
            raise InputError(f"{option} {time:g}: give seconds from the start of the recording.")
    first, last = start_s or 0.0, math.inf if stop_s is None else stop_s
    if last <= first:
        raise InputError(f"--stop {last:g} is not after the start, {first:g} s.")
    parts = [Segment(max(s.start_s, first), min(s.stop_s, last)) for s in recording.segments]
    parts = [part for part in parts if part.stop_s > part.start_s + 1e-9]
    if not parts:
        raise InputError(
            f"{recording.path}: it has no samples there. It holds {_spans(recording.segments)}."
        )
    if len(parts) > 1 and start_s is not None and stop_s is not None:
        raise InputError(
            f"{recording.path}: there is a gap between {first:g} and {last:g} s, and nothing is "
            f"measured across a gap. Choose --start and --stop within one of {_spans(parts)}."
        )
    part = max(parts, key=lambda each: each.stop_s - each.start_s)
    if len(parts) > 1:
        return part, [f"The longest part without a gap is measured: {_spans([part])}."]
    if (start_s is not None and start_s < part.start_s) or part.stop_s < (stop_s or 0) - 1e-9:
        return part, [f"Of the time asked for, the recording holds only {_spans([part])}."]
    return part, []


def _spans(parts: Sequence[Segment]) -> str:
    spans = [f"{part.start_s:g} to {part.stop_s:g} s" for part in parts[:12]]
    return ", ".join(spans) + (", ..." if len(parts) > 12 else "")


def _channel(recording: Recording, index: int, part: Segment, kind: SignalKind) -> Fields:
    about = recording.channels[index]
    fields, remark = dict.fromkeys(kind.fields), str(about.problem) if about.problem else None
    if not about.problem:
        samples = recording.samples(index, part.start_s, part.stop_s)
        trace = Trace(samples, about.rate_hz, about.step_uv, _converter_range(about))
        try:
            screen(trace)
            measured, unsteadiness = kind.measure(trace)
            if unsteadiness > MOST_UNSTEADY:
                raise Unmeasurable("unsteady")
        except Unmeasurable as cause:
            remark = FLAWS[cause.flaw]
        else:
            fields = measured
            if unsteadiness:
                remark = f"These are means: the signal varies by {100 * unsteadiness:.0f} %."
    return {"name": about.label, **fields, "remark": remark}


def _converter_range(channel: Channel) -> tuple[float, float] | None:
    """With no other step to show the channel's noise, a clean square would pass for clipped."""
    low, high = channel.range_uv or (0, 0)
    return channel.range_uv if abs(high - low) >= FITTED_RANGE_UV else None


def _with_uncertainty(name: str, unit: str, reading: Reading) -> Fields:
    expanded = 2 * math.hypot(reading.noise, reading.resolution)
    return {f"{name}_{unit}": reading.value, f"{name}_uncertainty_{unit}": expanded}


def _sine(trace: Trace) -> tuple[Fields, float]:
    sine = alone(measure_sines([trace]))
    size = _with_uncertainty("amplitude", "uv", sine.amplitude)
    return {**size, "frequency_hz": sine.frequency_hz}, sine.unsteadiness


def _square(trace: Trace) -> tuple[Fields, float]:
    square = alone(measure_squares([trace], Played()))
    height, span = square.height(), square.overshoot_span()
    assert height.value and span.value is not None
    return {
        **_with_uncertainty("amplitude", "uv", height),
        "frequency_hz": square.frequency_hz,
        "overshoot_percent": 100 * (span.value - height.value) / (2 * height.value),
    }, square.unsteadiness


def _decay(trace: Trace) -> tuple[Fields, float]:
    reading = alone(measure_time_constants([trace], Played()))
    assert reading.value
    fields = _with_uncertainty("time_constant", "s", reading)
    return {**fields, "exponential_fit_s": fitted_time_constant(trace, reading.value)}, 0.0


def _noise(trace: Trace) -> tuple[Fields, float]:
    return {
        "peak_to_peak_uv": noise_span(trace).value,
        "rms_uv": float(trace.samples_uv.std()),
    }, 0.0


_SIZE = ("amplitude_uv", "amplitude_uncertainty_uv", "frequency_hz")
_DECAY = ("time_constant_s", "time_constant_uncertainty_s", "exponential_fit_s")
KINDS = {
    "sine": SignalKind(_sine, _SIZE),
    "square": SignalKind(_square, (*_SIZE, "overshoot_percent")),
    "decay": SignalKind(_decay, _DECAY),
    "noise": SignalKind(_noise, ("peak_to_peak_uv", "rms_uv"), most_samples=None),
}
