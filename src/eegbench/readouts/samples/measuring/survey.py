"""Measures every channel of a recording, with no run and no hint of the expected value."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from itertools import pairwise
from pathlib import Path

from eegbench.errors import InputError
from eegbench.inputs.channels import match_channels
from eegbench.inputs.options import bad_value, only_with
from eegbench.language.text import Text
from eegbench.readouts.reading import Flaw, Reading, Trace
from eegbench.readouts.samples.formats.model import Channel, Recording, Segment
from eegbench.readouts.samples.measuring.bands import Band, Noise
from eegbench.readouts.samples.measuring.decay import fitted_time_constant, measure_time_constants
from eegbench.readouts.samples.measuring.distortion import Lines, lines_of
from eegbench.readouts.samples.measuring.estimator import (
    Fields,
    Played,
    SignalKind,
    alone,
    attempt,
    installed_standards,
)
from eegbench.readouts.samples.measuring.flaws import Unmeasurable, flaws_of, screen
from eegbench.readouts.samples.measuring.losses import Loss, WholeParts, find_whole_parts, part_of
from eegbench.readouts.samples.measuring.sine import SineFit, measure_sines
from eegbench.readouts.samples.measuring.square import measure_squares

MOST_UNSTEADY = 0.5  # beyond this a mean value describes no part of the trace
PAUSE_S = 0.5  # a shorter gap is lost packets
SHORTEST_NOISE_S = 1.0  # that is measured where the rest is lost
FITTED_RANGE_UV = 400.0  # a narrower range is taken to be fitted to the samples
TOGETHER = 2**20  # samples, that are fitted at once
HOW_TO_GIVE_A_BAND = Text(
    "Give the lower and then the upper frequency in Hz, with a comma between them and a point for "
    "decimals, as in {example}.",
    example="0.5,70",
)
FLAWS: dict[Flaw, str] = {
    "flat": "It is flat.",
    "clipped": "It is clipped.",
    "no_signal": "It shows no such signal.",
    "padded": "Samples were lost or filled in, and too little of it is whole.",
    "too_short": "It is too short, or has too few samples in a cycle, for this measurement.",
    "unsteady": "The signal changes part-way. Choose a steady part with --start and --stop.",
    "too_coarse": "The signal spans too few of the converter's steps.",
    "too_fast": "The decay is too short to resolve at this sampling rate and bandwidth.",
    "no_decay": "It hardly decays: it is DC-coupled, or the plateaus are too short.",
    "too_slow": "The sampling rate is too low for this band or for these harmonics.",
}


def signal_kind(name: str) -> SignalKind:
    """One of the core's, or of an installed standard."""
    if name in KINDS:
        return KINDS[name]
    kinds = {key: kind for each in installed_standards() for key, kind in each.signal_kinds.items()}
    if name not in kinds:
        raise bad_value(
            "--as", name, Text("Choose one of these: {names}.", names=", ".join({**KINDS, **kinds}))
        )
    found: SignalKind = kinds[name]
    return found


