"""Reads many pages, several at a time, and keeps what they hold in a scratch folder."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from eegbench.errors import InputError, cause_of
from eegbench.language.text import Text
from eegbench.readouts.pictures.tracing.files import page_pixels
from eegbench.readouts.pictures.tracing.model import Scale, ScaleHints, Unreadable
from eegbench.readouts.pictures.tracing.stored import PageRecord, page_bytes

MOST_THREADS = 4
PIXELS_AT_ONCE = 30_000_000  # which keeps the memory under 1 GB
Progress = Callable[[int, int], None]  # pages done, and of how many


@dataclass(frozen=True)
class PageReader:
    locate: Callable[[str], Path]  # a picture, by its name in the run
    scratch: Path
    stored_under: str  # the folder of the run that `scratch` will become
    traces: int | None
    progress: Progress

    def read(self, records: Sequence[PageRecord]) -> list[PageRecord]:
        """A page that holds no trace, or whose scale is not known, says so among its doubts."""
        pixels = 1
        for name in dict.fromkeys(each.picture for each in records):
            with naming(self.locate(name)):
                pixels = max(pixels, *page_pixels(self.locate(name)))
        rules = {(e.rule, e.dpi): None for e in records if e.rule}
        scales = {key: self._rule(*key) for key in rules}
        threads = min(os.cpu_count() or 1, MOST_THREADS, max(PIXELS_AT_ONCE // pixels, 1))
        pool, done = ThreadPoolExecutor(threads), []
        try:
            for record in pool.map(
                lambda e: self._read(e, scales.get((e.rule or "", e.dpi))), records
            ):
                done.append(record)
                self.progress(len(done), len(records))
        finally:
            pool.shutdown(cancel_futures=True)
        return done

    def _rule(self, name: str, dpi: float | None) -> Scale:
        from eegbench.readouts.pictures.tracing.pages import read_rule  # slow to import

        with naming(self.locate(name)):
            return read_rule(self.locate(name), dpi)

    def _read(self, record: PageRecord, rule: Scale | None) -> PageRecord:
        from eegbench.readouts.pictures.tracing.pages import preview, read_page

        path = self.locate(record.picture)
        hints = ScaleHints(record.dpi, record.grid_mm, rule, record.paper_mm)
        blank = PageRecord(**record.model_dump(include=set(PageRecord.GIVEN)))
        try:
            page = read_page(path, record.index, hints, self.traces)
        except Unreadable as cause:
            page, found = None, {"doubts": (str(cause),)}
        with naming(path):
            picture = self._keep(f"page-{record.number}.jpg", preview(path, record.index, page))
        if page is None:
            return blank.model_copy(update={**found, "preview": picture})
        traces = self._keep(f"page-{record.number}.npz", page_bytes(page))
        about = {"scale": page.scale.source, "size_mm": page.size_mm}
        return blank.model_copy(update={"traces": traces, "preview": picture, **about})

    def _keep(self, name: str, data: bytes) -> str:
        (self.scratch / name).write_bytes(data)
        return f"{self.stored_under}/{name}"


@contextmanager
def naming(path: Path) -> Iterator[None]:
    try:
        yield
    except Unreadable as cause:
        raise InputError(Text("{place}: {cause}", place=str(path), cause=cause_of(cause))) from None
    except PermissionError as error:
        raise InputError(
            Text("{path}: it cannot be read: {cause}.", path=str(path), cause=str(error.strerror))
        ) from None
