"""The source of readings that holds pictures of the stored recording, behind a viewer's filters.

A picture is placed in the raw export, and shows what the viewer's filters do to those very
samples. A reading is then taken from the samples as the picture shows them, by the usual estimator.
"""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property, partial

import numpy as np

from eegbench.language.figures import figure
from eegbench.language.text import Text
from eegbench.planning import captures as layout
from eegbench.planning.captures import Capture
from eegbench.planning.programme import NumberedStep
from eegbench.procedure.standard import Remark
from eegbench.procedure.step import Read
from eegbench.readouts.pictures.captures.album import Album
from eegbench.readouts.pictures.captures.reading import Part
from eegbench.readouts.pictures.captures.stretches import Stretch, stretches_of
from eegbench.readouts.reading import Absent, ErrorTerm, Flaw, Reading, Trace
from eegbench.readouts.samples.measuring.flaws import flaws_of
from eegbench.readouts.samples.measuring.registry import estimate_step
from eegbench.readouts.samples.source import NOT_EXPORTED, NOT_FOUND, SampleSource
from eegbench.readouts.source import Responses
from eegbench.readouts.typed.source import NOT_TYPED, TypedSource
from eegbench.record.folder import RunFolder

PEN_PX = 0.15  # by which the ink may mislead about a size, however often it repeats
ALONG_PX = 0.1  # and about a time
DECAY_SHARE, NOISE_SHARE = 0.02, 0.03
NOT_CAPTURED = Absent(Text("No picture of the screen shows this step yet."))
_PIXELS, _SCALE = Text("Pixels of the picture"), Text("Error of the picture's scale")


class CaptureSource:
    def __init__(self, folder: RunFolder, samples: SampleSource, typed: TypedSource) -> None:
        self._folder, self._samples, self._typed = folder, samples, typed
        self._programme, self._eut = folder.programme, folder.programme.setup.eut
        self._entries = tuple(folder.history.captures)
        self._readings = cache(self._measure)

    @cached_property
    def _stretches(self) -> list[Stretch]:
        return stretches_of(self._folder, self._samples)

    @cached_property
    def _album(self) -> Album:
        return Album(self._folder, self._samples.exports, self._stretches)

    def reading(self, numbered: NumberedStep, read: Read, channel: str) -> Reading | Absent:
        found = self._pictured(numbered, read, channel)
        low_pass_hz = numbered.step.settings.low_pass_hz
        if isinstance(found, Absent) or found.flaw or self._album.settings.is_seen_on(low_pass_hz):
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
            yield from self._wanted_of(stretch)

    def remarks(self) -> Iterator[Remark]:
        if self._entries and self._samples.exports:
            yield from self._album.remarks()

    # The pages

    def _wanted_of(self, stretch: Stretch) -> Iterator[Capture]:
        album, lacking, unseen = self._album, {}, {}
        spans = {
            e.numbered: stretch.times(e.start, e.stop) for e in (*stretch.steps, *stretch.squares)
        }
        for numbered in (each.numbered for each in stretch.steps):
            if names := self._lacking(numbered, self._pictured):
                lacking[numbered] = spans[numbered], names
            seen_on = album.settings.is_seen_on(numbered.step.settings.low_pass_hz)
            if not seen_on and (names := self._lacking(numbered, self.reading)):
                unseen[numbered] = spans[numbered], names
        markers = [stretch.times(*each) for each in stretch.markers]
        whole, heights = (
            stretch.times(0, stretch.raw.shape[1]),
            partial(stretch.heights_uv, self._eut),
        )
        again = [each for each, (_, names) in lacking.items() if album.needs_closer(each, names)]
        for page in layout.Layout(self._eut, spans, markers, whole, heights).of(
            lacking, unseen, again
        ):
            if not album.is_brought(stretch, page, lacking):
                numbers = tuple(self._number(each) for each in spans if each.number in page.steps)
                yield replace(page, export=stretch.export, steps=numbers)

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

    # The readings

    def _pictured(self, numbered: NumberedStep, read: Read, channel: str) -> Reading | Absent:
        if numbered not in self._samples.places:
            return NOT_FOUND if self._samples.exports else NOT_EXPORTED
        if found := self._readings(numbered).get((read.measurand.name, channel)):
            return found
        return Absent(why) if (why := self._album.shown(numbered, channel).why) else NOT_CAPTURED

    def _measure(self, numbered: NumberedStep) -> dict[tuple[str, str], Reading]:
        reads = layout.filter_reads(self._programme, numbered)
        wanted = {
            name: [r.measurand for r in reads if name in (r.channels or self._eut.channels)]
            for name in layout.channels_read(self._programme, numbered)
        }
        shown = {
            name: parts for name in wanted if (parts := self._album.shown(numbered, name).parts)
        }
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
        shown = [self._album.rescaling(e) * e.samples(raw, sought, stretch.rate_hz) for e in parts]
        mean = np.average(shown, axis=0, weights=[each.seconds for each in parts])
        return replace(trace, samples_uv=mean, step_uv=0.0, range_uv=None)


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