def survey(
    recording: Recording,
    kind: str,
    start_s: float | None = None,
    stop_s: float | None = None,
    names: Sequence[str] = (),
    band: Band | None = None,
) -> Fields:
    """The document that `eegbench measure --json` prints."""
    signal, chosen = signal_kind(kind), _chosen(recording, names)
    if band:
        _check_band(band, kind)
    problems = [recording.channels[each].problem for each in chosen]
    if all(problems):
        unit_first = sorted(
            chosen, key=lambda i: "--unit" not in str(recording.channels[i].problem)
        )
        channel = recording.channels[unit_first[0]]
        raise InputError(
            Text(
                "{path}: no channel can be measured. {channel}: {problem}",
                path=str(recording.path),
                channel=channel.label,
                problem=channel.problem or "",
            )
        )
    part, notes = _part(recording, start_s, stop_s)
    first, last = start_s or 0.0, math.inf if stop_s is None else stop_s
    lost_s = recording.gaps_s(first, last)
    fastest_hz = max(
        recording.channels[each].rate_hz for each in chosen if not recording.channels[each].problem
    )
    if (signal.most_samples or math.inf) < (part.stop_s - part.start_s) * fastest_hz:
        part = Segment(part.start_s, part.start_s + (signal.most_samples or 0) / fastest_hz)
        notes.append(f"Only {_spans([part])} is measured. Choose another part with --start.")
    if band and band[1] > fastest_hz / 2:
        raise InputError(
            Text(
                "{path}: at {rate} samples/s it holds nothing above {frequency}. Choose a band "
                "that ends there or lower (`--band`).",
                path=str(recording.path),
                rate=f"{fastest_hz:g}",
                frequency=f"{fastest_hz / 2:g} Hz",
            )
        )
    if kind == "noise":
        signal = replace(signal, measure=partial(_noise, band=band))
    sure: dict[int, Fields] = {}
    if kind == "sine":
        sines = _Sines(recording, [i for i in chosen if not recording.channels[i].problem], part)
        signal, sure = replace(signal, measure=sines.measure), sines.of_whole_traces()
    channels = [
        _channel(recording, each, part, signal, lost_s, sure.get(each), periodic=kind != "noise")
        for each in chosen
    ]
    return {
        "as": kind,
        "start_s": part.start_s,
        "stop_s": part.stop_s,
        "notes": [*map(str, recording.notes), *notes],
        "channels": channels,
    }


def _check_band(band: Band, kind: str) -> None:
    if kind != "noise":
        raise only_with("--band", "--as noise")
    if not 0 <= band[0] < band[1] < math.inf:
        raise bad_value("--band", f"{band[0]:g},{band[1]:g}", HOW_TO_GIVE_A_BAND)


def _chosen(recording: Recording, names: Sequence[str]) -> list[int]:
    labels = [channel.label for channel in recording.channels]
    if not labels:
        raise InputError(
            Text(
                "{path}: {cause}",
                path=str(recording.path),
                cause=Text("it has no channels. Export the recording again."),
            )
        )
    chosen: list[int] = []
    for name in names:
        exact = [index for index, label in enumerate(labels) if label == name]
        match = match_channels([name], labels, {name: name} if name.startswith("#") else {})
        if not exact and match.ambiguous:
            raise InputError(
                Text(
                    "{path}: the channel {name} could be any of {labels}. Give its place in the "
                    "file instead, such as {example} (`--channel`).",
                    path=str(recording.path),
                    name=name,
                    labels=", ".join(match.ambiguous[name]),
                    example='"#1"',
                )
            )
        if not exact and match.missing:
            shown = ", ".join(labels[:40]) + (", ..." if len(labels) > 40 else "")
            raise InputError(
                Text(
                    "{path}: it has no channel {name}. Choose one of these: {labels}.",
                    path=str(recording.path),
                    name=name,
                    labels=shown,
                )
            )
        chosen += exact or [match.index[name]]
    return list(dict.fromkeys(chosen or range(len(labels))))


def asked_span(start_s: float | None, stop_s: float | None) -> tuple[float, float]:
    for option, time in (("--start", start_s), ("--stop", stop_s)):
        if time is not None and not 0 <= time < math.inf:
            remedy = Text("Give the seconds from the start of the recording or the picture.")
            raise bad_value(option, time, remedy)
    first, last = start_s or 0.0, math.inf if stop_s is None else stop_s
    if last <= first:
        remedy = Text("Give a time after the start, which is at {time}.", time=f"{first:g} s")
        raise bad_value("--stop", last, remedy)
    return first, last


def nothing_there(path: Path, held: Sequence[Segment]) -> InputError:
    return InputError(
        Text(
            "{path}: it holds nothing at those times. Choose times within these (`--start, "
            "--stop`): {spans}.",
            path=str(path),
            spans=_spans(held, "–"),
        )
    )


