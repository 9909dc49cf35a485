"""BrainVision: a header (.vhdr), markers (.vmrk) and binary or text samples.

Of the markers only "New Segment" is read, which follows a pause. A V-Amp's files (.ahdr, .amrk)
store one more channel than they state, after the others.
"""

import re
import warnings
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from io import StringIO
from itertools import islice
from pathlib import Path

import numpy as np

from eegbench.inputs.encodings import decode
from eegbench.language.text import Text
from eegbench.readouts.samples.formats import limits
from eegbench.readouts.samples.formats.binary import BinaryRecording, SampleFile, whole_samples
from eegbench.readouts.samples.formats.headers import (
    Section,
    by_key,
    companion,
    number,
    positive,
    printable,
    read_sections,
    sibling,
    whole,
)
from eegbench.readouts.samples.formats.limits import Unusable
from eegbench.readouts.samples.formats.model import Channel, Recording, Samples
from eegbench.readouts.samples.formats.segments import MemoryRecording, stretches_between
from eegbench.readouts.samples.formats.voltages import Units

_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}
_AGAIN = Text("Export it again, or as EDF.")


def open_brainvision(path: Path, units: Units) -> Recording:
    sections = {name: by_key(pairs) for name, pairs in read_sections(path).items()}
    common = sections.get("commoninfos", {})
    if common.get("datatype", "TIMEDOMAIN").upper() != "TIMEDOMAIN":
        raise Unusable(Text("it holds a spectrum, not a signal. Export the raw data."))
    count = whole(common, "NumberOfChannels")
    limits.check_channel_count(count)
    rate = float(f"{1e6 / positive(common, 'SamplingInterval'):.15g}")
    limits.check_rate(rate)
    interleaved = _choice(common, "DataOrientation", "MULTIPLEXED", "VECTORIZED")
    entries = [_entry(sections.get("channelinfos", {}), i, units) for i in range(1, count + 1)]
    scales = [scale for _, scale, _ in entries]

    notes = list(units.notes)
    source = companion(path, common.get("datafile", ""), ".eeg", Text("data file"), notes)
    v_amp = path.suffix.lower() == ".ahdr"
    marker_suffix = ".amrk" if v_amp else ".vmrk"
    markers = sibling(path, path.stem + marker_suffix)
    if named := common.get("markerfile"):
        markers = companion(path, named, marker_suffix, Text("marker file"), notes)
    if markers is None:
        notes.append(Text("There is no marker file, so pauses would not show."))
    files = [path, source, *filter(None, [markers])]
    breaks = _pauses(markers, rate) if markers else []

    if not _choice(common, "DataFormat", "BINARY", "ASCII"):
        values = _text_values(source, sections.get("asciiinfos", {}), count, interleaved)
        channels = [Channel(label, rate, problem=problem) for label, _, problem in entries]
        stretches = stretches_between(breaks, values.shape[1], rate)
        return MemoryRecording(files, channels, list(values * np.c_[scales]), stretches, notes)
    binary = sections.get("binaryinfos", {})
    data = _sample_file(source, common, binary, count + v_amp, interleaved, notes)
    channels = [
        replace(data.channel(label, rate, scale), problem=problem)
        for label, scale, problem in entries
    ]
    return BinaryRecording(files, data, channels, scales, breaks, notes)


def _choice(section: Section, key: str, usual: str, other: str) -> bool:
    given = section.get(key.lower(), usual).upper()
    if given not in (usual, other):
        raise Unusable(
            Text("its {key} is neither {usual} nor {other}.", key=key, usual=usual, other=other),
            _AGAIN,
        )
    return given == usual


def _entry(section: Section, place: int, units: Units) -> tuple[str, float, Text | None]:
    """A channel's label, the µV in a stored 1, and its problem. The format's default is 1 µV."""
    if (line := section.get(f"ch{place}")) is None:
        return f"#{place}", 0.0, Text("The header does not describe it. {remedy}", remedy=_AGAIN)
    name, _, resolution, unit, *_ = (each.strip() for each in f"{line},,,".split(","))
    label = printable(name.replace("\\1", ",")) or f"#{place}"
    step = number(resolution or "1")
    if not abs(step) > 1e-30 or unit.isdigit():  # "0,5" has slipped into the unit's field
        return (
            label,
            0.0,
            Text(
                "Its resolution is zero or not a number, so it has no scale. {remedy}",
                remedy=_AGAIN,
            ),
        )
    factor, problem = units.scale(unit or "µV")
    return label, step * factor, problem


