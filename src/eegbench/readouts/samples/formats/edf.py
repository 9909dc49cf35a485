"""EDF, EDF+, BDF and BDF+, read on demand.

The usual libraries will not do for a verification: they join gaps, resample, take an unknown unit
for volts, or load a BDF file whole. The patient, recording and start fields (bytes 8 to 183) are
never decoded. Of an annotation only the time stamp is read, which shows the gaps.
"""

import math
import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from eegbench.inputs.encodings import best_encoding
from eegbench.language.text import Text
from eegbench.readouts.samples.formats import limits
from eegbench.readouts.samples.formats.binary import read_strided
from eegbench.readouts.samples.formats.headers import printable
from eegbench.readouts.samples.formats.limits import Unusable
from eegbench.readouts.samples.formats.model import Channel, Samples
from eegbench.readouts.samples.formats.segments import StoredRecording, Stretch
from eegbench.readouts.samples.formats.voltages import NOT_A_VOLTAGE, Units

_BLOCK = 256  # bytes in the fixed part, and for each signal
_FIELD_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_NUMBER = re.compile(rb"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_AGAIN = Text("The file is damaged; export it again.")
STAMP = re.compile(rb" *([+-]?\d{1,12}(?:[.,]\d*)?) *[\x14\x15]")
_STAMP_BYTES = 40
_SHORT_READ = 2**19  # bytes; such records are kept, as each channel of a step asks for the same
_STATUS_LABELS = ("status", "trigger", "triggers", "event", "events", "marker", "markers")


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
                printable(labels[i].decode(encoding, "replace")) or f"#{i + 1}",
                units[i].strip(b" \0").partition(b"\0")[0],
                (_number(low[i]), _number(high[i])),
                (_number(digital_low[i]), _number(digital_high[i])),
                samples,
                before,
            )
        )
        before += samples
    return tuple(signals)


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


def find_stretches(path: Path, header: Header) -> tuple[list[Stretch], list[Text]]:
    """The stretches without a gap, and notes on what was assumed."""
    whole = [Stretch(0.0, header.records * header.record_s, 0.0)]
    clock = next((each for each in header.signals if each.is_annotations and each.count), None)
    onsets = _onsets(path, header, clock) if clock else np.empty(0)
    stamped = np.flatnonzero(~np.isnan(onsets))
    if not len(stamped):
        if header.discontinuous:
            raise Unusable(
                Text(
                    "it is marked as having gaps (EDF+D), but its records have no time "
                    "stamps. Export it again."
                )
            )
        return whole, []

    fastest = max(each.count for each in header.signals if not each.is_annotations)
    slips = np.diff(onsets[stamped]) - np.diff(stamped) * header.record_s
    slack = max(header.record_s / fastest / 2, _rounding(onsets[stamped], header.record_s))
    jumps = np.flatnonzero(np.abs(slips) > slack)
    notes = []
    if not header.discontinuous:
        if not len(jumps):
            return whole, []
        if len(jumps) == len(slips) > 1 and np.ptp(slips) < header.record_s / fastest:
            return whole, [Text("The records' time stamps are all wrong alike and were not used.")]
        notes.append(Text("The file is marked as continuous, but its time stamps show gaps."))

    # A record with no stamp is kept only where its neighbours prove that nothing is missing.
    firsts, lasts = stamped[np.append(0, jumps + 1)], stamped[np.append(jumps, -1)]
    if lost := header.records - int(np.sum(lasts - firsts + 1)):
        notes.append(
            Text("Left out: {lost} {lost:record|records} with no readable time stamp.", lost=lost)
        )
    origin = onsets[stamped[0]] - stamped[0] * header.record_s
    return [
        Stretch(first * header.record_s, (last - first + 1) * header.record_s, start)
        for first, last, start in zip(
            firsts.tolist(), lasts.tolist(), (onsets[firsts] - origin).tolist(), strict=True
        )
    ], notes


def _rounding(onsets: Samples, record_s: float) -> float:
    """How far rounding can move one stamp against the next: nothing, if it would change none."""
    for tick in (0.01, 0.001, 0.0001):
        if np.abs(onsets / tick - np.round(onsets / tick)).max() < 1e-3:
            exact = abs(math.remainder(record_s, tick)) < 1e-6 * tick
            return 0.0 if exact or tick > record_s / 4 else tick
    return 0.0