def _part(
    recording: Recording, start_s: float | None, stop_s: float | None
) -> tuple[Segment, list[str]]:
    """A stated start and stop must have no pause between them. The longest part serves."""
    first, last = asked_span(start_s, stop_s)
    parts = [Segment(max(s.start_s, first), min(s.stop_s, last)) for s in recording.segments]
    parts = [part for part in parts if part.stop_s > part.start_s + 1e-9]
    if not parts:
        raise nothing_there(recording.path, recording.segments)
    paused = any(
        not 1e-9 < after.start_s - before.stop_s < PAUSE_S for before, after in pairwise(parts)
    )
    if paused and start_s is not None and stop_s is not None:
        raise InputError(
            Text(
                "{path}: there is a gap between {first} and {last}, and nothing is measured "
                "across a gap. Choose times within one of these parts (`--start, --stop`): "
                "{spans}.",
                path=str(recording.path),
                first=f"{first:g}",
                last=f"{last:g} s",
                spans=_spans(parts, "–"),
            )
        )
    part = max(parts, key=lambda each: each.stop_s - each.start_s)
    if len(parts) > 1:
        return part, [f"The longest part without a gap is measured: {_spans([part])}."]
    if (start_s is not None and start_s < part.start_s) or part.stop_s < (stop_s or 0) - 1e-9:
        return part, [f"Of the time asked for, the recording holds only {_spans([part])}."]
    return part, []


def _spans(parts: Sequence[Segment], to: str = " to ") -> str:
    spans = [f"{part.start_s:g}{to}{part.stop_s:g} s" for part in parts[:12]]
    return ", ".join(spans) + (", ..." if len(parts) > 12 else "")


def _channel(
    recording: Recording,
    index: int,
    part: Segment,
    kind: SignalKind,
    lost_s: float | None,
    sure: Fields | None,
    *,
    periodic: bool,
) -> Fields:
    """`lost_s` is what the file itself shows to be missing. `sure` is measured already."""
    about = recording.channels[index]
    fields: Fields = {"name": about.label, **dict.fromkeys(kind.fields), "lost_samples": None}
    if about.problem:
        return {**fields, "remark": str(about.problem)}
    rate = about.rate_hz
    if sure:
        lost = None if lost_s is None else round(lost_s * rate)
        return {**fields, "lost_samples": lost, "remark": None, **sure}
    trace = _trace(recording, index, part)
    samples, sound = trace.samples_uv, flaws_of([trace])[0] is None
    whole = WholeParts([slice(0, samples.size)], [], [])
    if periodic or not sound:
        whole = find_whole_parts(trace, periodic=periodic)
    ends = part.stop_s >= recording.segments[-1].stop_s
    padding = [e for e in whole.losses if ends and e.form == "filler" and e.stop == samples.size]
    losses = [each for each in whole.losses if each not in padding]
    if losses or lost_s is not None:
        fields["lost_samples"] = round((lost_s or 0) * rate) + sum(e.missing for e in losses)

    def at(place: float) -> float:
        return round(part.start_s + place / rate, 3)

    remarks = _losses_in_words(losses, at)
    remarks += [f"From {at(each.first):g} s to its end it is padding." for each in padding]
    kept = whole.parts[0] if whole.parts else slice(0, 0)
    span = _spans([Segment(at(kept.start), at(kept.stop))])
    try:
        if whole.losses and kept.stop - kept.start < (6 if periodic else SHORTEST_NOISE_S * rate):
            remarks.append("Too little of it is whole to be measured.")
        else:
            remarks += [f"The longest whole part is {span}."] * bool(whole.losses)
            if whole.losses or not sound:
                screen(part_of(trace, kept))
            measured, said = _measured(part_of(trace, kept), kind, whole, at)
            fields, remarks = fields | measured, remarks + said
    except Unmeasurable as cause:
        remarks += [FLAWS[cause.flaw], *_where(whole, at) * (cause.flaw == "unsteady")]
    if fields["lost_samples"] == 0 and periodic and whole.disturbed and remarks:
        fields["lost_samples"] = None  # something happened that the file does not account for
    return {**fields, "remark": " ".join(remarks) or None}


