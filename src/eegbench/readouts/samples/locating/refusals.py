"""Why an export cannot serve a run, in words that say what to do about it."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from eegbench.language.text import Text
from eegbench.readouts.samples.locating.exports import SEARCHED_HOURS, Export
from eegbench.readouts.samples.locating.sync_markers import skipping_tunes

_REFERENTIAL = Text(
    "That cancels the test signal, which is common to all channels. It is no fault of the EUT: "
    "export again with each channel against the common reference."
)
_LISTED = 6
_PIECE_S = 10.0
_RECORD_FIRST = Text("Continue the run (`eegbench resume`), and then export the recording.")
_TYPED_ONLY = Text(
    "It needs no export. Give the worksheet that you filled in, or check that you chose the right "
    "run."
)


@dataclass(frozen=True)
class Refusal:
    cause: Text
    empty: bool = False  # it holds nothing of this run or any other


def refusal(export: Export) -> Refusal | None:
    if cause := _channels(export) or _reference(export) or _montage(export) or _times(export):
        return Refusal(cause)
    if export.programme.setup.eut.source.stream and not export.entry.starts_s:
        return Refusal(Text("this run took the EUT's samples live, and needs no export."))
    marks = [mark for _, mark in export.history.marks]
    if times_s := skipping_tunes(export.recording, export.survey, marks):
        cause = Text(
            "it has lost single samples throughout, and does not mark where. They are missing from "
            "{count} sync {count:marker|markers}, the first at {seconds} s, so its times cannot be "
            "trusted. Check the link between the amplifier and its computer, and export or record "
            "it again.",
            count=len(times_s),
            seconds=f"{times_s[0]:.1f}",
        )
        return Refusal(cause)
    if export.entry.starts_s or export.timeline or export.by_content:
        return None
    sampled = {step.key for step in export.programme.steps if step.sampled}
    if not sampled & export.history.attempts.keys():
        cause = Text("this run has recorded no step that is read from an export.")
        remedy = _RECORD_FIRST if sampled else _TYPED_ONLY
        return Refusal(Text("{summary} {cause}", summary=cause, cause=remedy))
    return _no_marks(export) if export.history.marks else _no_content(export)


def _no_content(export: Export) -> Refusal:
    if export.too_long_to_search:
        cause = Text(
            "a run without sync markers can be found only in a recording of at most "
            "{hours} h. Export only the run, or give the time at which each step begins "
            "(`--at STEP=SECONDS`).",
            hours=SEARCHED_HOURS,
        )
        return Refusal(cause)
    cause = Text(
        "no step of this run could be recognised by its signal. If it is the right "
        "recording, give the time at which each step begins (`--at STEP=SECONDS`)."
    )
    return Refusal(cause, empty=True)


def _no_marks(export: Export) -> Refusal:
    segments = export.recording.segments
    if len(segments) > 5 and np.median([each.stop_s - each.start_s for each in segments]) < 4:
        cause = Text(
            "it has {count} gaps, which leave no sync marker of this run whole. Check the link "
            "between the amplifier and its computer, and record it again.",
            count=len(segments) - 1,
        )
        return Refusal(cause)
    if export.survey.strangers > 1:
        return Refusal(Text("it is a recording of another run, as its sync markers show."))
    cause = Text(
        "it holds none of this run's sync markers. Check that it is the right "
        "recording, and that its sample rate is stated correctly. Check that its "
        "montage is not bipolar or against the average, which cancels the signal. If "
        "all that is right, the signal never reached the EUT: check the leads and the "
        "divider's relay."
    )
    return Refusal(cause, empty=True)


def _channels(export: Export) -> Text | None:
    match, channels = export.match, export.recording.channels
    if match.ambiguous:
        name, labels = next(iter(match.ambiguous.items()))
        return Text(
            "{name} could be any of {labels}. Say which label is that channel's "
            "(`[channel_map] in the EUT file`).",
            name=name,
            labels=_few(labels),
        )
    if not match.index:
        return Text(
            "it has none of the EUT's channels. Its labels are {labels}. Give its label "
            "for each channel (`--map NAME=LABEL, or [channel_map] in the EUT file`).",
            labels=_few(each.label for each in channels),
        )
    first = channels[next(iter(match.index.values()))]
    if not export.readable and first.problem:
        return Text("{place}: {cause}", place=first.label, cause=first.problem)
    return None


def _reference(export: Export) -> Text | None:
    problem = export.reference_problem
    return problem and Text("the reference (`--reference`): {cause}", cause=problem)


def _montage(export: Export) -> Text | None:
    match, gain = export.match, export.timeline.gain if export.timeline else 0.0
    if export.undriven:  # `--reference` undoes any reference that all channels share
        return None
    wanted = any(each.step.settings.montage == "bipolar" for each in export.programme.steps)
    faint = export.history.marks and gain < 0.2 and not export.entry.starts_s
    if match.average and not export.entry.reference:
        seen = Text("it is in an average-reference montage ({labels}).", labels=_few(match.average))
    elif match.bipolar and not wanted:
        seen = Text("it is in a bipolar montage ({labels}).", labels=_few(match.bipolar))
    elif faint and _sums_to_nothing(export):
        seen = Text("its channels add up to zero: an average-reference montage.")
    else:
        return None
    return Text("{summary} {cause}", summary=seen, cause=_REFERENTIAL)


def _times(export: Export) -> Text | None:
    for key, start_s in export.entry.starts_s.items():
        if not any(s.start_s <= start_s < s.stop_s for s in export.recording.segments):
            number = export.history.attempts[key].recorded.number
            return Text(
                "the recording has no samples at the time that is given for step {number} "
                "(`--at {number}={seconds}`).",
                number=number,
                seconds=f"{start_s:g}",
            )
    return None


def _sums_to_nothing(export: Export) -> bool:
    """The mean of independent channels keeps 1/√n of their size. An average reference has none."""
    recording = export.recording
    segment = max(recording.segments, key=lambda each: each.stop_s - each.start_s)
    start_s = (segment.start_s + segment.stop_s) / 2
    stop_s = min(start_s + _PIECE_S, segment.stop_s)
    traces = [recording.samples(index, start_s, stop_s) for index in export.readable.values()]
    if len(traces) < 4 or len({len(each) for each in traces}) > 1 or len(traces[0]) < 100:
        return False
    usual = float(np.sqrt(np.mean(np.var(traces, axis=1))))
    return bool(np.std(np.mean(traces, axis=0)) < 0.5 * usual / len(traces) ** 0.5)


def _few(names: Iterable[str]) -> str:
    listed = list(names)
    return ", ".join(listed[:_LISTED]) + (", ..." if len(listed) > _LISTED else "")
