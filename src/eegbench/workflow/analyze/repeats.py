"""Tells a file that a run already holds from new evidence."""

from collections.abc import Iterable
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from eegbench.disk import file_digest
from eegbench.readouts.samples.formats.model import Recording
from eegbench.readouts.samples.formats.opening import open_recording
from eegbench.readouts.samples.locating.exports import Export
from eegbench.record.entries import Imported, Typed
from eegbench.record.folder import RunFolder
from eegbench.record.history import History

_NOT_HINTS = {"at", "path", "files", "replaces", "originals"}
_BLOCK_S = 60.0


def holds_recording(folder: RunFolder, path: Path, template: Imported) -> bool:
    """Whether it counts already, under whatever name, and is read as `template` would have it.

    The files of a set name one another, so a renamed set is known by its samples.
    """
    hints = template.model_dump(exclude=_NOT_HINTS)
    alike = [e for e in folder.history.recordings if e.model_dump(exclude=_NOT_HINTS) == hints]
    if not alike or not path.is_file():
        return False
    sha256 = file_digest(path)
    if any(len(e.files) == 1 and sha256 in (*e.files.values(), *e.originals) for e in alike):
        return True
    sets = [each for each in alike if len(each.files) > 1 and not each.live]
    for each in sets:
        folder.verify(each.files)
    opened = partial(open_recording, unit=template.unit, rate_hz=template.rate_hz)
    return any(_same_samples(opened(path), opened(folder.path / each.path)) for each in sets)


def distinct(exports: Iterable[Export]) -> list[Export]:
    """Without copies. A header and its data file are one recording, whichever are named."""
    kept: list[Export] = []
    for export in {each.recording.path.resolve(): each for each in exports}.values():
        if not any(_same_samples(export.recording, each.recording) for each in kept):
            kept.append(export)
    return kept


def _same_samples(one: Recording, other: Recording) -> bool:
    if (one.channels, one.segments) != (other.channels, other.segments):
        return False
    spans = [
        (start_s, min(start_s + _BLOCK_S, each.stop_s))
        for each in one.segments
        for start_s in np.arange(each.start_s, each.stop_s, _BLOCK_S).tolist()
    ]
    readable = [index for index, each in enumerate(one.channels) if not each.problem]
    return all(
        np.array_equal(one.samples(index, *span), other.samples(index, *span), equal_nan=True)
        for span, index in product(spans, readable)
    )


def holds_readings(history: History, rows: Iterable[Typed]) -> bool:
    """Whether each of the values is the one that counts already."""
    return all(
        _cells(history.attempts[row.key].rows.get(row.reading, ())).items() >= _cells([row]).items()
        for row in rows
    )


def _cells(rows: Iterable[Typed]) -> dict[str, object]:
    return {
        name: (value, row.resolutions.get(name), name in row.doubtful)
        for row in rows
        for name, value in row.values.items()
    }
