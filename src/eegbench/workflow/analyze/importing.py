"""Takes the EUT's exports and filled-in worksheets into a run, all of them or none."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from tempfile import mkdtemp
from typing import Any, Literal

from eegbench.disk import file_digest, flushed_digest
from eegbench.errors import InputError
from eegbench.inputs.encodings import storable_name
from eegbench.language.text import Text
from eegbench.readouts.pictures.tracing.files import (
    LEAST_SIDE,
    check_count,
    is_picture,
    load_raster,
    page_pixels,
)
from eegbench.readouts.samples.formats.blanking import BlankedCopy, blanked_copy
from eegbench.readouts.samples.formats.model import Recording
from eegbench.readouts.samples.formats.opening import open_recording
from eegbench.readouts.samples.locating.exports import Export
from eegbench.readouts.samples.locating.refusals import refusal
from eegbench.readouts.samples.source import SampleSource
from eegbench.readouts.typed.worksheet import is_worksheet
from eegbench.record.entries import Imported, RackConfirmed
from eegbench.record.folder import RunFolder
from eegbench.workflow.analyze.chart_pages import naming
from eegbench.workflow.analyze.charts import ChartHints, import_charts
from eegbench.workflow.analyze.repeats import distinct, holds_readings, holds_recording
from eegbench.workflow.analyze.typed_values import worksheet_entries
from eegbench.workflow.issue import evaluations

_Copy = tuple[BlankedCopy, dict[Path, str]]  # with the digest of each of its files


@dataclass(frozen=True)
class Hints:
    """What the user knows of a recording that the file does not say."""

    unit: str | None = None
    rate_hz: float | None = None
    channel_map: Mapping[str, str] = field(default_factory=dict)
    starts_s: Mapping[int, float] = field(default_factory=dict)  # by step number
    reference: tuple[str, ...] = ()  # signals whose mean is subtracted
    keep_patient_data: bool = False  # store it under its own name, with its header as it is
    warn: Callable[[Text], None] = lambda text: None  # told what was blanked or passed over
    chart: ChartHints = field(default_factory=ChartHints)
    windows: tuple[Path, ...] = ()  # pictures of the EUT's own results, which are only kept


def import_files(
    folder: RunFolder, paths: Sequence[Path], hints: Hints, *, rack_checked: bool = False
) -> SampleSource | None:
    """Returns what has been found in new exports, for the evaluation to go on with.

    What the run holds already adds nothing to it.
    """
    for path in (*paths, *hints.windows):
        if not path.exists():
            raise InputError(Text("{path}: there is no such file.", path=str(path)))
    pictures = [path for path in paths if is_picture(path)]
    others = (path for path in paths if path not in pictures)
    sheets = {path: worksheet_entries(folder, path) for path in others if is_worksheet(path)}
    recordings = [path for path in dict.fromkeys(paths) if path not in (*sheets, *pictures)]
    if recordings and folder.bundle.eut.source.files == "pages":
        text = Text("{path}: this run is read from pictures of its chart.", path=str(recordings[0]))
        raise InputError(text)
    if hints.starts_s and len(recordings) != 1:
        raise InputError(
            Text("The times of steps (`--at`) are within one recording, so give exactly one file.")
        )
    if hints.reference and not recordings:  # of the exports that the run holds
        recordings = [folder.path / each.path for each in folder.history.recordings]
    captures = pictures if folder.bundle.eut.source.stored_raw else []
    pages = count_pages([*captures, *hints.windows])
    chart = hints.chart
    if captures and (chart.dpi or chart.grid_mm or chart.paper_mm or chart.rule):
        hints.warn(Text("The scale that was given is not needed: the export gives the scale."))
    import_charts(folder, [] if captures else pictures, chart)
    samples = import_recordings(folder, recordings, hints)
    keep_pictures(folder, {path: pages[path] for path in captures}, "capture")
    keep_pictures(folder, {path: pages[path] for path in hints.windows}, "window")
    if sheets and (unwanted := _unwanted(folder)):
        text = Text(
            "The procedure no longer needs {count} recorded {count:step|steps}. Their "
            "readings are ignored.",
            count=unwanted,
        )
        hints.warn(text)
    for path, entries in sheets.items():
        if not entries:
            text = Text(
                "{path}: nothing was read from this worksheet, because none of the readings that "
                "the run needs is filled in. Check that you saved it and gave the right file.",
                path=str(path),
            )
            hints.warn(text)
        if holds_readings(folder.history, entries):
            continue
        files = folder.store([path], "worksheets")
        folder.append(Imported(kind="worksheet", path=next(iter(files)), files=files))
        for entry in entries:
            folder.append(entry)
    if rack_checked and not folder.history.rack_confirmed and not _has_passed(folder):
        folder.append(RackConfirmed())
    return samples


def count_pages(pictures: Sequence[Path]) -> dict[Path, int]:
    """It refuses a picture that is damaged."""
    counts = {}
    for path in pictures:
        with naming(path):
            counts[path] = len(page_pixels(path))
            check_count(sum(counts.values()))
            load_raster(path, counts[path] - 1, least_px=LEAST_SIDE)
    return counts


def keep_pictures(
    folder: RunFolder, pages: Mapping[Path, int], kind: Literal["capture", "window"]
) -> None:
    """Pictures of the EUT's screen. A capture is read when the run is evaluated."""
    for path, count in pages.items():
        held = folder.history.captures if kind == "capture" else folder.history.windows
        if file_digest(path) not in (each.files[each.path] for each in held):
            files = folder.store([path], f"{kind}s")
            folder.append(Imported(kind=kind, path=next(iter(files)), files=files, pages=count))