def _trace(recording: Recording, index: int, part: Segment) -> Trace:
    about, samples = recording.channels[index], recording.samples(index, part.start_s, part.stop_s)
    return Trace(samples, about.rate_hz, about.step_uv, _converter_range(about))


def _measured(
    trace: Trace, kind: SignalKind, whole: WholeParts, at: Callable[[float], float]
) -> tuple[Fields, list[str]]:
    """Where the signal varies, each uncertainty grows to cover any part of it."""
    fields, unsteadiness = kind.measure(trace)
    if unsteadiness > MOST_UNSTEADY:
        raise Unmeasurable("unsteady")
    remarks = list(filter(None, [fields.pop("remark", None)]))
    if unsteadiness:
        for key in [each for each in fields if "_uncertainty" in each]:
            value = fields[key.replace("_uncertainty", "")]
            fields[key] = math.hypot(fields[key], unsteadiness * value)
        remarks.append(f"These are means: the signal varies by {100 * unsteadiness:.0f} %.")
        remarks += _where(whole, at)
    return fields, remarks


def _where(whole: WholeParts, at: Callable[[float], float]) -> list[str]:
    part = whole.parts[0]
    times = [at(each) for each in whole.disturbed if part.start <= each < part.stop]
    return [f"It departs from its course near {_times(times)}."] if times else []


def _losses_in_words(losses: Sequence[Loss], at: Callable[[float], float]) -> list[str]:
    sentences = {
        "filler": "Lost samples were filled in with zeros, a held value or a straight line: "
        "{count} at {times}.",
        "jump": "Its phase jumps near {times}, so samples were lost: {count} or more.",
        "skips": "Single samples are missing throughout: about {count}.",
    }
    return [
        sentence.format(
            count=sum(each.missing for each in found),
            times=_times(
                [at(e.first if form == "filler" else (e.first + e.stop) / 2) for e in found]
            ),
        )
        for form, sentence in sentences.items()
        if (found := [each for each in losses if each.form == form])
    ]


def _times(times_s: Sequence[float]) -> str:
    more = f" and {len(times_s) - 4} more places" if len(times_s) > 5 else ""
    return ", ".join(f"{each:.2f} s" for each in times_s[: 4 if more else 5]) + more


def _converter_range(channel: Channel) -> tuple[float, float] | None:
    """With no other step to show the channel's noise, a clean square would pass for clipped."""
    low, high = channel.range_uv or (0, 0)
    return channel.range_uv if abs(high - low) >= FITTED_RANGE_UV else None


def _with_uncertainty(name: str, unit: str, reading: Reading) -> Fields:
    expanded = 2 * math.hypot(reading.noise, reading.resolution)
    return {f"{name}_{unit}": reading.value, f"{name}_uncertainty_{unit}": expanded}


