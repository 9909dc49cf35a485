"""Opens a recording of any format that is read. The content decides, and then the name."""

import re
import stat
from pathlib import Path
from typing import Literal

from eegbench.errors import InputError, cause_of
from eegbench.inputs.encodings import best_encoding
from eegbench.inputs.numbers import quoted
from eegbench.inputs.units import microvolts_in
from eegbench.language.text import Text
from eegbench.readouts.samples.formats import limits, vendors
from eegbench.readouts.samples.formats.brainvision import open_brainvision
from eegbench.readouts.samples.formats.edf import EdfRecording, is_edf
from eegbench.readouts.samples.formats.headers import sibling
from eegbench.readouts.samples.formats.limits import Unusable
from eegbench.readouts.samples.formats.model import Recording
from eegbench.readouts.samples.formats.text import open_text
from eegbench.readouts.samples.formats.vendors import open_persyst
from eegbench.readouts.samples.formats.voltages import Units

Format = Literal["edf", "nihon_kohden", "brainvision", "persyst", "eeglab", "nicolet", "text"]
_HEAD_BYTES = 2**16
_NIHON_KOHDEN = re.compile(rb"(EEG-[12]\d00|QI-403A|DAE-2100)")
# By a companion's suffix, those of the file that leads its set.
_LEADERS = {
    ".eeg": (".vhdr", ".ahdr"),
    ".vmrk": (".vhdr",),
    ".amrk": (".ahdr",),
    ".dat": (".vhdr", ".lay"),
    ".head": (".data",),
    ".fdt": (".set",),
    **dict.fromkeys((".21e", ".pnt", ".log"), (".eeg",)),
}
_NOT_READ = {
    **{".trc": "Micromed", ".e": "Nicolet .e", ".erd": "Natus", ".cnt": "Neuroscan, ANT"},
    **{".gdf": "GDF", ".fif": "FIF", ".xdf": "XDF", ".mat": "MATLAB", ".pdf": "PDF"},
}


def open_recording(
    path: Path, *, unit: str | None = None, rate_hz: float | None = None
) -> Recording:
    """`unit` serves channels with a blank or unknown unit, `rate_hz` text that states no rate.

    Any file of a set may be named; `Recording.path` is then the one that leads it.
    """
    if unit is not None and not microvolts_in(unit):
        raise InputError(
            Text(
                "The stated unit {value} is not a voltage, such as uV, mV or V.", value=quoted(unit)
            )
        )
    if rate_hz is not None and not 0 < rate_hz <= limits.HIGHEST_RATE_HZ:
        raise InputError(
            Text(
                "The stated rate must be above 0 and at most {limit} samples/s.",
                limit=limits.HIGHEST_RATE_HZ,
            )
        )
    try:
        return _open(path, Units(unit), rate_hz)
    except Unusable as error:
        raise InputError(Text("{path}: {cause}", path=str(path), cause=cause_of(error))) from None
    except FileNotFoundError:
        raise InputError(Text("{path}: there is no such file.", path=str(path))) from None
    except OSError as error:
        raise InputError(
            Text("{path}: it cannot be read: {cause}.", path=str(path), cause=str(error.strerror))
        ) from None


def _open(named: Path, units: Units, rate_hz: float | None) -> Recording:
    kind, path, head = identify(named)
    match kind:
        case "edf":
            return EdfRecording(path, units)
        case "nihon_kohden":
            return vendors.open_nihon_kohden(path)
        case "brainvision":
            return open_brainvision(path, units)
        case "persyst":
            return open_persyst(path)
        case "eeglab":
            return vendors.open_eeglab(path, head)
        case "nicolet":
            return vendors.open_nicolet(path)
        case "text":
            return open_text(path, head, units, rate_hz)


def identify(path: Path) -> tuple[Format, Path, bytes]:
    """The format, the file that leads its set, and the first bytes of that file."""
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        raise Unusable(Text("this is a folder or a device; name the recording's file."))
    if not status.st_size:
        raise Unusable(Text("it is empty. Let the export finish, or export it again."))
    limits.check_size(status.st_size, limits.LARGEST_FILE)
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    suffix = path.suffix.lower()
    if is_edf(head):
        return "edf", path, head
    if suffix == ".eeg" and _NIHON_KOHDEN.match(head):
        return "nihon_kohden", path, head
    for other in _LEADERS.get(suffix, ()):
        if leader := sibling(path, path.stem + other):
            return identify(leader)
    text = head.decode(best_encoding(head, whole=False), "replace")
    if suffix in (".vhdr", ".ahdr") or re.match(r"Brain ?Vision.*Header File", text):
        return "brainvision", path, head
    if suffix == ".lay":
        return "persyst", path, head
    if suffix == ".set":
        return "eeglab", path, head
    binary = bool(re.search("[\0-\x08\x0e-\x19]", text.rstrip("\0")[:4096])) or not text.strip("\0")
    if suffix == ".data" and (binary or sibling(path, f"{path.stem}.head")):
        return "nicolet", path, head
    if binary or suffix in (".vmrk", ".amrk", ".pdf"):
        raise Unusable(_why_not(suffix, head))
    return "text", path, head


def _why_not(suffix: str, head: bytes) -> Text:
    if head.startswith((b"PK\x03\x04", b"\x1f\x8b", b"Rar!", b"7z\xbc\xaf")):
        return Text("it is an archive or a workbook. Unpack it, or save it as CSV.")
    if suffix in (".edf", ".bdf"):
        return Text("it does not begin as EDF or BDF does. The file is damaged; export it again.")
    if suffix in _LEADERS:
        return Text(
            "the {names} file that belongs to it is not beside it. Copy all the files of "
            "the export, or export it as EDF from the EUT's software.",
            names=" / ".join(_LEADERS[suffix]),
        )
    return Text(
        "it is in a format that is not read{kind}. Export it as EDF from the EUT's software.",
        kind=f" ({_NOT_READ[suffix]})" if suffix in _NOT_READ else "",
    )