def _has_passed(folder: RunFolder) -> bool:
    last = evaluations.latest(folder)
    outcome = last.outcome if last and evaluations.is_current(last, folder) else None
    return outcome is not None and outcome.verdict == "pass" and not outcome.undecided_channels


def import_recordings(
    folder: RunFolder, paths: Sequence[Path], hints: Hints, *, replace: bool = False
) -> SampleSource | None:
    """New recordings add to the earlier ones while steps are lacking, and else replace them."""
    if not paths:
        return None
    eut, starts_s = folder.bundle.eut, _by_key(folder, hints.starts_s)
    if strange := [name for name in hints.channel_map if name not in eut.channels]:
        raise InputError(
            Text(
                "The EUT has no channel {channels}. Correct the labels that you gave for the "
                "channels (`--map`).",
                channels=", ".join(strange),
            )
        )
    template = Imported(
        kind="recording",
        path="",
        files={},
        unit=hints.unit or eut.export_unit,
        rate_hz=hints.rate_hz or eut.sample_rate,
        channel_map=dict(hints.channel_map),
        reference=hints.reference,
        starts_s=starts_s,
    )
    if not replace and all(holds_recording(folder, path, template) for path in paths):
        return None
    stamps = _stamps(paths)  # A text file is read as it is opened.
    exports = distinct(_open(folder, path, template) for path in paths)
    stamps = _stamps(path for each in exports for path in each.recording.files) | stamps
    first = not (hints.keep_patient_data or folder.history.recordings)
    with _copying(folder, template) as copy:
        if first:
            copy(exports[0].recording.path)  # while it is searched, as it is likely to be kept
        exports = _usable(exports)
        new = [
            e for e in exports if replace or not holds_recording(folder, e.recording.path, template)
        ]
        if not new:  # the others were passed over
            return None
        earlier = [] if replace or starts_s else _still_needed(folder)
        exports, replace = new if earlier else exports, not (earlier or starts_s)
        # Measuring need not wait for the copy. It counts only if the files stay as they are.
        measured = SampleSource.measured(folder, exports) if first else None
        entries = _stored(folder, exports, hints, copy)
    if _stamps(stamps) != stamps:
        measured = None
    for export, entry in zip(exports, entries, strict=True):
        export.entry = entry.model_copy(update={"replaces": replace})
        folder.append(export.entry)
        # From here on its samples come from the stored copy, which the hash covers.
        export.recording = _open(folder, folder.path / entry.path, template).recording
        replace = False
    return measured or SampleSource(folder, [*earlier, *exports])


