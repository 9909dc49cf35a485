"""Copies a recording without the names and header fields in which a patient may be named.

Each format's blanker works in place. It takes the files of a set, the leader first, and the
leader's first bytes. It returns whether anything stood there.
"""

import hashlib
import re
import shutil
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from io import BytesIO
from itertools import islice, product
from pathlib import Path
from typing import Any

import numpy as np

from eegbench.disk import copied_digest
from eegbench.errors import InputError
from eegbench.inputs.encodings import best_encoding
from eegbench.language.text import Text
from eegbench.readouts.samples.formats.edf import STAMP, read_header
from eegbench.readouts.samples.formats.headers import read_sections
from eegbench.readouts.samples.formats.model import Recording
from eegbench.readouts.samples.formats.opening import Format, identify, open_recording
from eegbench.readouts.samples.formats.text import Titles, read_text, read_titles

_COMPARED_S = 1.0
Pairs = Iterable[tuple[str, str]]
_START_DATE = re.compile(rb"Startdate (\d\d-[A-Za-z]{3}-\d{4}|X)")
_NIHON_KOHDEN_FIELDS = ((0x10, 0x40), (0x4F, 0x6F))  # the set's name; the patient's number
_BRAINVISION = ("Common Infos", "Binary Infos", "ASCII Infos", "Channel Infos")
_PERSYST = ("FileInfo", "ChannelMap", "SampleTimes")
_EEGLAB = {"setname", "filename", "filepath", "datfile", "subject", "group", "condition"}
_MATLAB_TITLE = b"MATLAB 5.0 MAT-file".ljust(116)  # SciPy's has the time in it


@dataclass(frozen=True)
class BlankedCopy:
    recording: Recording
    originals: dict[str, str]  # the SHA-256 of each original, by the name of its copy
    warning: Text


def blanked_copy(
    recording: Recording, folder: Path, *, unit: str | None = None, rate_hz: float | None = None
) -> BlankedCopy:
    """Into an existing folder. The same export gives the same copy, whatever it is called."""
    kind, leader, head = identify(recording.path)
    unnamed = [folder / f".{number}" for number in range(len(recording.files))]
    hashes = list(map(copied_digest, recording.files, unnamed))
    copies = [folder / (neutral_stem(hashes) + _suffix(each)) for each in recording.files]
    for each, copy in zip(unnamed, copies, strict=True):
        each.replace(copy)
    try:
        found = BLANKERS[kind](copies, head)
        copied = open_recording(copies[0], unit=unit, rate_hz=rate_hz)
    except (InputError, ValueError):
        copied = None
    if copied is None or not _alike(recording, copied):
        raise InputError(
            Text(
                "{file}: its header could not be blanked without changing how it reads. "
                "Export it as EDF, or choose to store it as it is, with any patient's "
                "name (`--keep-patient-data`).",
                file=str(leader),
            )
        )
    names = {"file": leader.name, "name": copies[0].name}
    warning = (
        Text("{file} may name a patient. It is stored as {name}, with its header blanked.", **names)
        if found
        else Text("{file} is stored as {name}, because a file name can name a patient.", **names)
    )
    return BlankedCopy(copied, {c.name: h for c, h in zip(copies, hashes, strict=True)}, warning)


def neutral_stem(hashes: Sequence[str]) -> str:
    return f"export-{hashlib.sha256(''.join(hashes).encode()).hexdigest()[:10]}"


def _suffix(path: Path) -> str:
    """What follows the point in "J.Smith" is no suffix."""
    known = ".edf .bdf .rec .csv .tsv .asc .m00 .vhdr .vmrk .ahdr .amrk .eeg .21e .lay .dat .set"
    known += " .fdt .data .head .txt"
    suffix = path.suffix.lower()
    return {".21e": ".21E"}.get(suffix, suffix) if suffix in known.split() else ".raw"


def _alike(original: Recording, copy: Recording) -> bool:
    if (original.channels, original.segments) != (copy.channels, copy.segments):
        return False
    first = original.segments[0]
    span = first.start_s, min(first.stop_s, first.start_s + _COMPARED_S)
    readable = (i for i, each in enumerate(original.channels) if not each.problem)
    return all(np.array_equal(original.samples(i, *span), copy.samples(i, *span)) for i in readable)


_EEGLAB |= {"comments", "history", "etc"}


def _edf(files: Sequence[Path], head: bytes) -> bool:
    """As EDF+ spells what is unknown. The date stays, as the year of the start depends on it."""
    date = _START_DATE.match(head, 88)
    start = (date[0] if date else b"Startdate X") + b" X X X"
    _overwrite(files[0], 8, b"X X X X".ljust(80) + start.ljust(80))
    return _edf_annotations(files[0]) | bool(_START_DATE.sub(b"", head[8:168]).strip(b"X \0"))


def _edf_annotations(path: Path) -> bool:
    """Only each record's time stamp stays. A last record that is cut short is blanked too."""
    header, found = read_header(path), False
    signals = [each for each in header.signals if each.is_annotations and each.count]
    with path.open("r+b", buffering=0) as file:
        for signal, record in product(signals, range(header.records + 1)):
            position = header.data_start + record * header.record_bytes
            file.seek(position := position + signal.before * header.sample_bytes)
            content = file.read(signal.count * header.sample_bytes)
            stamp = STAMP.match(content) if signal is signals[0] else None
            if content[stamp.end() if stamp else 0 :].strip(b"\x14\0 "):
                kept = stamp[0][:-1] + b"\x14\x14" if stamp else b""
                file.seek(position)
                file.write(kept.ljust(len(content), b"\0")[: len(content)])
                found = True
    return found


