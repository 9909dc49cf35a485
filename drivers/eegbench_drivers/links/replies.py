"""Replies in the forms that firmware gives them. The form may vary; the value may not.

A reply may repeat its header, be quoted, or carry a unit. `100mV` agrees with 0.1 V, and
`0.1mV` and `0.1Vrms` do not.
"""

import re

from eegbench_drivers import Identity

_LINE = re.compile(rb"[\r\n]*[^\r\n]+[\r\n]")
# With a byte-order mark, and prompts such as `33500>` and `=>`
_PADDING = re.compile(rb"^(?:[\s\x00\x11\x13]|\xef\xbb\xbf|[\w:=-]*>)+|[\s\x00\x11\x13;]+$")
_HEADER = re.compile(
    r"^(?:CH\d:\s*|[:*]?[A-Z][A-Z\d]*(?::[A-Z\d]+)*\??(?: *= *| +)(?=\S))", re.IGNORECASE
)
_NUMBER = re.compile(
    r"([-+]?(?:\d+\.?\d*|\.\d+)(?:E[-+]?\d+)?) *"
    r"(?:([NUMK]?)(V|VPP|VDC|VAC|HZ|S|A|OHMS?|SA/S|%|DEG|CYC))?",
    re.IGNORECASE,
)
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d{4,}E[-+]\d)", re.IGNORECASE)  # no list looks so
_PREFIXES = {"": 1.0, "N": 1e-9, "U": 1e-6, "M": 1e-3, "K": 1e3}
_ERROR = re.compile(r"([-+]?\d+)\s*(?:[,:;\s\"'].*)?")
_COMPANY = re.compile(r",\s*(?=(?:Inc|Ltd|LLC|Co)\b\.?\s*,)", re.IGNORECASE)
_MAKER = re.compile(r"(?!\dE[-+\d])\d?[^\W\d][^:]*", re.IGNORECASE)
_MODEL = re.compile(r"[\w ./+()-]*\d[^:]*")
# A model with no digit, in the four fields of IEEE 488.2
_IN_WORDS = re.compile(r"[^,:]{3,},\s*[^\W\d][\w /+-]{3,},[^,]*,[^,]*\d[^,]*")


def line_length(received: bytes) -> int:
    """Up to CR or LF. The other half of a pair goes with the next line."""
    found = _LINE.match(received)
    return found.end() if found else 0


def bare(line: bytes) -> bytes:
    return _PADDING.sub(b"", line)


def without_header(reply: str) -> str:
    """Some repeat the query, or name the channel, before the value."""
    return _HEADER.sub("", reply.strip()).strip("\"' ")


def number_in(text: str) -> float | None:
    """In volts, hertz, seconds, amperes or ohms. None for a level in rms or decibels."""
    if not (found := _NUMBER.fullmatch(_DECIMAL_COMMA.sub(".", text.strip()))):
        return None
    prefix, unit = found[2] or "", (found[3] or "").upper()
    mega = prefix == "M" and unit.startswith(("HZ", "OHM", "SA"))
    return float(found[1]) * (1e6 if mega else _PREFIXES[prefix.upper()])


def error_code(reply: str) -> int | None:
    """From the reply to SYST:ERR?."""
    if re.fullmatch(r"[\"']?(no errors?|none)\.?[\"']?", reply, re.IGNORECASE):
        return 0
    found = _ERROR.fullmatch(without_header(reply))
    return int(found[1]) if found else None


def identity_in(line: bytes) -> Identity | None:
    """From the reply to *IDN?. None for a line that can be the late answer to another query."""
    try:
        text = bare(line).decode("utf-8")
    except UnicodeDecodeError:
        text = bare(line).decode("cp1251", "replace")  # of the Russian makers
    text = _COMPANY.sub(" ", re.sub(r"^\*IDN\??[ ,=]", "", text.replace('"', "").strip("'")))
    text = text if "," in text else text.replace(";", ",")
    maker, model, serial, *firmware = (each.strip() for each in f"{text},,".split(","))
    named = _MAKER.fullmatch(maker) and (_MODEL.fullmatch(model) or _IN_WORDS.fullmatch(text))
    if not (named and text.isprintable()) or ("." in model and number_in(model) is not None):
        return None
    return Identity(maker, model, serial, ",".join(filter(None, firmware)))
