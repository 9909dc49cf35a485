"""CSV and the text exports of EEG programs."""

import re
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path
from typing import TextIO

import numpy as np

from eegbench.errors import cause_of
from eegbench.inputs.encodings import best_encoding
from eegbench.inputs.numbers import plain, split_number
from eegbench.inputs.text_headings import COUNTER_NAME, TIME_NAME, Column
from eegbench.inputs.text_table import NumberTable, read_table
from eegbench.inputs.units import convert, fits, is_unit, microvolts_in
from eegbench.language.text import Text
from eegbench.readouts.samples.formats import limits
from eegbench.readouts.samples.formats.limits import Unusable
from eegbench.readouts.samples.formats.model import Channel, Recording, Samples, Segment
from eegbench.readouts.samples.formats.segments import (
    TOO_MANY_HOLES,
    Mask,
    MemoryRecording,
    edges_of,
    lost_in,
    stretches_between,
    unusable_channels,
)
from eegbench.readouts.samples.formats.text_timing import (
    STATE_RATE,
    Timing,
    timing_of,
)
from eegbench.readouts.samples.formats.voltages import NOT_A_VOLTAGE, Units

_LONGEST_LINE = 2**16  # characters
_NO_SIGNAL = re.compile(
    r"(EEG\.)?(status|trig|event|mark|annot|accel|gyro|battery|date|EB$|sync$|raw_?cq|counter)"
    r"|(CQ|EQ|MOT|POW|PM)[._]",
    re.IGNORECASE,
)
_FLAG = re.compile(
    r"(EEG\.|is[ _]?|(sample|packet|data)s?[ _]?)?"
    r"(interpolated|interp|lost|loss|dropped|missing|filled|(?P<good>valid(ation indicator)?))"
    r"([ _]?(flag|samples?|packets?))?",
    re.IGNORECASE,
)
_RATE = re.compile(
    r"(?:sampl\w*[ _-]*(?:rate|freq\w*)(?::eeg_)?|\bsampling(?=:)"
    r"|\bs?rate|\bfs\b|\bsfreq|échantillonnage|дискретизации"
    r"|采样频?率|نمونه ?برداری)(?:[ ,_]*[(\[]?(k?Hz|к?Гц)[)\]]?)?[\s:=,;\"]*(\d[^;\t\"]*)",
    re.IGNORECASE,
)
_INTERVAL = re.compile(r"Sampling ?Interval ?\[ms\] *= *(\d+(?:[.,]\d+)?)", re.IGNORECASE)
_BINS = re.compile(r"Bins/[uµ]V *= *(\d+(?:[.,]\d+)?)", re.IGNORECASE)
_OTHER_RATES = re.compile(r"(heart|pulse|baud|stim\w*|frame|bit|resp\w*)[ _]*rate", re.IGNORECASE)
_UNIT = re.compile(
    r"(?:\bunit[sé]*|единиц\w*(?: измерения)?|单位|واحد|\b(?:data|values|samples)(?: are)? in)"
    r"[\s:=,;\"(\[]+([^\s,;\")\]]+)",
    re.IGNORECASE,
)
_CHANNELS = re.compile(r"channels *= *(\d{1,3})|(\d{1,3}) channels", re.IGNORECASE)


@dataclass(frozen=True)
class Titles:
    """What the lines above the columns say of the samples. All else there is ignored."""

    rate_hz: float | None = None
    unit: str = ""
    bins: float = 1.0  # numbers to one unit, as Nihon Kohden states its scale
    openbci: bool = False
    channels: int | None = None  # of an OpenBCI board

    def lines(self) -> list[str]:
        """Titles that say this and no more."""
        said = (
            self.openbci and "OpenBCI",
            self.channels and f"Channels = {self.channels}",
            self.rate_hz and f"Sample rate = {self.rate_hz!r} Hz",
            self.unit and f"Unit = {self.unit.replace('µ', 'u')}",
            self.bins != 1 and f"Bins/uV = {self.bins:.15f}",
        )
        return [f"% {each}" for each in said if each]


