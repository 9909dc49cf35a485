"""The units that a bench needs, and the ways in which people spell them."""

import unicodedata
from functools import cache

from eegbench.inputs.numbers import plain, quoted
from eegbench.language.text import Text

# Each unit that has no prefix: what it measures, and its size among the units of that kind.
_UNITS: dict[str, tuple[str, float]] = {
    "V": ("voltage", 1),
    "s": ("time", 1),
    "minute": ("time", 60),
    "hour": ("time", 3600),
    "Hz": ("frequency", 1),
    "ohm": ("resistance", 1),
    "F": ("capacitance", 1),
    "A": ("current", 1),
    "metre": ("length", 1),
    "percent": ("proportion", 1),
    "ppm": ("proportion", 1e-4),
    "dB": ("level", 1),
    "degC": ("temperature", 1),
    "Pa": ("pressure", 1),
    "bar": ("pressure", 1e5),
    "mmHg": ("pressure", 133.322387415),
}
_PREFIXES = {"p": -12, "n": -9, "u": -6, "m": -3, "c": -2, "h": 2, "k": 3, "M": 6, "G": 9}

# Each unit by its prefix and name, with its other spellings.
_SPELLINGS = {
    "pV": "pV|пВ",
    "nV": "nV|нВ|nanovolt|nanovolts|纳伏",
    "uV": "µV|uV|мкВ|mkV|mcV|muV|microV|microvolt|microvolts|uVolt|uVolts|µVolt|µVolts|Mikrovolt"
    "|微伏|میکروولت",
    "mV": "mV|мВ|milliV|millivolt|millivolts|mVolt|mVolts|毫伏|میلیولت",
    "V": "V|В|volt|volts|VAC|VDC|伏|ولت",
    "kV": "kV|кВ|kilovolt|千伏",
    "ns": "ns|нс",
    "us": "µs|us|usec|мкс|微秒",
    "ms": "ms|msec|millisecond|milliseconds|мс|毫秒|میلیثانیه",
    "s": "s|sec|secs|second|seconds|seconde|secondes|с|сек|秒|ثانیه",
    "minute": "min|mins|minute|minutes|мин|分钟|دقیقه",
    "hour": "h|hr|hour|hours|ч|小时|ساعت",
    "mHz": "mHz|мГц",
    "Hz": "Hz|hertz|cps|sps|S/s|Sa/s|samples/s|Гц|赫兹|هرتز",
    "kHz": "kHz|ksps|kS/s|кГц",
    "MHz": "MHz|МГц",
    "mohm": "mΩ|milliohm|mOhm|мОм",
    "ohm": "Ω|ohm|ohms|Ом|欧|欧姆|اهم",
    "kohm": "kΩ|kohm|kohms|kiloohm|kilohm|кОм|千欧|کیلواهم",
    "Mohm": "MΩ|Mohm|Mohms|MOhm|megohm|megaohm|МОм|兆欧|مگااهم",
    "Gohm": "GΩ|Gohm|ГОм",
    "pF": "pF|пФ",
    "nF": "nF|нФ",
    "uF": "µF|uF|мкФ",
    "F": "F|Ф",
    "pA": "pA|пА",
    "nA": "nA|нА",
    "uA": "µA|uA|мкА|微安",
    "mA": "mA|мА",
    "A": "A|А",
    "umetre": "µm|um|мкм",
    "mmetre": "mm|мм|毫米|میلیمتر",
    "cmetre": "cm|см|厘米|سانتیمتر",
    "percent": "%|percent|%RH|درصد",
    "ppm": "ppm",
    "dB": "dB|дБ",
    "degC": "°C|ºC|˚C|C|degC|celsius|°С|С|摄氏度",
    "Pa": "Pa|Па",
    "hPa": "hPa|mbar|гПа|мбар",
    "kPa": "kPa|кПа|千帕",
    "MPa": "MPa|МПа",
    "bar": "bar|бар",
    "mmHg": "mmHg|torr|ммрт.ст.|ммртст",
}
_MICROVOLTS = {"pV": 1e-6, "nV": 1e-3, "uV": 1.0, "mV": 1e3, "V": 1e6, "kV": 1e9}


def convert(value: float, spelling: str, unit: str) -> float:
    """A value in the unit that a user spelt, expressed in `unit`."""
    return float(f"{value * _factor(spelling, unit):.15g}")  # so that 300 ms is exactly 0.3 s


def microvolts_in(spelling: str) -> float | None:
    """The size of a unit of voltage, or None for any other text. Opening a recording asks."""
    return next((_MICROVOLTS[each] for each in _meanings(spelling) if each in _MICROVOLTS), None)


def fits(spelling: str, unit: str) -> bool:
    """Whether a value in the unit that a user spelt can be expressed in `unit`."""
    try:
        _factor(spelling, unit)
    except ValueError:
        return False
    return True


def is_unit(spelling: str) -> bool:
    return bool(_meanings(spelling))


@cache
def _factor(spelling: str, unit: str) -> float:
    if _tidy(spelling) == _tidy(unit):
        return 1.0
    meanings, targets = _meanings(spelling), _meanings(unit)
    if not meanings:
        raise ValueError(
            Text(
                "{value} is not a known unit; {wanted}",
                value=quoted(spelling),
                wanted=_wanted(unit),
            )
        )
    if targets and meanings == targets[:1]:
        return 1.0
    fitting = [
        size * (1 / target_size)
        for kind, size in map(_measure, meanings)
        for target_kind, target_size in map(_measure, targets[:1])
        if kind == target_kind
    ]
    if not fitting:
        raise ValueError(
            Text(
                "{value} is a unit of another kind; {wanted}",
                value=quoted(spelling),
                wanted=_wanted(unit),
            )
        )
    if len(fitting) > 1:
        raise ValueError(
            Text("{value} is ambiguous: write m for milli or M for mega", value=quoted(spelling))
        )
    return fitting[0]


def _wanted(unit: str) -> Text:
    return Text("give the value in {unit}", unit=unit) if unit else Text("give a plain number")


def _tidy(spelling: str) -> str:
    return "".join(unicodedata.normalize("NFKC", plain(spelling)).split())


def _meanings(spelling: str) -> list[str]:
    """The units that a spelling may stand for. Letter case counts only where it decides."""
    exact, folded = _index()
    tidy = _tidy(spelling)
    if found := exact.get(tidy) or folded.get(tidy.casefold()):
        return found
    above, slash, below = tidy.partition("/")
    if not slash or "/" in below:
        return []
    return [f"{top} / {bottom}" for top in _meanings(above) for bottom in _meanings(below)]


@cache
def _index() -> tuple[dict[str, list[str]], dict[str, list[str]]]:
    exact: dict[str, list[str]] = {}
    folded: dict[str, list[str]] = {}
    for name, spellings in _SPELLINGS.items():
        for spelling in map(_tidy, spellings.split("|")):
            exact[spelling] = [name]
            if name not in folded.setdefault(spelling.casefold(), []):
                folded[spelling.casefold()].append(name)
    return exact, folded


def _measure(name: str) -> tuple[str, float]:
    """What one of `_meanings` measures, and its size."""
    if "/" in name:
        (above, top), (below, bottom) = map(_measure, name.split(" / "))
        return f"{above} / {below}", top / bottom
    power, bare = (0, name) if name in _UNITS else (_PREFIXES[name[0]], name[1:])
    kind, size = _UNITS[bare]
    return kind, size * 10.0**power