def _onsets(path: Path, header: Header, clock: EdfSignal) -> Samples:
    start = header.data_start + clock.before * header.sample_bytes
    width = min(clock.count * header.sample_bytes, _STAMP_BYTES)
    rows = read_strided(path, start, header.record_bytes, width, header.records)
    stamps = (STAMP.match(row.tobytes()) for row in rows)
    seconds = (float(each[1].replace(b",", b".")) if each else math.nan for each in stamps)
    return np.fromiter(seconds, np.float64, header.records)


class EdfRecording(StoredRecording):
    def __init__(self, path: Path, units: Units) -> None:
        self._header = header = read_header(path)
        self._signals = [each for each in header.signals if not each.is_annotations]
        limits.check_rate(min(each.count for each in self._signals if each.count) / header.record_s)
        described = [self._describe(each, units) for each in self._signals]
        self._scales = [scale for _, scale in described]
        self._records = lru_cache(maxsize=100)(self._read_records)
        stretches, notes = find_stretches(path, header)
        channels = [channel for channel, _ in described]
        super().__init__([path], channels, stretches, [*header.notes, *notes, *units.notes])

    def _describe(self, signal: EdfSignal, units: Units) -> tuple[Channel, tuple[float, float]]:
        """The channel, with the gain and offset that turn its stored numbers into µV."""
        rate = float(f"{signal.count / self._header.record_s:.15g}")
        problem = _problem(signal, rate, self._header.sample_bytes)
        factor, problem = (0.0, problem) if problem else units.scale(signal.unit)
        if problem:
            return Channel(signal.label, rate, problem=problem), (0.0, 0.0)
        low, high = (each * factor for each in signal.physical)
        gain = (high - low) / (signal.digital[1] - signal.digital[0])
        channel = Channel(signal.label, rate, abs(gain), (min(low, high), max(low, high)))
        return channel, (gain, low - gain * signal.digital[0])

    def _read_records(self, first: int, count: int) -> NDArray[np.uint8]:
        size = self._header.record_bytes
        return read_strided(self.path, self._header.data_start + first * size, size, size, count)

    def _read(self, channel: int, first: int, stop: int) -> Samples:
        header, signal = self._header, self._signals[channel]
        width = header.sample_bytes
        record, skip = divmod(first, signal.count)
        start = header.data_start + record * header.record_bytes + signal.before * width
        records = math.ceil(stop / signal.count) - record
        if records * header.record_bytes <= _SHORT_READ:
            own = slice(signal.before * width, (signal.before + signal.count) * width)
            data = self._records(record, records)[:, own].reshape(-1, width)
            data = data[skip : skip + stop - first]
        elif skip + stop - first <= signal.count:  # some files are one long record
            data = read_strided(self.path, start + skip * width, width, width, stop - first)
        else:
            data = read_strided(
                self.path, start, header.record_bytes, signal.count * width, records
            )
            data = data.reshape(-1, width)[skip : skip + stop - first]
        gain, offset = self._scales[channel]
        samples: Samples = np.multiply(_integers(data), gain, dtype=np.float64)
        samples += offset
        return samples


def _integers(data: NDArray[np.uint8]) -> NDArray[np.int16 | np.int32]:
    """Little-endian signed integers, from a row of two or three bytes for each."""
    if data.shape[1] == 2:
        return data.view("<i2").ravel()
    # Each is read as four bytes, with the one before it, which the shift then drops.
    padded = np.concatenate([np.zeros(1, np.uint8), data.ravel()])
    overlapping: NDArray[np.int32] = np.ndarray(len(data), "<i4", padded, strides=(3,))
    return np.right_shift(overlapping, 8, dtype=np.int32)


def _problem(signal: EdfSignal, rate_hz: float, sample_bytes: int) -> Text | None:
    if signal.label.casefold() in _STATUS_LABELS:
        return NOT_A_VOLTAGE
    if not signal.count:
        return Text("It holds no samples. Export it again with this channel switched on.")
    if rate_hz > limits.HIGHEST_RATE_HZ:
        return Text(
            "Its rate is over the limit of {limit} samples/s.", limit=limits.HIGHEST_RATE_HZ
        )
    for name, (low, high) in (
        (Text("physical"), signal.physical),
        (Text("digital"), signal.digital),
    ):
        if not 1e-30 < abs(high - low) < 1e30:
            return Text(
                "Its {name} range is empty or not a number, so it has no scale. Export it again.",
                name=name,
            )
    half = 2 ** (8 * sample_bytes - 1)
    if max(map(abs, signal.digital)) > half:
        return Text(
            "Its digital range does not fit signed {value}-bit samples, so its scale is "
            "uncertain. Export it in another format.",
            value=8 * sample_bytes,
        )
    return None
