"""The parts of a raw export that pictures of the screen may show."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from eegbench.inputs.eut import Eut
from eegbench.planning.captures import Span, filter_reads, shows_low_pass
from eegbench.planning.programme import NumberedStep
from eegbench.procedure.settings import Settings
from eegbench.readouts.pictures.captures.viewer import Reals, before_overload, filtered, nominal
from eegbench.readouts.samples.locating.exports import Export
from eegbench.readouts.samples.locating.places import Piece, find_marked
from eegbench.readouts.samples.source import SampleSource
from eegbench.record.folder import RunFolder

AROUND_S = 25.0  # of the export, on each side of the steps that a picture may show


@dataclass(frozen=True)
class Sought:
    """A step that a picture may show, and its samples in a stretch."""

    numbered: NumberedStep
    start: int
    stop: int


@dataclass(frozen=True, eq=False)
class Stretch:
    """A part of an export with no gap. Rows are channels."""

    export: int
    start_s: float
    rate_hz: float
    names: tuple[str, ...]
    raw: Reals
    declared: Sequence[Reals]  # the parameters of a likely display, for each time constant
    steps: Sequence[Sought]
    squares: Sequence[Sought]  # of any clause, whose edges show the low-pass
    markers: Sequence[tuple[float, float]]  # in samples

    def times(self, start: float, stop: float) -> tuple[float, float]:
        return self.start_s + start / self.rate_hz, self.start_s + stop / self.rate_hz

    def heights_uv(self, eut: Eut, page: Span, settings: Settings) -> dict[str, float]:
        """The room that each channel's trace needs on a page."""
        first, last = (max(round((e - self.start_s) * self.rate_hz), 0) for e in page)
        lead = max(first - round(AROUND_S * self.rate_hz), 0)
        raw = before_overload(self.raw[:, lead : last + first - lead], last - lead)
        shown = filtered(raw, nominal(eut, settings), self.rate_hz)
        heights = 2 * np.abs(shown[:, first - lead : last - lead]).max(axis=1, initial=0)
        return dict(zip(self.names, heights.tolist(), strict=True))

    def searched(self, *, quiet: bool) -> slice:
        """The samples that a page of noise, or a page of waves, may show."""
        every = (*self.steps, *self.squares)
        steps = [each for each in every if (each.numbered.step.stimulus is None) == quiet]
        around = round(AROUND_S * self.rate_hz)
        first = min(each.start for each in steps) - around
        return slice(max(first, 0), max(each.stop for each in steps) + around)

    @cached_property
    def shown(self) -> Reals:
        """A step of noise is filtered apart, since a distant overload would drown it."""
        values, lead = self.declared[0], round(6 * self.rate_hz)
        shown = filtered(self.raw, values, self.rate_hz)
        for step in (each for each in self.steps if not each.numbered.step.stimulus):
            within = slice(step.start, step.stop)
            own = np.pad(self.raw[:, within], ((0, 0), (lead, lead)), "reflect")
            shown[:, within] = filtered(own, values, self.rate_hz)[:, lead:-lead]
        return shown

    @cached_property
    def waves(self) -> list[Reals]:
        """What the channels have in common, for each wiring and each time constant."""
        ways: dict[bytes, Reals] = {}
        for step in (each for each in self.steps if each.numbered.step.stimulus):
            rows = self.shown[:, step.start : step.stop]
            plugged = step.numbered.step.settings.plugged or self.names
            rows = rows * np.isin(self.names, plugged)[:, None]
            shares = rows @ common_wave(rows[np.isin(self.names, plugged)])
            signs = np.sign(shares) * (np.abs(shares) > 0.3 * np.abs(shares).max())
            signs *= signs[np.argmax(signs != 0)]
            ways[signs.astype(int).tobytes()] = signs
        if not ways:
            return []
        means = np.array([signs / max(np.abs(signs).sum(), 1) for signs in ways.values()])
        others = (filtered(means @ self.raw, each, self.rate_hz) for each in self.declared[1:])
        return [*np.vstack((means @ self.shown, *others))]

    @cached_property
    def noises(self) -> list[Reals]:
        """The channels' mean during the steps without a stimulus, and 0 elsewhere.

        Far noisier channels get pages of their own, so the others have a mean without them.
        """
        rows = np.zeros(self.raw.shape)
        for step in (each for each in self.steps if not each.numbered.step.stimulus):
            own = self.shown[:, step.start : step.stop]
            # Its slow part depends on the viewer's high-pass, and on what came before.
            slow = ndimage.uniform_filter1d(own, round(self.rate_hz), axis=1)
            rows[:, step.start : step.stop] = own - slow
        sizes = rows.std(axis=1)
        usual = sizes <= 2 * np.median(sizes)
        means = [rows.mean(axis=0), *([] if usual.all() else [rows[usual].mean(axis=0)])]
        return means if sizes.any() else []