def open_text(path: Path, head: bytes, units: Units, rate_hz: float | None) -> Recording:
    table = read_text(path, head)
    columns = dict(enumerate(table.layout.columns))
    titles = read_titles(table.titles)
    times = [i for i, each in columns.items() if _is_time(each)]
    counter = next((i for i, each in columns.items() if _is_counter(each, table.values[i])), None)
    if not columns[0].heading and len(columns) > 1 and not columns[0].is_clock:
        if _counts(table.values[0]) or titles.openbci:
            counter = 0
        elif _rises(table.values[0]):
            times.insert(0, 0)
    flags = {i: m for i, e in columns.items() if (m := _flagged(e, table.values[i])) is not None}
    signals = {i: each for i, each in columns.items() if i not in (*times, counter, *flags)}
    if titles.openbci:
        signals = _openbci_signals(signals, titles)
    if not signals:
        raise Unusable(Text("it has no column of samples. Export the signals too."))

    described = list(_described(list(signals.values()), titles, units))
    scales = {i: scale for i, (_, scale, _) in zip(signals, described, strict=True)}
    lost, bad = _holes(table, [i for i in signals if scales[i]])
    time = next((i for i in times if _varies(table.values[i])), None)
    if counter is not None and not _varies(table.values[counter]):
        counter = None
    for i in {time, counter} - {None}:
        lost |= np.isnan(table.values[i])
    if (~lost).sum() < 2:
        raise Unusable(Text("it holds no whole rows of samples. Export the recording again."))

    timing = _timing(table, ~lost, time, counter, titles.rate_hz, rate_hz)
    limits.check_rate(timing.rate_hz)
    channels = [
        Channel(label, timing.rate_hz, problem=TOO_MANY_HOLES if i in bad else problem)
        for i, (label, _, problem) in zip(signals, described, strict=True)
    ]
    for i in signals:
        table.values[i] *= scales[i]
    notes = [*filter(None, [table.layout.headings.note]), *timing.notes, *units.notes]
    if lost.any():
        notes.append(
            Text(
                "Left out: {count} {count:row|rows} that cannot be read, the first on line {line}.",
                count=int(lost.sum()),
                line=int(table.lines[lost][0]),
            )
        )
    if (filled := np.any([np.zeros_like(lost), *flags.values()], axis=0)).any():
        notes.append(
            Text(
                "The file flags {count} {count:sample|samples} as lost or interpolated, the first "
                "on line {line}. Flagged samples are not measured.",
                count=int(filled.sum()),
                line=int(table.lines[filled][0]),
            )
        )
    stretches = stretches_between(
        timing.breaks.items(), len(lost), timing.rate_hz, edges_of([lost | filled])
    )
    values, timed = [table.values[i] for i in signals], bool(flags) or {time, counter} != {None}
    recording = MemoryRecording([path], channels, values, stretches, notes, timed=timed)
    if recording.lost is not None:  # the rows after the last whole one
        end_s, rows = recording.segments[-1].stop_s, int(np.argmin((lost | filled)[::-1]))
        recording.lost += (Segment(end_s, end_s + rows / timing.rate_hz),)
    return recording


def _flagged(column: Column, values: Samples) -> Mask | None:
    """The rows that a column of flags marks as made up, or None if it is no such column."""
    if microvolts_in(column.unit) or not (name := _FLAG.fullmatch(column.name)):
        return None
    return np.asarray(values == 0 if name["good"] else values > 0)


def _holes(table: NumberTable, voltages: list[int]) -> tuple[Mask, set[int]]:
    """The rows to leave out, and the columns."""
    if not voltages:
        return np.zeros(len(table.lines), bool), set()
    holes = np.isnan(table.values)[voltages]
    bad = unusable_channels([holes])
    return lost_in(holes, bad), set(compress(voltages, bad))


def read_text(path: Path, head: bytes) -> NumberTable:
    limits.check_size(path.stat().st_size, limits.LARGEST_TEXT, Text("Export it as EDF."))
    if _line_count(path) > limits.MOST_TEXT_LINES:
        raise Unusable(
            Text(
                "it has more lines than the limit of {limit}. Export it as EDF.",
                limit=limits.MOST_TEXT_LINES,
            )
        )
    try:
        with path.open(encoding=best_encoding(head, whole=False), errors="replace") as file:
            table = read_table(
                _lines(file),
                most_columns=limits.MOST_CHANNELS,
                most_values=limits.MOST_TEXT_VALUES,
            )
    except ValueError as error:
        raise Unusable(
            Text(
                "read as text, {cause}. An export as EDF is the most reliable.",
                cause=cause_of(error),
            )
        ) from None
    if table.layout.doubtful:
        raise Unusable(
            Text(
                "its commas may mark decimals or separate two columns. Add a first line that "
                "names each column."
            )
        )
    return table


def _line_count(path: Path) -> int:
    with path.open("rb") as file:
        blocks = iter(lambda: file.read(2**22), b"")
        return sum(max(each.count(b"\n"), each.count(b"\r")) for each in blocks)


def _lines(file: TextIO) -> Iterator[str]:
    """Without a last line that stops within a number, as when a program was ended."""
    recent: deque[str] = deque(maxlen=20)
    while line := file.readline(_LONGEST_LINE):
        if len(line) == _LONGEST_LINE:
            raise ValueError(
                Text("its lines are too long. Each channel must be a column, not a row")
            )
        if not line.endswith("\n"):
            line, usual = line.rstrip("\x1a\0"), {_last_decimals(each) for each in recent}
            fixed = len(recent) == recent.maxlen and len(usual) == 1
            if fixed and _last_decimals(line) < min(usual):
                return
        recent.append(line)
        yield line


def _last_decimals(line: str) -> int:
    return len(match[1]) if (match := re.search(r"[.,](\d+)\s*$", line[-40:])) else 0


