"""Finds the gaps of an EDF+ or BDF+ file from the time stamp that begins each record.

Only the stamp is read, never an annotation's text.
"""

import math
import re
from pathlib import Path

import numpy as np

from eegbench.language.text import Text
from eegbench.readouts.samples.formats.edf_header import EdfSignal, Header
from eegbench.readouts.samples.formats.limits import Unusable
from eegbench.readouts.samples.formats.model import Samples
from eegbench.readouts.samples.formats.strided import read_strided
from eegbench.readouts.samples.formats.timeline import Stretch

STAMP = re.compile(rb" *([+-]?\d{1,12}(?:[.,]\d*)?) *[\x14\x15]")
_STAMP_BYTES = 40


def find_stretches(path: Path, header: Header) -> tuple[list[Stretch], list[Text]]:
    """The stretches without a gap, and notes on what was assumed."""
    whole = [Stretch(0.0, header.records * header.record_s, 0.0)]
    clock = next((each for each in header.signals if each.is_annotations and each.count), None)
    onsets = _onsets(path, header, clock) if clock else np.empty(0)
    stamped = np.flatnonzero(~np.isnan(onsets))
    if not len(stamped):
        if header.discontinuous:
            raise Unusable(
                Text(
                    "it is marked as having gaps (EDF+D), but its records have no time "
                    "stamps. Export it again."
                )
            )
        return whole, []

    fastest = max(each.count for each in header.signals if not each.is_annotations)
    slips = np.diff(onsets[stamped]) - np.diff(stamped) * header.record_s
    slack = max(header.record_s / fastest / 2, _rounding(onsets[stamped], header.record_s))
    jumps = np.flatnonzero(np.abs(slips) > slack)
    notes = []
    if not header.discontinuous:
        if not len(jumps):
            return whole, []
        if len(jumps) == len(slips) > 1 and np.ptp(slips) < header.record_s / fastest:
            return whole, [Text("The records' time stamps are all wrong alike and were not used.")]
        notes.append(Text("The file is marked as continuous, but its time stamps show gaps."))

    # A record with no stamp is kept only where its neighbours prove that nothing is missing.
    firsts, lasts = stamped[np.append(0, jumps + 1)], stamped[np.append(jumps, -1)]
    if lost := header.records - int(np.sum(lasts - firsts + 1)):
        notes.append(
            Text("Left out: {lost} {lost:record|records} with no readable time stamp.", lost=lost)
        )
    origin = onsets[stamped[0]] - stamped[0] * header.record_s
    return [
        Stretch(first * header.record_s, (last - first + 1) * header.record_s, start)
        for first, last, start in zip(
            firsts.tolist(), lasts.tolist(), (onsets[firsts] - origin).tolist(), strict=True
        )
    ], notes


def _rounding(onsets: Samples, record_s: float) -> float:
    """How far rounding can move one stamp against the next: nothing, if it would change none."""
    for tick in (0.01, 0.001, 0.0001):
        if np.abs(onsets / tick - np.round(onsets / tick)).max() < 1e-3:
            exact = abs(math.remainder(record_s, tick)) < 1e-6 * tick
            return 0.0 if exact or tick > record_s / 4 else tick
    return 0.0


def _onsets(path: Path, header: Header, clock: EdfSignal) -> Samples:
    start = header.data_start + clock.before * header.sample_bytes
    width = min(clock.count * header.sample_bytes, _STAMP_BYTES)
    rows = read_strided(path, start, header.record_bytes, width, header.records)
    stamps = (STAMP.match(row.tobytes()) for row in rows)
    seconds = (float(each[1].replace(b",", b".")) if each else math.nan for each in stamps)
    return np.fromiter(seconds, np.float64, header.records)
