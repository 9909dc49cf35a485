"""The header of an EDF, EDF+ or BDF file.

The patient, recording and start fields (bytes 8 to 183) are never decoded.
"""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from eegbench.inputs.encodings import best_encoding
from eegbench.language.text import Text
from eegbench.readouts.samples.formats import limits
from eegbench.readouts.samples.formats.limits import Unusable

_BLOCK = 256  # bytes in the fixed part, and for each signal
_FIELD_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_NUMBER = re.compile(rb"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_AGAIN = Text("The file is damaged; export it again.")


@dataclass(frozen=True)
class EdfSignal:
    label: str
    unit: bytes
    physical: tuple[float, float]  # NaN where a field is not a number
    digital: tuple[float, float]
    count: int  # of samples in a record
    before: int  # samples of other signals that precede them

    @property
    def is_annotations(self) -> bool:
        return bool(re.fullmatch(r"[eb]df[ _]?annotations?", self.label, re.IGNORECASE))


@dataclass(frozen=True)
class Header:
    signals: tuple[EdfSignal, ...]
    sample_bytes: int
    data_start: int
    record_bytes: int
    record_s: float
    records: int  # whole ones that the file holds
    discontinuous: bool
    notes: tuple[Text, ...]


def is_edf(head: bytes) -> bool:
    """Whether a file's first bytes are those of EDF or BDF."""
    if head.startswith(b"\xffBIOSEMI"):
        return True
    return head[:8].strip(b" \0") == b"0" and not re.search(rb"[\r\n]", head[184:_BLOCK])


def read_header(path: Path) -> Header:
    size = path.stat().st_size
    with path.open("rb") as file:
        fixed = file.read(_BLOCK)
        if len(fixed) < _BLOCK:
            raise Unusable(Text("it ends within its header."), _AGAIN)
        count = _whole(fixed[252:256], Text("the number of signals"))
        limits.check_channel_count(count)
        table = file.read(count * _BLOCK)
    if len(table) < count * _BLOCK:
        raise Unusable(
            Text("it ends within the header of its {count} signals.", count=count), _AGAIN
        )
    signals = _signals(table, count)
    if all(each.is_annotations or not each.count for each in signals):
        raise Unusable(Text("it holds no signals, only annotations. Export the signals too."))
    record_s = _number(fixed[244:252])
    if not record_s > 0:
        raise Unusable(Text("the duration of a record is not a positive number."), _AGAIN)

    width = 3 if fixed[0] == 0xFF else 2
    samples = sum(each.count for each in signals)
    start = _data_start(_number(fixed[184:192]), (count + 1) * _BLOCK, size, samples * width)
    stated = _number(fixed[236:244])
    other_suffix, other_width = (".edf", 2) if width == 3 else (".bdf", 3)
    if path.suffix.lower() == other_suffix and size - start == stated * samples * other_width:
        raise Unusable(
            Text(
                "its header says {value}-bit samples, but its name and size say {other}-bit.",
                value=8 * width,
                other=8 * other_width,
            ),
            _AGAIN,
        )
    records, notes = _records(stated, size - start, samples * width)
    discontinuous = fixed[192:236].strip().upper().startswith((b"EDF+D", b"BDF+D"))
    return Header(signals, width, start, samples * width, record_s, records, discontinuous, notes)


def _signals(table: bytes, count: int) -> tuple[EdfSignal, ...]:
    columns, start = [], 0
    for width in _FIELD_WIDTHS:
        columns.append([table[start + i * width :][:width] for i in range(count)])
        start += count * width
    labels, _, units, low, high, digital_low, digital_high, _, counts, _ = columns
    labels = [each.strip(b" \0").partition(b"\0")[0] for each in labels]
    encoding = best_encoding(b"\n".join(labels))
    signals, before = [], 0
    for i in range(count):
        samples = _whole(counts[i], Text("the number of samples of signal {number}", number=i + 1))
        signals.append(
            EdfSignal(
                _label(labels[i], encoding) or f"#{i + 1}",
                units[i].strip(b" \0").partition(b"\0")[0],
                (_number(low[i]), _number(high[i])),
                (_number(digital_low[i]), _number(digital_high[i])),
                samples,
                before,
            )
        )
        before += samples
    return tuple(signals)


def _label(field: bytes, encoding: str) -> str:
    text = field.decode(encoding, "replace")
    return "".join(each if each.isprintable() else " " for each in text).strip()


def _number(field: bytes) -> float:
    text = field.strip(b" \0").replace(b",", b".")
    value = float(text) if _NUMBER.fullmatch(text) else math.nan
    return value if math.isfinite(value) else math.nan


def _whole(field: bytes, name: Text) -> int:
    value = _number(field)
    if not (0 <= value < 1e8 and value.is_integer()):
        raise Unusable(Text("in its header, {name} is not a possible count.", name=name), _AGAIN)
    return int(value)


def _data_start(stated: float, computed: int, size: int, record_bytes: int) -> int:
    """Where the two differ, the one that leaves a whole number of records is right."""
    if stated == computed or (size - computed) % record_bytes == 0:
        return computed
    if computed < stated < size and (size - stated) % record_bytes == 0:
        return int(stated)
    raise Unusable(Text("the length of its header fits neither its signals nor its size."), _AGAIN)


def _records(stated: float, data_bytes: int, record_bytes: int) -> tuple[int, tuple[Text, ...]]:
    held, spare = divmod(data_bytes, record_bytes)
    if not held:
        raise Unusable(Text("it does not hold one whole record of samples."), _AGAIN)
    if held > limits.MOST_RECORDS:
        raise Unusable(
            Text(
                "it has {held} records, and the limit is {limit}. Export only the verification.",
                held=held,
                limit=limits.MOST_RECORDS,
            )
        )
    if spare and 0 < stated <= held:
        if data_bytes - stated * record_bytes > max(record_bytes, data_bytes // 100):
            raise Unusable(
                Text("its size does not fit the records that its header states."), _AGAIN
            )
        return int(stated), (Text("Bytes after the last record were left out."),)
    notes = []
    if not stated > 0:
        notes.append(
            Text("The header gives no record count; the file's size gives {held}.", held=held)
        )
    elif stated != held:
        notes.append(
            Text(
                "The header states {stated} records, but the file holds {held}.",
                stated=f"{stated:.0f}",
                held=held,
            )
        )
    if spare:
        notes.append(Text("The last record is cut short and was left out."))
    return held, tuple(notes)
