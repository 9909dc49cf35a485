"""Takes the pictures of a chart into a run, all of them or none, and reads them."""

import os
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from eegbench.disk import file_digest
from eegbench.errors import InputError, cause_of
from eegbench.inputs.encodings import storable_name
from eegbench.inputs.quantities import parse_quantity
from eegbench.language.text import Text
from eegbench.readouts.pictures.measuring.lengths import FOREIGN
from eegbench.readouts.pictures.source import PictureSource
from eegbench.readouts.pictures.tracing.files import check_count, page_pixels
from eegbench.readouts.pictures.tracing.model import Page
from eegbench.readouts.pictures.tracing.stored import (
    MARKER,
    UNUSED,
    ChartReadings,
    PageCorrection,
    PageRecord,
    load_page,
)
from eegbench.record.entries import Imported
from eegbench.record.folder import RunFolder
from eegbench.workflow.analyze.chart_pages import PageReader, Progress, naming

PICTURES, READINGS, CORRECTIONS = "charts", "chart-readings", "chart-corrections"


@dataclass(frozen=True)
class ChartHints:
    """What the user knows of the pictures."""

    dpi: float | None = None
    grid_mm: float | None = None
    rule: Path | None = None  # a picture of millimetre lines, from the same scanner
    progress: Progress = lambda done, total: None
    paper_mm: tuple[float, float] | None = None  # of pages that photographs show whole


def import_charts(folder: RunFolder, paths: Sequence[Path], hints: ChartHints) -> None:
    """They add to the run's pages. One that it holds is read again only with a new scale."""
    if not paths:
        return
    if folder.bundle.eut.source.files != "pages":
        text = Text(
            "{path}: pictures can be used only in a run that is read from its chart, or "
            "whose export is unfiltered. Add a picture of the EUT's own results as a "
            "picture of a window.",
            path=str(paths[0]),
        )
        raise InputError(text)
    work = _Work(folder, hints.progress)
    counts = {}
    for path in paths:
        with naming(path):
            counts[path] = len(page_pixels(path))
            check_count(sum(counts.values()))
    rule = work.picture(hints.rule) if hints.rule else None
    scale = {"dpi": hints.dpi, "grid_mm": hints.grid_mm, "paper_mm": hints.paper_mm, "rule": rule}
    held = {(each.picture, each.index): each for each in work.pages.values()}
    changed: dict[tuple[str, int], PageRecord] = {}
    for path, count in counts.items():
        name = work.picture(path)
        for key in ((name, index) for index in range(count)):
            if key not in held:
                held[key] = PageRecord(number=len(held) + 1, picture=name, index=key[1])
                changed[key] = held[key].model_copy(update=scale)
            elif any(scale.values()) and held[key].model_dump(include={*scale}) != scale:
                changed[key] = held[key].model_copy(update=scale)
    if changed:
        work.read([*changed.values()])


def correct_page(folder: RunFolder, correction: PageCorrection) -> None:
    """The earlier readings stay in the run."""
    work = _Work(folder, lambda done, total: None)
    record = work.pages.get(correction.page)
    if record is None:
        raise InputError(
            Text(
                "{path} has no page {page}. It has {count}.",
                path=str(folder.path),
                page=correction.page,
                count=len(work.pages),
            )
        )
    rescaled = bool(correction.dpi or correction.grid_mm or correction.paper_mm)
    if correction.names:
        count = len(load_page(work.kept.file(record.traces)).lines) if record.traces else 0
        _check_names(correction, count, folder.bundle.eut.channels)
    elif not rescaled:
        raise InputError(
            Text("Page {page}: give its traces' names, or its scale.", page=correction.page)
        )
    if correction not in [e for e in work.kept.corrections if e.page == correction.page][-1:]:
        scale = correction.model_dump(include={"dpi", "grid_mm", "paper_mm"}) | {"rule": None}
        work.read([record.model_copy(update=scale)] if rescaled else [], correction)


def reread_charts(folder: RunFolder, progress: Progress = lambda done, total: None) -> None:
    """By the installed release, from the stored pictures."""
    work = _Work(folder, progress)
    if work.pages:
        work.read([*work.pages.values()], again=True)


def _check_names(correction: PageCorrection, count: int, channels: Sequence[str]) -> None:
    names, page = correction.names, Text("Page {number}", number=correction.page)
    if len(names) != count:
        raise InputError(
            Text(
                "{page} has {count} traces. Name each from the top. Write {unused} for "
                "a trace that is not a channel.",
                page=page,
                count=count,
                unused=UNUSED,
            )
        )
    for name in names:
        if name not in (*channels, MARKER, UNUSED):
            raise InputError(Text("{page}: the EUT has no channel {name}.", page=page, name=name))
        if name != UNUSED and names.count(name) > 1:
            raise InputError(Text("{page}: {name} is named twice.", page=page, name=name))


