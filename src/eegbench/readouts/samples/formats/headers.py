"""For the formats that keep a text header beside a file of samples."""

import math
import re
from collections.abc import Mapping
from pathlib import Path

from eegbench.inputs.encodings import decode
from eegbench.language.text import Text
from eegbench.readouts.samples.formats import limits
from eegbench.readouts.samples.formats.limits import Unusable

Section = Mapping[str, str]


def read_sections(path: Path) -> dict[str, list[tuple[str, str]]]:
    """The keys and values under each [section], whose name is put in lower case without spaces."""
    limits.check_size(path.stat().st_size, limits.LARGEST_HEADER)
    data = path.read_bytes()
    utf8 = re.search(rb"(?mi)^Codepage *= *UTF-8", data) and not re.search(rb"[,=]\xb5", data)
    sections: dict[str, list[tuple[str, str]]] = {"": []}
    current = sections[""]
    for line in (data.decode("utf-8-sig", "replace") if utf8 else decode(data)).splitlines():
        line = line.strip()
        if line.startswith("[") and line.endswith("]"):
            current = sections.setdefault(line[1:-1].replace(" ", "").lower(), [])
        elif "=" in line and not line.startswith(";"):
            key, _, value = line.partition("=")
            current.append((key.strip(), value.strip()))
    return sections


def by_key(pairs: list[tuple[str, str]] | None) -> Section:
    return {key.lower(): value for key, value in pairs or ()}


def number(text: str) -> float:
    """NaN for what is not a number."""
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return math.nan
    return value if abs(value) < 1e30 else math.nan


def positive(section: Section, key: str) -> float:
    if not (value := number(section.get(key.lower(), ""))) > 1e-30:
        raise Unusable(
            Text("its {key} is missing or not a positive number. Export it again.", key=key)
        )
    return value


def whole(section: Section, key: str, default: str = "") -> int:
    value = number(section.get(key.lower()) or default)
    if not (value >= 0 and value.is_integer()):
        raise Unusable(
            Text("its {key} is missing or not a whole number. Export it again.", key=key)
        )
    return int(value)


def printable(label: str) -> str:
    return "".join(each if each.isprintable() else " " for each in label[:80]).strip()


def sibling(path: Path, name: str) -> Path | None:
    """The file of that name in the same folder, in any letter case. Folders in `name` are cut."""
    name = re.split(r"[\\/]", name)[-1]
    try:
        alike = [each for each in path.parent.iterdir() if each.name.lower() == name.lower()]
    except OSError:
        return None
    alike.sort(key=lambda each: (each.name != name, each.name))
    return next((each for each in alike if each.is_file()), None)


def companion(header: Path, named: str, suffix: str, what: Text, notes: list[Text]) -> Path:
    """The file that a header names or, if the set has been renamed, the header's namesake."""
    if found := sibling(header, named.replace("$b", header.stem)):
        return found
    if found := sibling(header, header.stem + suffix):
        notes.append(
            Text(
                "The header names another {what}; the {suffix} file of its own name is read.",
                what=what,
                suffix=suffix,
            )
        )
        return found
    raise Unusable(
        Text(
            "its {what} ({suffix}) is not beside it. Copy all the files of the export.",
            what=what,
            suffix=suffix,
        )
    )