def common_wave(rows: Reals) -> Reals:
    """The median of the rows, each turned the way that the typical one is."""
    rows = rows - rows.mean(axis=1, keepdims=True)
    typical = rows[np.argsort(rows.std(axis=1))[len(rows) // 2]]
    return np.asarray(np.median(rows * np.where(rows @ typical < 0, -1, 1)[:, None], axis=0))


def stretches_of(folder: RunFolder, samples: SampleSource) -> list[Stretch]:
    """One for each segment of an export that holds a step which needs a picture."""
    groups: dict[tuple[int, Span], dict[NumberedStep, Piece]] = {}
    for numbered in folder.programme.steps:
        if place := samples.places.get(numbered):
            piece = max(place.pieces, key=lambda each: each.seconds)
            segment = next(e for e in piece.export.recording.segments if e.stop_s > piece.start_s)
            number = 1 + [each is piece.export for each in samples.exports].index(True)
            groups.setdefault((number, (segment.start_s, segment.stop_s)), {})[numbered] = piece
    return [
        _stretch(folder, *key, pieces)
        for key, pieces in groups.items()
        if any(filter_reads(folder.programme, each) for each in pieces)
    ]


def _stretch(
    folder: RunFolder, number: int, segment: Span, pieces: dict[NumberedStep, Piece]
) -> Stretch:
    eut = folder.programme.setup.eut
    steps = [each for each in pieces if filter_reads(folder.programme, each)]
    export = pieces[steps[0]].export
    start_s = max(segment[0], min(pieces[each].start_s for each in steps) - AROUND_S)
    stop_s = min(segment[1], max(pieces[each].stop_s for each in steps) + AROUND_S)
    rates = {n: export.recording.channels[i].rate_hz for n, i in export.readable.items()}
    rate_hz = sorted(rates.values())[len(rates) // 2]
    names = tuple(name for name in eut.channels if rates.get(name) == rate_hz)
    rows = [export.recording.samples(export.readable[n], start_s, stop_s) for n in names]

    def at(time_s: float) -> int:
        return round((time_s - start_s) * rate_hz)

    every = {e: Sought(e, at(piece.start_s), at(piece.stop_s)) for e, piece in pieces.items()}
    sought = [every[each] for each in steps]
    raw = before_overload(np.nan_to_num(rows), max(each.stop for each in sought))
    squares = [
        each
        for numbered, each in every.items()
        if numbered.step.stimulus and shows_low_pass(numbered.step)
        if each.start >= 0 and each.stop <= raw.shape[1]
    ]
    likely = {each.step.settings.time_constant_s: each.step.settings for each in steps}
    declared = [nominal(eut, each) for each in likely.values()]
    markers = [(at(start), at(stop)) for start, stop in _markers(folder, export, steps)]
    return Stretch(number, start_s, rate_hz, names, raw, declared, sought, squares, markers)


def _markers(folder: RunFolder, export: Export, steps: Sequence[NumberedStep]) -> Iterator[Span]:
    history = folder.history
    attempts = (history.attempts[each.key] for each in steps)
    takes = {(each.epoch, each.recorded.take): each for each in attempts}
    for epoch, mark in history.marks:
        attempt = takes.get((epoch, mark.take))
        first, second, third, *_, last = mark.edges_s
        if attempt and (tone := find_marked(attempt, [export], second, third)):
            start_s = tone.pieces[0].start_s - (second - first)
            yield start_s, start_s + last - first