def _nihon_kohden(files: Sequence[Path], head: bytes) -> bool:
    for start, stop in _NIHON_KOHDEN_FIELDS:
        _overwrite(files[0], start, bytes(stop - start))
    return any(head[start:stop].strip(b" \0") for start, stop in _NIHON_KOHDEN_FIELDS)


def _overwrite(path: Path, position: int, content: bytes) -> None:
    with path.open("r+b") as file:
        file.seek(position)
        file.write(content)


def _brainvision(files: Sequence[Path], head: bytes) -> bool:
    """Comments go, and so do all markers but those of pauses."""
    header, data, *markers = files
    named = {"codepage": "UTF-8", "datafile": data.name}
    named["markerfile"] = markers[0].name if markers else ""
    found = b"[comment]" in head.lower()
    title = "Brain Vision Data Exchange Header File Version 1.0"
    _write_sections(header, title, _kept(header, _BRAINVISION, named))
    for path in markers:
        listed = [line.split(",") for _, line in read_sections(path).get("markerinfos", [])]
        pauses = [each for each in listed if each[0].strip().lower() == "new segment"]
        lines = [(f"Mk{n}", ",".join([p[0], "", *p[2:6]])) for n, p in enumerate(pauses, 1)]
        sections = {"Common Infos": [("DataFile", data.name)], "Marker Infos": lines}
        _write_sections(path, "Brain Vision Data Exchange Marker File, Version 1.0", sections)
        found |= len(listed) > len(pauses)
    return found


def _persyst(files: Sequence[Path], _: bytes) -> bool:
    layout, data = files
    found = any(value for _, value in read_sections(layout).get("patient", []))
    _write_sections(layout, "", _kept(layout, _PERSYST, {"file": data.name}))
    return found


def _nicolet(files: Sequence[Path], _: bytes) -> bool:
    needed = {"start_ts", "num_samples", "sample_freq", "conversion_factor", "num_channels"}
    needed |= {"elec_names", "duration_in_sec", "sample_bytes"}
    pairs = read_sections(files[1])[""]
    lines = [f"{key}={value if key.lower() in needed else 0}\n" for key, value in pairs]
    files[1].write_text("".join(lines), encoding="utf-8", newline="\n")
    return any(value.strip("0") for key, value in pairs if key.lower() not in needed)


def _kept(path: Path, names: Sequence[str], changed: dict[str, str]) -> dict[str, Pairs]:
    """Those sections, with new values for some keys of the first."""
    read = read_sections(path)
    kept: dict[str, Pairs] = {
        name: pairs for name in names if (pairs := read.get(name.replace(" ", "").lower()))
    }
    kept[names[0]] = [(key, changed.get(key.lower(), value)) for key, value in kept[names[0]]]
    return kept


def _write_sections(path: Path, title: str, sections: Mapping[str, Pairs]) -> None:
    lines = [title] * bool(title)
    for name, pairs in sections.items():
        lines += [f"[{name}]", *(f"{key}={value}" for key, value in pairs)]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")


def _eeglab(files: Sequence[Path], _: bytes) -> bool:
    from scipy.io import loadmat, savemat

    variables = {key: value for key, value in loadmat(files[0]).items() if key[:2] != "__"}
    # Its fields are variables of their own or, in older files, members of one.
    fields: Any = variables["EEG"][0, 0] if "EEG" in variables else variables
    names = fields.dtype.names if "EEG" in variables else tuple(variables)
    found = any(np.size(fields[each]) for each in ("subject", "comments") if each in names)
    for name in _EEGLAB & set(names):
        fields[name] = np.array("")
    if len(files) > 1:
        fields["data"] = np.array(files[1].name)
    saved = BytesIO()
    savemat(saved, variables, long_field_names=True)
    files[0].write_bytes(_MATLAB_TITLE + saved.getbuffer()[len(_MATLAB_TITLE) :])
    return found


def _text(files: Sequence[Path], head: bytes) -> bool:
    """Of the lines above the numbers only the headings stay, under the rate and the scale."""
    path, encoding = files[0], best_encoding(head, whole=False)
    table = read_text(path, head)
    headings = table.layout.headings.lines
    others = [each for each in table.titles if each.strip("\n") not in headings]
    if not others:
        return False
    rewritten = path.with_name(f"{path.name}.new")
    with (
        path.open(encoding=encoding, errors="replace", newline="") as source,
        rewritten.open("w", encoding=encoding, errors="replace", newline="") as copy,
    ):
        copy.writelines(f"{each}\n" for each in (*read_titles(table.titles).lines(), *headings))
        list(islice(source, len(table.titles)))
        shutil.copyfileobj(source, copy)
    rewritten.replace(path)
    return any(re.search(r"\w", each) and read_titles([each]) == Titles() for each in others)


BLANKERS: dict[Format, Callable[[Sequence[Path], bytes], bool]] = {
    "edf": _edf,
    "nihon_kohden": _nihon_kohden,
    "brainvision": _brainvision,
    "persyst": _persyst,
    "nicolet": _nicolet,
    "eeglab": _eeglab,
    "text": _text,
}
