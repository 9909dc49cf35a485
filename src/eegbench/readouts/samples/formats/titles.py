"""What the lines above a text export's columns say of its samples. All else there is ignored."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from eegbench.inputs.numbers import plain, split_number
from eegbench.inputs.units import convert, microvolts_in
from eegbench.language.text import Text
from eegbench.readouts.samples.formats.limits import Unusable

_RATE = re.compile(
    r"(?:sampl\w*[ _-]*(?:rate|freq\w*)|\bs?rate|\bfs\b|\bsfreq|échantillonnage|дискретизации"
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
