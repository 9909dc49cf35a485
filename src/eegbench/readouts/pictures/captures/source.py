"""The source of readings that holds pictures of the stored recording, behind a viewer's filters.

A picture is placed in the raw export, and shows what the viewer's filters do to those very
samples. A reading is then taken from the samples as the picture shows them, by the usual estimator.
"""

import math
import os
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from pathlib import PurePosixPath
from statistics import median

import numpy as np

from eegbench.inputs.eut import Eut
from eegbench.language.figures import figure
from eegbench.language.text import Text
from eegbench.planning import captures as layout
from eegbench.planning.captures import Capture, Span
from eegbench.planning.programme import NumberedStep
from eegbench.procedure.settings import Settings
from eegbench.procedure.standard import Remark
from eegbench.procedure.step import Read
from eegbench.readouts.pictures.captures import viewer
from eegbench.readouts.pictures.captures.placing import AROUND_S, Sought, Stretch
from eegbench.readouts.pictures.captures.reading import Part, Seen, read_capture
from eegbench.readouts.pictures.captures.settings import ShownSettings
from eegbench.readouts.reading import Absent, ErrorTerm, Flaw, Reading, Trace
from eegbench.readouts.samples.locating.exports import Export
from eegbench.readouts.samples.locating.places import Piece, find_marked
from eegbench.readouts.samples.measuring.flaws import flaws_of
from eegbench.readouts.samples.measuring.registry import estimate_step
from eegbench.readouts.samples.source import NOT_EXPORTED, NOT_FOUND, SampleSource
from eegbench.readouts.source import Responses
from eegbench.readouts.typed.source import NOT_TYPED, TypedSource
from eegbench.record.folder import RunFolder

SAME_SCALE = 0.04  # Pictures whose amplitude scales are this close were taken at one sensitivity.
PEN_PX = 0.15  # by which the ink may mislead about a size, however often it repeats
ALONG_PX = 0.1  # and about a time
DECAY_SHARE, NOISE_SHARE = 0.02, 0.03
MOST_KEPT = 256
NOT_CAPTURED = Absent(Text("No picture of the screen shows this step yet."))
_PIXELS, _SCALE = Text("Pixels of the picture"), Text("Error of the picture's scale")
_SEEN: dict[object, Seen] = {}  # One command evaluates a run several times.


@dataclass(frozen=True)
class _Shown:
    """A step on one channel, as one or more pictures show it."""

    parts: tuple[Part, ...]
    why: Text | None = None  # there are none