class _Work:
    """Nothing enters the run until every page has been read."""

    def __init__(self, folder: RunFolder, progress: Progress) -> None:
        self._folder, self._progress, self.kept = folder, progress, PictureSource(folder)
        self.pages = {e.number: e for e in self.kept.readings.pages} if self.kept.readings else {}
        pictures = (each for each in folder.history.charts if each.kind == "chart")
        self._by_hash = {each.files[each.path]: each.path for each in pictures}
        self._new: dict[str, Path] = {}  # by the name that each will have

    def picture(self, path: Path) -> str:
        """Its name in the run."""
        with naming(path):
            page_pixels(path)
            digest = file_digest(path)
        if digest not in self._by_hash:
            self._by_hash[digest] = name = f"{PICTURES}/{digest[:12]}/{storable_name(path.name)}"
            self._new[name] = path
        return self._by_hash[digest]

    def read(
        self,
        records: list[PageRecord],
        correction: PageCorrection | None = None,
        *,
        again: bool = False,
    ) -> None:
        from eegbench.readouts.pictures.measuring.reading import read_chart  # slow to import

        folder, eut = self._folder, self._folder.bundle.eut
        under = folder.name_of(folder.unused(f"{READINGS}/{{}}"))
        corrections = [*self.kept.corrections, *filter(None, [correction])]
        with TemporaryDirectory(ignore_cleanup_errors=True) as name:
            scratch, traces = Path(name), len(eut.channels) + bool(eut.time_marker)
            read = PageReader(self._locate, scratch, under, traces, self._progress).read(records)
            pages = self.pages | {each.number: each for each in read}

            def load(record: PageRecord) -> Page:
                assert record.traces
                fresh = record.traces.startswith(f"{under}/")
                return load_page(
                    scratch / Path(record.traces).name if fresh else self.kept.file(record.traces)
                )

            names = {each.page: each.names for each in corrections if each.names}
            readings = read_chart(folder.programme, folder.history, [*pages.values()], load, names)
            if read and not again:
                self._require_some_use(
                    [e for e in readings.pages if e.number in {r.number for r in read}]
                )
            if (
                again
                and self.kept.readings
                and _findings(readings) == _findings(self.kept.readings)
            ):
                return
            (scratch / "readings.json").write_text(
                readings.model_dump_json(exclude_defaults=True), "utf-8"
            )
            self._store(read, correction, scratch, under)

    def _locate(self, name: str) -> Path:
        return self._new.get(name) or self.kept.file(name)

    def _require_some_use(self, pages: Sequence[PageRecord]) -> None:
        foreign = [each for each in pages if FOREIGN in each.doubts]
        used = [each for each in pages if each.steps]
        if foreign and len(foreign) >= len(used):
            text = Text(
                "{path}: its sync markers belong to another run.", path=self._name(foreign[0])
            )
            raise InputError(text)
        if not any(each.traces for each in pages):
            raise InputError(
                Text("{place}: {cause}", place=self._name(pages[0]), cause=pages[0].doubts[0])
            )
        if not used and not self.pages:
            text = Text(
                "{path}: no sync marker of this run was found. Check the scale, and "
                "that the traces run from left to right.",
                path=self._name(pages[0]),
            )
            raise InputError(text)

    def _name(self, page: PageRecord) -> str:
        return f"{self._locate(page.picture)}{f', page {page.index + 1}' * bool(page.index)}"

    def _store(
        self,
        read: Sequence[PageRecord],
        correction: PageCorrection | None,
        scratch: Path,
        under: str,
    ) -> None:
        folder, scales = self._folder, {each.picture: each for each in read}
        for name, source in self._new.items():
            given = scales[name].model_dump(include={"dpi", "grid_mm"}) if name in scales else {}
            folder.append(
                Imported(kind="chart", path=name, files=_copy(folder, source, name), **given)
            )
        if correction:
            place = folder.name_of(folder.unused(f"{CORRECTIONS}/{{}}"))
            files = folder.keep({"page.json": correction.model_dump_json().encode()}, place)
            folder.append(Imported(kind="chart_correction", path=next(iter(files)), files=files))
        files = {}
        for path in sorted(scratch.iterdir()):
            files |= folder.keep({path.name: path.read_bytes()}, under)
        folder.append(Imported(kind="chart_readings", path=f"{under}/readings.json", files=files))


def _copy(folder: RunFolder, source: Path, name: str) -> dict[str, str]:
    target = folder.path / name
    target.parent.mkdir(parents=True, exist_ok=True)
    with source.open("rb") as original, target.open("wb") as copy:
        shutil.copyfileobj(original, copy)
        copy.flush()
        os.fsync(copy.fileno())
    files = folder.hashes([target])
    if not files[name].startswith(target.parent.name):
        raise InputError(
            Text("{source}: it changed while it was read. Give it again.", source=str(source))
        )
    return files


def _findings(readings: ChartReadings) -> object:
    return readings.model_dump(exclude={"pages": {"__all__": {"traces", "preview"}}})


def scale_of(form: Mapping[str, str]) -> ChartHints:
    dpi, grid = (form.get(name, "").strip() for name in ("dpi", "grid"))
    try:
        numbers = [
            parse_quantity(text, "mm", bare=True) if text else None
            for text in (dpi.casefold().removesuffix("dpi"), grid)
        ]
    except ValueError as error:
        raise InputError(cause_of(error)) from None
    if any(each is not None and each <= 0 for each in numbers):
        raise InputError(Text("A scale must be above zero."))
    return ChartHints(numbers[0], numbers[1])