def _stamps(paths: Iterable[Path]) -> dict[Path, tuple[int, int]]:
    """The size of each file, and when it was last written."""
    found = {path: path.stat() for path in paths if path.exists()}
    return {path: (each.st_size, each.st_mtime_ns) for path, each in found.items()}


def _stored(
    folder: RunFolder,
    exports: Sequence[Export],
    hints: Hints,
    copy: Callable[[Path], Future[_Copy]],
) -> list[Imported]:
    """Their entries. One that the run holds already is not copied again."""
    held = {(folder.path / each.path).resolve(): each for each in folder.history.recordings}
    entries = []
    for export in exports:
        if kept := held.get(export.recording.path.resolve()):
            place = kept.model_dump(include={"path", "files", "originals"})
        elif hints.keep_patient_data:
            place = _placed(folder.store(export.recording.files, "recordings"), export.recording)
        else:
            made, digests = copy(export.recording.path).result()
            hints.warn(made.warning)
            place = _placed(folder.take(digests, "recordings"), made.recording)
            place["originals"] = tuple(made.originals.values())
        entries.append(export.entry.model_copy(update=place))
    return entries


@contextmanager
def _copying(folder: RunFolder, entry: Imported) -> Iterator[Callable[[Path], Future[_Copy]]]:
    """Makes blanked copies in the background, each only once. Those not taken are deleted."""

    def copy(path: Path) -> _Copy:
        hints: dict[str, Any] = {"unit": entry.unit, "rate_hz": entry.rate_hz}
        made = blanked_copy(open_recording(path, **hints), Path(mkdtemp(dir=scratch)), **hints)
        return made, {each: flushed_digest(each) for each in made.recording.files}

    with folder.incoming() as scratch, ThreadPoolExecutor(1) as meanwhile:
        yield cache(lambda path: meanwhile.submit(copy, path))


def _placed(files: dict[str, str], recording: Recording) -> dict[str, object]:
    name = next(each for each in files if Path(each).name == storable_name(recording.path.name))
    return {"path": name, "files": files}


def _open(folder: RunFolder, path: Path, entry: Imported) -> Export:
    recording = open_recording(path, unit=entry.unit, rate_hz=entry.rate_hz)
    return Export(recording, entry, folder.programme, folder.history)


def _usable(exports: Sequence[Export]) -> list[Export]:
    """Among several files, one that holds nothing of any run is passed over."""
    refusals = [(export, refusal(export)) for export in exports]
    usable = [export for export, refused in refusals if refused is None]
    for export, refused in refusals:
        if refused and not (usable and refused.empty):
            place = str(export.recording.path)
            raise InputError(Text("{place}: {cause}", place=place, cause=refused.cause))
    return usable


def _still_needed(folder: RunFolder) -> list[Export]:
    """The earlier exports, unless they hold every step: then the user is trying a better one."""
    source = SampleSource(folder)
    sampled = [each for each in folder.programme.steps if each.sampled]
    whole = all(each in source.places and not source.places[each].shortened for each in sampled)
    return [] if whole else source.exports


def _unwanted(folder: RunFolder) -> int:
    return len(folder.history.attempts.keys() - {each.key for each in folder.programme.steps})


def _by_key(folder: RunFolder, starts_s: Mapping[int, float]) -> dict[str, float]:
    keys = {attempt.recorded.number: key for key, attempt in folder.history.attempts.items()}
    if unknown := [str(number) for number in starts_s if number not in keys]:
        raise InputError(
            Text(
                "{path} has no recorded step {step}.",
                path=str(folder.path),
                step=", ".join(unknown),
            )
        )
    return {keys[number]: seconds for number, seconds in starts_s.items()}