class CaptureSource:
    def __init__(self, folder: RunFolder, samples: SampleSource, typed: TypedSource) -> None:
        self._folder, self._samples, self._typed = folder, samples, typed
        self._programme, self._eut = folder.programme, folder.programme.setup.eut
        self._entries = tuple(folder.history.captures)
        self._shown, self._readings = cache(self._choose), cache(self._measure)

    def reading(self, numbered: NumberedStep, read: Read, channel: str) -> Reading | Absent:
        found = self._pictured(numbered, read, channel)
        low_pass_hz = numbered.step.settings.low_pass_hz
        if isinstance(found, Absent) or found.flaw or self._settings.is_seen_on(low_pass_hz):
            return found
        text = Text(
            "No picture shows yet that the low-pass of {corner} is switched on. Capture the page "
            "that is asked for, or type the readings on the worksheet.",
            corner=figure(low_pass_hz or 0, "Hz", 3),
        )
        return Absent(text)

    def stands_in(self, numbered: NumberedStep, read: Read, channel: str) -> bool:
        """A picture saves the typing, but a value that was typed stands above it."""
        if not self._entries or read not in layout.filter_reads(self._programme, numbered):
            return False
        untyped = self._typed.reading(numbered, read, channel) is NOT_TYPED
        return untyped and isinstance(self.reading(numbered, read, channel), Reading)

    def to_type(self, numbered: NumberedStep, read: Read) -> Collection[str]:
        """Once pictures have been tried, so that nobody is stuck with a viewer that gives none."""
        names = read.channels or self._eut.channels if self._entries else ()
        placed = numbered in self._samples.places
        return [e for e in names if placed and isinstance(self.reading(numbered, read, e), Absent)]

    def responded(self, numbered: NumberedStep) -> tuple[Responses, Responses]:
        return {}, {}  # The export shows that.

    def wanted(self) -> Iterator[Capture]:
        """The pages that are still to be captured."""
        asked = self._entries or any(each.captured for each in self._eut.sources)
        for stretch in self._stretches if asked else ():
            lacking, unseen = {}, {}
            for each in stretch.steps:
                numbered, span = each.numbered, stretch.times(each.start, each.stop)
                if names := self._lacking(numbered, self._pictured):
                    lacking[numbered] = span, names
                seen_on = self._settings.is_seen_on(numbered.step.settings.low_pass_hz)
                if not seen_on and (names := self._lacking(numbered, self.reading)):
                    unseen[numbered] = span, names
            pages = layout.Layout(
                self._eut,
                {
                    e.numbered: stretch.times(e.start, e.stop)
                    for e in (*stretch.steps, *stretch.squares)
                },
                [stretch.times(*each) for each in stretch.markers],
                stretch.times(0, stretch.raw.shape[1]),
                partial(_heights_uv, self._eut, stretch),
            )
            again = [
                each for each, (_, names) in lacking.items() if self._needs_closer(each, names)
            ]
            for page in pages.of(lacking, unseen, again):
                steps = (e.numbered for e in stretch.steps if e.numbered.number in page.steps)
                if not self._is_brought(stretch, page, lacking):
                    yield replace(
                        page, export=stretch.export, steps=tuple(map(self._number, steps))
                    )

    def remarks(self) -> Iterator[Remark]:
        """What the pictures' readings rest on, and why a picture was of no use."""
        if not (self._entries and self._samples.exports):
            return
        used = [
            part
            for stretch in self._stretches
            for each in stretch.steps
            for name in layout.channels_read(self._programme, each.numbered)
            for part in self._shown(each.numbered, name).parts
        ]
        pictures = {each.picture for each in used}
        for low_pass_hz in {
            e.numbered.step.settings.low_pass_hz for s in self._stretches for e in s.steps
        }:
            pictures.update(self._settings.close_pictures(low_pass_hz))
        if used:
            text = Text(
                "The display's filters were measured on these pictures of the screen: {pictures}. "
                "Their time scale comes from the test signal in the export. Their amplitude "
                "scale comes from the export too, in the band that the filters pass, so the size "
                "of a millimetre on the screen was not tested.",
                pictures=", ".join(sorted(pictures)),
            )
            yield Remark(text)
            text = Text(
                "Two filter settings can look alike on a picture. Where a picture shows nothing "
                "else, it rests on the verifier's word that the filters were set as asked."
            )
            yield Remark(text)
        warnings = {e.picture: said for e in used if (said := self._settings.warning(e))}
        yield from (Remark(each, "warning") for each in warnings.values())
        for seen in self._seen:
            if seen.picture not in pictures and (why := self._why_unused(seen)):
                yield Remark(_named(seen.picture, why), "warning")

    # The export

    @cached_property
    def _stretches(self) -> list[Stretch]:
        groups: dict[tuple[int, float, float], list[NumberedStep]] = {}
        steps = (e for e in self._programme.steps if layout.filter_reads(self._programme, e))
        for numbered in steps:
            if numbered in self._samples.places:
                piece = self._piece(numbered)
                segment = next(
                    s for s in piece.export.recording.segments if s.stop_s > piece.start_s
                )
                number = [each is piece.export for each in self._samples.exports].index(True)
                groups.setdefault((number, segment.start_s, segment.stop_s), []).append(numbered)
        return [self._stretch(*key, steps) for key, steps in groups.items()]

    def _stretch(
        self, number: int, start_s: float, stop_s: float, steps: Sequence[NumberedStep]
    ) -> Stretch:
        export = self._samples.exports[number]
        pieces = [*map(self._piece, steps)]
        start_s = max(start_s, min(each.start_s for each in pieces) - AROUND_S)
        stop_s = min(stop_s, max(each.stop_s for each in pieces) + AROUND_S)
        rates = {n: export.recording.channels[i].rate_hz for n, i in export.readable.items()}
        rate_hz = sorted(rates.values())[len(rates) // 2]
        names = tuple(name for name in self._eut.channels if rates.get(name) == rate_hz)
        rows = [export.recording.samples(export.readable[n], start_s, stop_s) for n in names]

        def seek(numbered: NumberedStep) -> Sought:
            piece = self._piece(numbered)
            return Sought(
                numbered, *(round((e - start_s) * rate_hz) for e in (piece.start_s, piece.stop_s))
            )

        sought = [*map(seek, steps)]
        raw = viewer.before_overload(np.nan_to_num(rows), max(each.stop for each in sought))
        likely = {each.step.settings.time_constant_s: each.step.settings for each in steps}
        values = [viewer.nominal(self._eut, each) for each in likely.values()]
        markers = [
            ((start - start_s) * rate_hz, (stop - start_s) * rate_hz)
            for start, stop in self._markers(export, steps)
        ]
        squares = (
            seek(each)
            for each in self._samples.places
            if each.step.stimulus
            and layout.shows_low_pass(each.step)
            and self._piece(each).export is export
        )
        within = [each for each in squares if each.start >= 0 and each.stop <= raw.shape[1]]
        return Stretch(number + 1, start_s, rate_hz, names, raw, values, sought, within, markers)

    def _piece(self, numbered: NumberedStep) -> Piece:
        return max(self._samples.places[numbered].pieces, key=lambda each: each.seconds)

    def _markers(self, export: Export, steps: Sequence[NumberedStep]) -> Iterator[Span]:
        history = self._folder.history
        attempts = (history.attempts[each.key] for each in steps)
        takes = {(each.epoch, each.recorded.take): each for each in attempts}
        for epoch, mark in history.marks:
            attempt = takes.get((epoch, mark.take))
            first, second, third, *_, last = mark.edges_s
            if attempt and (tone := find_marked(attempt, [export], second, third)):
                start_s = tone.pieces[0].start_s - (second - first)
                yield start_s, start_s + last - first

    def _number(self, numbered: NumberedStep) -> int:
        return self._folder.history.attempts[numbered.key].recorded.number

    def _lacking(
        self, numbered: NumberedStep, reading: Callable[[NumberedStep, Read, str], Reading | Absent]
    ) -> list[str]:
        reads = layout.filter_reads(self._programme, numbered)
        return [
            name
            for name in layout.channels_read(self._programme, numbered)
            if self._samples.trace(numbered, name)
            and any(
                name in (read.channels or self._eut.channels)
                and self._typed.reading(numbered, read, name) is NOT_TYPED
                and isinstance(reading(numbered, read, name), Absent)
                for read in reads
            )
        ]

    # The pictures

    @cached_property
    def _seen(self) -> list[Seen]:
        """Every page, the latest first."""
        if not self._entries:
            return []
        stretches = self._stretches
        against = (
            self._eut.model_dump_json(),
            *(each.entry.model_dump_json() for each in self._samples.exports),
            *((e.numbered.key, e.start, e.stop) for stretch in stretches for e in stretch.steps),
        )
        names = [PurePosixPath(each.path).name for each in self._entries]
        pages = {}
        for entry, name in zip(self._entries, names, strict=True):
            self._folder.verify(entry.files)
            name = name if names.count(name) == 1 else entry.path
            for index in range(entry.pages):
                page = f"{name} ({index + 1})" if entry.pages > 1 else name
                pages[entry.files[entry.path], page, against] = (
                    self._folder.path / entry.path,
                    index,
                )
        found = {key: _SEEN[key] for key in pages if key in _SEEN}
        new = [key for key in pages if key not in found]
        with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
            read = pool.map(
                lambda key: read_capture(*pages[key], key[1], stretches, self._eut), new
            )
            found |= dict(zip(new, read, strict=True))
        if len(_SEEN) > MOST_KEPT:
            _SEEN.clear()
        _SEEN.update(found.items())
        return [found[key] for key in reversed(pages)]

    @cached_property
    def _settings(self) -> ShownSettings:
        steps = (e.numbered.step for s in self._stretches for e in (*s.steps, *s.squares))
        sines_only = not any(map(layout.shows_low_pass, steps))
        return ShownSettings(self._eut, self._seen, sines_only=sines_only)

    def _needs_closer(self, numbered: NumberedStep, channels: Sequence[str]) -> bool:
        """Whether a picture has shown enough of the step, and was too coarse for a value.

        So may be one that seems to show another setting, while a close one shows the right one.
        """
        seen_on = self._settings.is_seen_on(numbered.step.settings.low_pass_hz)
        parts = (part for name in channels for part in self._parts(numbered, name))
        return any(numbered.key in each.unproven for each in self._seen) or any(
            each.problem or (seen_on and self._settings.problem(each))
            for each in parts
            if each.seconds >= min(layout.needed_s(numbered.step), 2)
        )

    def _is_brought(self, stretch: Stretch, page: Capture, lacking: layout.Steps) -> bool:
        """Whether sound pictures show this one of the pages that a long step needs."""
        numbered = next(e.numbered for e in stretch.steps if e.numbered.number in page.steps)
        if numbered.step.stimulus or numbered not in lacking:
            return False
        (start_s, _), names = lacking[numbered]
        tenths = set(range(*(round(10 * (e - start_s)) for e in (page.start_s, page.stop_s))))
        return all(
            len(tenths.difference(*(e.tenths for e in self._sound(numbered, name))))
            < len(tenths) / 10
            for name in names
            if name in page.channels
        )

    def _parts(self, numbered: NumberedStep, channel: str) -> list[Part]:
        return [part for each in self._seen if (part := each.parts.get((numbered.key, channel)))]

    def _sound(self, numbered: NumberedStep, channel: str) -> list[Part]:
        """The parts that can give a value, the finest and latest first."""
        settings, step = self._settings, numbered.step
        parts = self._parts(numbered, channel)
        long = [e for e in parts if not step.stimulus or e.seconds >= layout.needed_s(step)]
        # A coarser picture may hide the wrong setting that a finer one shows.
        wrong = (each for each in long if step.stimulus and settings.other_setting(each))
        least = max(map(_fineness, wrong), default=-9)
        sound = [each for each in long if _fineness(each) >= least and not settings.problem(each)]
        return sorted(sound, key=lambda each: -_fineness(each))

    def _choose(self, numbered: NumberedStep, channel: str) -> _Shown:
        """The first sound parts that show enough. Those whose filters are as asked go before."""
        parts, needed_s = self._parts(numbered, channel), layout.needed_s(numbered.step)
        sound = self._sound(numbered, channel)
        for alike in ([each for each in sound if self._settings.is_as_asked(each)], sound):
            covered, chosen = set[int](), []
            for part in alike:
                if part.tenths - covered:
                    covered |= part.tenths
                    chosen.append(part)
                if len(covered) >= 10 * needed_s - 1:
                    rest = (
                        e for e in alike if len(e.tenths - covered) > 10 and not e.step.stimulus
                    )
                    return _Shown((*chosen, *rest))
        for part in sorted(parts, key=lambda each: -round(each.seconds)):
            if part.seconds >= min(needed_s, 2) and (problem := self._settings.problem(part)):
                return _Shown((), _named(part.picture, problem))
        if not parts:
            return _Shown(())
        text = Text(
            "The pictures show too little of this step: {needed} of it are needed.",
            needed=figure(needed_s, "s", 2),
        )
        return _Shown((), text)

    def _why_unused(self, seen: Seen) -> Text | None:
        """None for a sound picture that a later one has replaced."""
        parts = sorted(seen.parts.values(), key=lambda each: -each.seconds)
        if seen.close and not seen.unproven and not any(each.seconds >= 1 for each in parts):
            return Text(
                "it does not show the low-pass that was asked for. Set the viewer's filters, and "
                "capture it again. If they were set so, type the readings on the worksheet."
            )
        return seen.problem or (self._settings.problem(parts[0]) if parts else None)

    # The readings

    def _pictured(self, numbered: NumberedStep, read: Read, channel: str) -> Reading | Absent:
        if numbered not in self._samples.places:
            return NOT_FOUND if self._samples.exports else NOT_EXPORTED
        if found := self._readings(numbered).get((read.measurand.name, channel)):
            return found
        return Absent(why) if (why := self._shown(numbered, channel).why) else NOT_CAPTURED

    def _measure(self, numbered: NumberedStep) -> dict[tuple[str, str], Reading]:
        reads = layout.filter_reads(self._programme, numbered)
        wanted = {
            name: [r.measurand for r in reads if name in (r.channels or self._eut.channels)]
            for name in layout.channels_read(self._programme, numbered)
        }
        shown = {name: parts for name in wanted if (parts := self._shown(numbered, name).parts)}
        if not shown:
            return {}
        readings: dict[tuple[str, str], Reading] = {}
        sound = {}
        for name, measurands in wanted.items():
            if trace := self._samples.trace(numbered, name):
                if flaw := flaws_of([trace])[0]:  # It is the channel's own, whatever is shown.
                    readings |= {
                        (each.name, name): self._flawed(numbered.step.read(each), name, flaw.flaw)
                        for each in measurands
                    }
                elif name in shown:
                    sound[name] = self._trace(numbered, name, trace, shown[name])
        found = estimate_step(numbered.step, wanted, sound.get, self._programme.standard.estimators)
        for name in wanted.keys() - {name for _, name in readings}:
            for read in map(numbered.step.read, wanted[name]):
                if reading := found.get(key := (read.measurand.name, name)):
                    errors = _errors(read, reading.value or 0.0, shown[name][0])
                    readings[key] = replace(reading, points=(), errors=errors)
                elif read.shows_signal:  # A channel without the signal draws no trace to be named.
                    own = self._samples.reading(numbered, read, name)
                    if isinstance(own, Reading) and own.flaw == "no_signal":
                        readings[key] = own
        return readings

    def _flawed(self, read: Read, channel: str, flaw: Flaw) -> Reading:
        """Noise that is lost in one step of the converter stays so behind any filter."""
        own = self._samples.reading(self._programme.numbered(read.step), read, channel)
        return own if flaw == "flat" and isinstance(own, Reading) else Reading(None, flaw=flaw)

    def _trace(
        self, numbered: NumberedStep, channel: str, trace: Trace, parts: Sequence[Part]
    ) -> Trace:
        stretch, sought = next(
            (s, e) for s in self._stretches for e in s.steps if e.numbered is numbered
        )
        raw = stretch.raw[stretch.names.index(channel)]
        shown = [self._rescaling(e) * e.samples(raw, sought, stretch.rate_hz) for e in parts]
        mean = np.average(shown, axis=0, weights=[each.seconds for each in parts])
        return replace(trace, samples_uv=mean, step_uv=0.0, range_uv=None)

    def _rescaling(self, part: Part) -> float:
        """Pictures that were taken at one sensitivity share their scale, and so its error."""
        scales = (each.px_per_uv for each in self._seen if each.px_per_uv)
        alike = [each for each in scales if abs(each / part.px_per_uv - 1) < SAME_SCALE]
        return part.px_per_uv / median(alike or [part.px_per_uv])


def _heights_uv(eut: Eut, stretch: Stretch, page: Span, settings: Settings) -> dict[str, float]:
    """The room that each channel's trace needs on a page."""
    first, last = (max(round((e - stretch.start_s) * stretch.rate_hz), 0) for e in page)
    lead = max(first - round(AROUND_S * stretch.rate_hz), 0)
    raw = viewer.before_overload(stretch.raw[:, lead : last + first - lead], last - lead)
    shown = viewer.filtered(raw, viewer.nominal(eut, settings), stretch.rate_hz)
    heights = 2 * np.abs(shown[:, first - lead : last - lead]).max(axis=1, initial=0)
    return dict(zip(stretch.names, heights.tolist(), strict=True))


def _fineness(part: Part) -> int:
    return round(math.log2(part.px_per_s / 120))


def _named(picture: str, cause: Text) -> Text:
    return Text("{place}: {cause}", place=picture, cause=cause)


def _errors(read: Read, value: float, part: Part) -> tuple[ErrorTerm, ...]:
    measurand, pen_px = read.measurand, PEN_PX * part.display.comparison.pen_px
    if measurand.unit == "µV":
        share = NOISE_SHARE if measurand.blank is not None else 0
        pixels = math.hypot(share * value, pen_px / part.px_per_uv)
        if lines := layout.lines_hz(read.step):
            fastest_uv = value if len(lines) == 1 else layout.fastest_uv(read.step)
            blur = part.display.blur_error(part.px_per_s / lines[-1])
            pixels = math.hypot(pixels, fastest_uv * blur)
        return ErrorTerm(_PIXELS, pixels), ErrorTerm(_SCALE, value * part.display.gain_error)
    if measurand.axis == "time":
        along = ALONG_PX / part.px_per_s * (1e3 if measurand.unit == "ms" else 1)
        share = 0.0
        if measurand.decays and (wave := read.step.stimulus):  # It is read at 1/e of its height.
            share = math.hypot(DECAY_SHARE, math.e * pen_px / (wave.amplitude_uv * part.px_per_uv))
        return (ErrorTerm(_PIXELS, math.hypot(along, share * value)),)
    return ()
