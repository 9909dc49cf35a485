"""Copies a recording without the names and header fields in which a patient may be named."""

import hashlib
import shutil
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from eegbench.disk.digests import file_digest
from eegbench.errors import InputError
from eegbench.language.text import Text
from eegbench.readouts.samples.formats.model import Recording
from eegbench.readouts.samples.formats.opening import identify, open_recording
from eegbench.readouts.samples.formats.patient_fields import BLANKERS

_COMPARED_S = 1.0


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
    with ThreadPoolExecutor(1) as meanwhile:
        hashing = meanwhile.map(file_digest, recording.files)
        unnamed = [shutil.copyfile(f, folder / f".{n}") for n, f in enumerate(recording.files)]
    hashes = list(hashing)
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
                "{file}: its header could not be blanked without changing how it reads. Export "
                "it as EDF, or store it as it is with --keep-patient-data.",
                file=str(leader),
            )
        )
    names = {"file": leader.name, "name": copies[0].name}
    warning = (
        Text("{file} may name a patient. It is stored as {name}, with its header blanked.", **names)
        if found
        else Text("{file} is stored as {name}, as a file's name may be a patient's.", **names)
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