def _is_time(column: Column) -> bool:
    if column.is_clock or (column.unit in ("s", "ms") and not column.name):
        return True
    return bool(TIME_NAME.fullmatch(column.name)) and not microvolts_in(column.unit)


def _is_counter(column: Column, values: Samples) -> bool:
    """A signal may also be headed "N" or "Sample", but it falls as often as it rises."""
    named = COUNTER_NAME.fullmatch(column.name) and not microvolts_in(column.unit)
    return bool(named) and bool(np.sum(np.diff(values) < 0) < len(values) / 5)


def _varies(values: Samples) -> bool:
    known = values[~np.isnan(values)]
    return len(known) > 0.9 * len(values) and known.min() < known.max()


def _counts(values: Samples) -> bool:
    return len(values) > 2 and bool(np.mean(np.diff(values) == 1) > 0.9)


def _rises(values: Samples) -> bool:
    steps = np.diff(values)
    return len(values) > 2 and bool(np.mean(steps < 0) < 1e-3 and np.mean(steps > 0) > 0.3)


def _openbci_signals(columns: dict[int, Column], titles: Titles) -> dict[int, Column]:
    """Its EEG columns, which are in µV. The rest are accelerometers, pins and filler."""
    places = [i for i, each in columns.items() if each.name.upper().startswith(("EXG", "EEG"))]
    if not places:
        boards = (each for each in (16, 8, 4) if each <= len(columns))
        places = list(columns)[: titles.channels or next(boards, 0)]
    return {i: replace(columns[i], unit=columns[i].unit or "µV") for i in places}


def _described(
    columns: Sequence[Column], titles: Titles, units: Units
) -> Iterator[tuple[str, float, Text | None]]:
    """Each column's label, the µV in one of its numbers, and its problem."""
    for place, column in enumerate(columns, 1):
        factor, problem = units.scale(column.unit or titles.unit)
        factor /= titles.bins
        label = column.name if is_unit(column.unit) or column.unit[-1:] == "V" else column.heading
        if _NO_SIGNAL.match(column.name):
            factor, problem = 0.0, NOT_A_VOLTAGE
        yield label or f"Ch{place}", factor, problem


def _timing(
    table: NumberTable,
    kept: Mask,
    time: int | None,
    counter: int | None,
    in_file_hz: float | None,
    stated_hz: float | None,
) -> Timing:
    if time is not None:
        column, times = table.layout.columns[time], table.values[time][kept]
        spelling = "s" if column.is_clock else column.unit or column.name
        unit_s = convert(1.0, spelling, "s") if fits(spelling, "s") else None
        if column.is_clock:
            times = np.unwrap(times, period=86_400)
        timing = timing_of(times, np.flatnonzero(kept), unit_s, in_file_hz, stated_hz)
    elif rate := in_file_hz or stated_hz:
        timing = Timing(rate)
        if counter is None:
            timing.notes.append(Text("It has no time column or counter, so gaps would not show."))
    else:
        raise Unusable(Text("it has no time column and states no rate."), STATE_RATE)
    if counter is not None:
        timing.follow(table.values[counter][kept])
    timing.place(np.flatnonzero(kept))
    return timing


def read_titles(lines: Sequence[str]) -> Titles:
    titles = plain("\n".join(lines))
    spellings = {microvolts_in(each): each for each in _UNIT.findall(titles) if microvolts_in(each)}
    unit = spellings.popitem()[1] if len(spellings) == 1 else ""
    bins = [float(each.replace(",", ".")) for each in _BINS.findall(titles)]
    if 0 in bins:
        raise Unusable(Text("its Bins/uV is zero, so it has no scale. Export it again."))
    board = _CHANNELS.search(titles) if "OpenBCI" in titles else None
    return Titles(
        _rate_in(titles),
        unit or ("µV" if bins else ""),
        bins[0] if bins else 1.0,
        "OpenBCI" in titles,
        int(board[1] or board[2]) if board else None,
    )


def _rate_in(titles: str) -> float | None:
    intervals = (each.replace(",", ".") for each in _INTERVAL.findall(titles))
    rates = {_rate_of(each) for each in intervals if float(each)}
    for heading_unit, text in _RATE.findall(_OTHER_RATES.sub("", titles).replace("\n", ";")):
        with suppress(ValueError):
            value, rest = split_number(re.split(r",(?!\d)", text)[0])
            unit = (rest.split() or [heading_unit or "Hz"])[0].strip("()[].")
            rates.add(convert(value, unit, "Hz"))
    return rates.pop() if len(rates) == 1 else None


def _rate_of(interval_ms: str) -> float:
    """A whole rate where the interval is its rounding: 3.906 ms stands for 256 samples/s."""
    rate_hz, decimals = 1000 / float(interval_ms), len(interval_ms.partition(".")[2])
    whole = round(rate_hz, 0)
    is_rounded = whole and decimals >= 3 and round(1000 / whole, decimals) == float(interval_ms)
    return whole if is_rounded else rate_hz