class _Sines:
    """The sines of a recording's channels, each with its delay behind the first."""

    def __init__(self, recording: Recording, chosen: Sequence[int], part: Segment) -> None:
        self._recording, self._chosen, self._part = recording, chosen, part
        self._first = _trace(recording, chosen[0], part)
        self._reference = lru_cache(maxsize=2)(self._reference_over)

    def measure(self, trace: Trace) -> tuple[Fields, float]:
        sine = alone(measure_sines([trace]))
        lines = None if sine.unsteadiness else lines_of([trace], [sine])[0]
        return self._fields(sine, lines), sine.unsteadiness

    def of_whole_traces(self) -> dict[int, Fields]:
        """The usual case, which is quicker: channels with one steady sine are fitted together.

        They lose their samples together too, so only the cleanest is searched for a loss.
        """
        channels, found = self._recording.channels, dict[int, Fields]()
        alike = [each for each in self._chosen if channels[each].rate_hz == self._first.rate_hz]
        size = max(TOGETHER // max(self._first.samples_uv.size, 1), 2)
        for batch in (alike[at : at + size] for at in range(0, len(alike), size)):
            traces = {index: _trace(self._recording, index, self._part) for index in batch}
            traces = {index: each for index, each in traces.items() if not flaws_of([each])[0]}
            fits = zip(traces, measure_sines([*traces.values()]) if traces else (), strict=True)
            sines = {i: fit for i, fit in fits if isinstance(fit, SineFit) and not fit.unsteadiness}
            if len(sines) < 2:
                continue
            fitted = lines_of([traces[index] for index in sines], [*sines.values()])
            cleanest = min(fitted, key=lambda each: each.errors[1] / each.amplitude)
            whole = find_whole_parts(cleanest.trace, periodic=True)
            for (index, sine), lines in zip(sines.items(), fitted, strict=True):
                if not (whole.losses or whole.disturbed) and lines.is_like(cleanest):
                    found[index] = self._fields(sine, lines)
        return found

    def _fields(self, sine: SineFit, lines: Lines | None) -> Fields:
        fields = _sine(sine)
        if lines:
            fields["sinad_db"] = lines.sinad().value
            if isinstance(thd := attempt(lines.thd), Reading):
                fields |= {"thd_percent": thd.value, "thd_is_bound": thd.upper_bound}
            trace, share = lines.trace, self._first.rate_hz / lines.trace.rate_hz
            ends = (trace.first, trace.first + trace.samples_uv.size)
            other = self._reference(*(round(each * share) for each in ends))
            if other and isinstance(late := attempt(lines.delay_behind, other), Reading):
                fields["delay_ms"] = late.value
        return fields

    def _reference_over(self, first: int, stop: int) -> Lines | None:
        trace = part_of(self._first, slice(first, stop))
        sine = flaws_of([trace])[0] or measure_sines([trace])[0]
        if isinstance(sine, Unmeasurable) or sine.unsteadiness:
            return None
        return lines_of([trace], [sine])[0]


def _sine(sine: SineFit) -> Fields:
    size = _with_uncertainty("amplitude", "uv", sine.amplitude)
    fields = {**size, "frequency_hz": sine.frequency_hz}
    if sine.distortion:
        fields["remark"] = (
            f"It is distorted: its harmonics are {100 * sine.distortion:.1f} % of the fundamental. "
            "The size is the fundamental's, and its uncertainty covers the height of the wave."
        )
    return fields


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


def _noise(trace: Trace, band: Band | None = None) -> tuple[Fields, float]:
    noise = Noise(trace, band)
    readings = noise.span(), noise.rms(), noise.density()
    fields: Fields = {key: each.value for key, each in zip(_NOISE, readings, strict=True)}
    if readings[1].upper_bound:
        fields["remark"] = "The noise is under the converter's step, so these are upper bounds."
    return fields, 0.0


_SIZE = ("amplitude_uv", "amplitude_uncertainty_uv", "frequency_hz")
_SINE = (*_SIZE, "thd_percent", "thd_is_bound", "sinad_db", "delay_ms")
_NOISE = ("peak_to_peak_uv", "rms_uv", "density_nv_rthz")
_DECAY = ("time_constant_s", "time_constant_uncertainty_s", "exponential_fit_s")
KINDS = {
    "sine": SignalKind(lambda trace: (_sine(alone(measure_sines([trace]))), 0.0), _SINE),
    "square": SignalKind(_square, (*_SIZE, "overshoot_percent")),
    "decay": SignalKind(_decay, _DECAY),
    "noise": SignalKind(_noise, _NOISE, most_samples=None),
}
