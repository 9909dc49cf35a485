"""Where a step lies in the exports, and its samples."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import Literal

import numpy as np

from eegbench.readouts.reading import Trace
from eegbench.readouts.samples.locating.exports import Export
from eegbench.record.history import Attempt

ABUT_S = 0.06  # within which two files are taken to continue one another
LEAST_SHARE = 0.5  # of a steady signal that will do where a gap or a file's end cuts it


@dataclass(frozen=True)
class Piece:
    export: Export
    start_s: float  # in the recording
    stop_s: float
    scale: float = 1.0
    bench_s: float = 0.0  # where it starts, in bench time

    @property
    def seconds(self) -> float:
        return (self.stop_s - self.start_s) / self.scale


@dataclass(frozen=True)
class Place:
    pieces: tuple[Piece, ...]  # two where the EUT began a new file in mid-step
    how: Literal["marks", "content", "operator", "live"]
    shortened: bool = False
    whole_s: tuple[float, float] | None = None  # the step's times, where the pieces hold less

    @property
    def export(self) -> Export:
        return self.pieces[0].export

    def trace(self, channel: str) -> Trace | None:
        """None where the file lacks the channel."""
        if any(channel not in piece.export.readable for piece in self.pieces):
            return None
        parts = [
            p.export.recording.samples(p.export.readable[channel], p.start_s, p.stop_s)
            for p in self.pieces
        ]
        about = self.export.recording.channels[self.export.readable[channel]]
        scale = self.export.timeline.scale if self.export.timeline else 1.0
        first = self.pieces[0]
        gaps_s = self.export.recording.gaps_s(*self.whole_s or (first.start_s, first.stop_s))
        return Trace(
            np.concatenate(parts),
            about.rate_hz,
            self.export.steps_uv[channel],
            about.range_uv,
            scale,
            gaps_s=0.0 if gaps_s is None and self.export.entry.counted else gaps_s,
        )


def find_place(attempt: Attempt, exports: Sequence[Export], *, steady: bool) -> Place | None:
    """The latest export that holds the step counts. Part of a `steady` signal will do."""
    recorded = attempt.recorded
    if recorded.live:
        return next((_stated(attempt, e) for e in exports if e.entry.path == recorded.live), None)
    for export in reversed(exports):
        if place := _stated(attempt, export):
            return place
        if times := export.by_content.get(recorded.key):
            return Place((Piece(export, *times),), "content")
        if whole := find_marked(attempt, [export], recorded.start_s, recorded.stop_s):
            return whole
    pieces = list(_pieces(attempt, exports, recorded.start_s, recorded.stop_s))
    seconds = recorded.stop_s - recorded.start_s
    for first, second in permutations(pieces, 2):
        abut = abs(first.bench_s + first.seconds - second.bench_s) < ABUT_S
        whole_s = first.seconds + second.seconds
        if abut and whole_s > seconds - ABUT_S and _continues(first.export, second.export):
            return Place((first, second), "marks")
    longest = max(pieces, key=lambda piece: piece.seconds, default=None)
    if steady and longest and longest.seconds >= LEAST_SHARE * seconds:
        start_s = longest.start_s - (longest.bench_s - recorded.start_s) * longest.scale
        return Place((longest,), "marks", True, (start_s, start_s + seconds * longest.scale))
    return None


def find_marked(
    attempt: Attempt, exports: Sequence[Export], start_s: float, stop_s: float
) -> Place | None:
    """Any bench times near a step, if one export holds them whole."""
    if attempt.recorded.live and (place := find_place(attempt, exports, steady=False)):
        shift_s = place.pieces[0].start_s - attempt.recorded.start_s
        piece = Piece(place.export, max(start_s + shift_s, 0.0), stop_s + shift_s)
        held = any(
            each.start_s <= piece.start_s and piece.stop_s < each.stop_s
            for each in place.export.recording.segments
        )
        return Place((piece,), "live") if held and not place.shortened else None
    for piece in _pieces(attempt, exports, start_s, stop_s):
        if piece.seconds > stop_s - start_s - 1e-6:
            return Place((piece,), "marks")
    return None


def _stated(attempt: Attempt, export: Export) -> Place | None:
    """By the operator's time, or the live stream's. Never across a gap."""
    start_s = export.entry.starts_s.get(attempt.recorded.key)
    if start_s is None or (export.entry.at < attempt.recorded.at and not attempt.recorded.live):
        return None
    seconds = attempt.recorded.stop_s - attempt.recorded.start_s
    if export.entry.live:  # cut to the step by the bench's clock, however the EUT's runs
        later = (each for each in export.recording.segments if each.stop_s > start_s)
        pieces = [Piece(export, max(each.start_s, start_s), each.stop_s) for each in later]
        longest = max(pieces, key=lambda piece: piece.seconds)
        shortened = len(pieces) > 1 or longest.start_s > start_s
        return Place((longest,), "live", shortened, (start_s, math.inf))
    for segment in export.recording.segments:
        if segment.start_s <= start_s < segment.stop_s:
            piece = Piece(export, start_s, min(start_s + seconds, segment.stop_s))
            shortened = piece.seconds < seconds - ABUT_S
            return Place((piece,), "operator", shortened, (start_s, start_s + seconds))
    return None


def _pieces(
    attempt: Attempt, exports: Sequence[Export], start_s: float, stop_s: float
) -> Iterator[Piece]:
    for export in reversed(exports):
        for span in export.timeline.spans if export.timeline else ():
            first, last = max(span.start_s, start_s), min(span.stop_s, stop_s)
            covered = span.epoch == attempt.epoch and span.take in (None, attempt.recorded.take)
            if covered and last > first:
                times = span.recording_time(first), span.recording_time(last) - 1e-9
                yield Piece(export, *times, span.scale, first)


def _continues(first: Export, second: Export) -> bool:
    return first is not second and first.recording.channels == second.recording.channels
