"""Takes files that were dropped on the page into a run, as `eegbench analyze` does."""

import os
import re
import shutil
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from starlette.datastructures import UploadFile

from eegbench.errors import InputError, cause_of
from eegbench.inputs.quantities import parse_quantity
from eegbench.language.text import Text
from eegbench.readouts.pictures.tracing.files import is_picture
from eegbench.readouts.samples.formats.opening import open_recording
from eegbench.readouts.samples.source import SampleSource
from eegbench.record.folder import RunFolder
from eegbench.workflow.analyze.charts import scale_of
from eegbench.workflow.analyze.importing import Hints, import_files

_FORBIDDEN = re.compile(r'[\x00-\x1f<>:"|?*]')  # by Windows
_DEVICES = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)\s*(\.|$)")
_LONGEST_NAME = 200  # bytes


def take_in(
    folder: RunFolder, uploads: Sequence[UploadFile], hints: Hints, *, windows: bool = False
) -> SampleSource | None:
    """With `windows`, the pictures among them show the EUT's own results."""
    if not uploads:
        raise InputError(Text("Choose a file first."))
    with TemporaryDirectory(ignore_cleanup_errors=True) as tray:
        paths = [_saved(each, Path(tray)) for each in uploads]
        try:
            hints = replace(hints, windows=tuple(filter(is_picture, paths)) if windows else ())
            others = [path for path in paths if path not in hints.windows]
            return import_files(folder, _leaders(others, hints), hints)
        except InputError as error:
            raise InputError(_without(f"{tray}{os.sep}", error.words)) from None


def _without(folder: str, words: Text | str) -> Text | str:
    if isinstance(words, str):
        return words.replace(folder, "")
    values = {k: v if isinstance(v, int) else _without(folder, v) for k, v in words.values}
    return type(words)(words.message, **values)


def hints_of(form: Mapping[str, str]) -> Hints:
    pairs = [each.partition("=") for each in form.get("map", "").split(",") if each.strip()]
    if not all(name.strip() and label.strip() for name, _, label in pairs):
        raise InputError(Text("Give each label as in {example}.", example="Fp1=Input 1"))
    rate = form.get("rate", "").strip()
    try:
        rate_hz = parse_quantity(rate, "Hz", bare=True) if rate else None
    except ValueError as error:
        raise InputError(Text("The sample rate: {cause}.", cause=cause_of(error))) from None
    labels = {name.strip(): label.strip() for name, _, label in pairs}
    return Hints(
        form.get("unit", "").strip() or None,
        rate_hz,
        labels,
        reference=tuple(filter(None, map(str.strip, form.get("reference", "").split(",")))),
        keep_patient_data=bool(form.get("keep_patient_data")),
        chart=scale_of(form),
    )


def _saved(upload: UploadFile, tray: Path) -> Path:
    """Under its own name, by which the files of a set find each other."""
    name = _FORBIDDEN.sub("_", re.split(r"[/\\]", upload.filename or "")[-1]).rstrip(". ")
    if not name or _DEVICES.match(name) or len(name.encode(errors="replace")) > _LONGEST_NAME:
        raise InputError(
            Text("{file} cannot be the name of a file. Rename it.", file=repr(upload.filename))
        )
    if (tray / name).exists():
        raise InputError(Text("Two files are called {name}. Rename one.", name=name))
    upload.file.seek(0)
    with (tray / name).open("wb") as file:
        shutil.copyfileobj(upload.file, file)
    return tray / name


def _leaders(paths: Sequence[Path], hints: Hints) -> list[Path]:
    """One file for each set, such as BrainVision's three."""
    stems = Counter(path.stem.casefold() for path in paths)
    leader: dict[Path, Path] = {}
    for path in paths:
        if stems[path.stem.casefold()] > 1 and path not in leader:
            with suppress(InputError):  # it is a companion, or the import says what is wrong
                recording = open_recording(path, unit=hints.unit, rate_hz=hints.rate_hz)
                leader |= dict.fromkeys((path, *recording.files), recording.path)
    return list(dict.fromkeys(leader.get(path, path) for path in paths))