def _sample_file(
    path: Path,
    common: Section,
    binary: Section,
    channels: int,
    interleaved: bool,
    notes: list[Text],
) -> SampleFile:
    if not (kind := _TYPES.get(binary.get("binaryformat", "").upper())):
        raise Unusable(
            Text("its BinaryFormat is not one of {names}.", names=", ".join(_TYPES)), _AGAIN
        )
    if whole(binary, "SegmentHeaderSize", "0") or whole(binary, "ChannelOffset", "0"):
        raise Unusable(Text("it has headers among its samples, which are not read."), _AGAIN)
    little = _choice(binary, "UseBigEndianOrder", "NO", "YES") or kind == "f4"
    dtype = ("<" if little else ">") + kind
    offset = whole(binary, "DataOffset", "0")
    size = path.stat().st_size - offset - whole(binary, "TrailerSize", "0")
    count = whole_samples(size, dtype, channels, notes)
    stated = whole(common, "DataPoints", "0") or count
    if not interleaved and size != stated * channels * np.dtype(dtype).itemsize:
        raise Unusable(
            Text("its data file has the wrong size, so the channels cannot be told apart."), _AGAIN
        )
    if stated != count:
        notes.append(
            Text(
                "The header states {stated} samples, but the data file holds {count}.",
                stated=stated,
                count=count,
            )
        )
    return SampleFile(path, dtype, channels, min(count, stated), offset, interleaved)


def _text_values(path: Path, section: Section, channels: int, interleaved: bool) -> Samples:
    limits.check_size(path.stat().st_size, limits.LARGEST_LOADED, Text("Export it as binary."))
    text = decode(path.read_bytes())
    if section.get("decimalsymbol") == ",":
        text = text.replace(",", ".")
    elif "." in text or not re.search(r"\d[ \t;]+[-+\d]", text):  # so no comma is a decimal sign
        text = text.replace(",", " ")
    text = text.replace(";", " ")
    skip = whole(section, "SkipColumns", "0")
    lines = filter(str.strip, islice(StringIO(text), whole(section, "SkipLines", "0"), None))
    cells = (line.split(maxsplit=skip)[-1] for line in lines)
    with suppress(ValueError, UserWarning), warnings.catch_warnings(action="error"):
        values = np.loadtxt(cells, comments=None, ndmin=2)
        values = values.T if interleaved else values
        if len(values) == channels and (np.abs(values) < 1e30).all():
            return values
    raise Unusable(
        Text("its data file is not a table of numbers for {channels} channels.", channels=channels),
        _AGAIN,
    )


def _pauses(path: Path, rate_hz: float) -> list[tuple[int, float | None]]:
    """The first sample after each pause, with its time where the markers are dated."""
    sections = read_sections(path)
    if "markerinfos" not in sections and "commoninfos" not in sections:
        raise Unusable(Text("its marker file is damaged, so pauses would not show."), _AGAIN)
    dates: dict[int, datetime | None] = {}
    for _, line in sections.get("markerinfos", []):
        kind, _, position, _, _, stamp, *_ = (each.strip() for each in f"{line},,,,,".split(","))
        if kind.lower() == "new segment":
            at = whole({"pause marker": position}, "pause marker") - 1
            dates[max(at, 0)] = _date(stamp)
    origin = dates.get(0)
    times = {at: (date - origin).total_seconds() for at, date in dates.items() if date and origin}
    # A date that is earlier than the samples before it allow says nothing about the pause.
    return [(at, times[at] if times.get(at, -1) >= at / rate_hz else None) for at in dates]


def _date(stamp: str) -> datetime | None:
    with suppress(ValueError):
        return datetime.strptime(stamp, "%Y%m%d%H%M%S%f")
    return None
