"""Text from bytes, however Notepad, a spreadsheet or a vendor's software saved it."""

import codecs
import locale
import os
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SIGNS = re.compile(
    "[\xa0\xad°±×·«»§©®€№–—‘’“”„…•™]|µ(?![^\x00-\x7fВ])|(?<=[A-Za-z0-9])[²³]|º(?=C)"
)
_WORDS = re.compile("[A-Za-z\x80-\U0010ffff]+")
_LATIN_LETTER = "[À-ÖØ-öø-ž]"
_LATIN = f"[àÀ]|(?=.*[A-Za-z])(?!.*{_LATIN_LETTER}{{3}})([A-Za-z]|{_LATIN_LETTER})+"
_LOWER, _UPPER = "[а-яёіїєґў]", "[А-ЯЁІЇЄҐЎ]"
_DOS_WORD = "(мк|[мк])?[А-ЯЁ]?[а-яё]*|[А-ЯЁ]+"
_ELECTRODE = re.compile(r"[AFCPOTMАСРОТМ]{1,2}[pр]?(\d{1,2}|[zZ])")
_RUSSIAN = re.compile("[А-Яа-я]{3}")

# Windows code pages, each with what a word that is not plain ASCII looks like in its languages.
# General detectors need more text than the one unit or name that these files may hold.
_CODE_PAGES = {
    "cp1252": _LATIN,
    "cp1251": f"(мк|[мкнпгдМ])?{_UPPER}?{_LOWER}*|{_UPPER}+|[АВЕМОРСТ]z|F[р]z?",
    "cp1256": "[\u060c\u061b\u061f\u0621-\u064a\u067e-\u06d2\u200c-\u200f]+",
    "gbk": "[A-Za-zμΩ℃\u3000-\u303f\u4e00-\u9fff\uff01-\uff5e]+",
}
# Those that nothing in a file tells from the above. They serve on a computer that is set to them.
_LOCAL_PAGES = {
    **dict.fromkeys(("cp1250", "cp1254", "cp1257"), _LATIN),
    **dict.fromkeys(("cp932", "cp949", "cp950"), ".+"),
}
_SAMPLE = 2**16  # bytes


def likely_encodings(data: bytes, *, whole: bool = True) -> list[str]:
    """The encodings in which the bytes read as sensible text, the likeliest first.

    There are several only for a Windows code page, and none for bytes that are not text.
    """
    for mark, name in _MARKS:
        if data.startswith(mark):
            return [name]
    even, odd = data[:_SAMPLE:2].count(0), data[1:_SAMPLE:2].count(0)
    if max(even, odd) > min(len(data), _SAMPLE) / 8 and min(even, odd) < max(even, odd) / 8:
        return ["utf-16-be" if even > odd else "utf-16-le"]
    if _decoded(data, "utf-8", whole) is not None:
        return ["utf-8"]
    own = locale.getencoding().lower().replace("cp936", "gbk")
    pages = _CODE_PAGES | ({own: _LOCAL_PAGES[own]} if own in _LOCAL_PAGES else {})
    sensible = [name for name, word in pages.items() if _reads_well(data, name, word, whole)]
    return [own] if own in sensible else sensible


def best_encoding(data: bytes, *, whole: bool = True) -> str:
    """For files whose numbers matter and whose prose does not."""
    likeliest = next(iter(likely_encodings(data, whole=whole)), None)
    if likeliest and likeliest.startswith("utf"):
        return likeliest
    for page in ("cp1251", "cp866"):  # an electrode's name, typed partly on a Russian keyboard
        words = re.findall(r"\w+", data[:_SAMPLE].decode(page, "replace"))
        foreign = {each for each in words if not each.replace("µ", "u").isascii()} - {"мкВ"}
        if foreign and all(map(_ELECTRODE.fullmatch, foreign)):
            return page
    # DOS Cyrillic may pass for other pages' signs and letters, but is whole words only in its own.
    if _reads_well(data, "cp866", _DOS_WORD, whole) and _RUSSIAN.search(data.decode("cp866")):
        rival = data[:_SAMPLE].decode(likeliest or "cp1252", "replace")
        if likeliest not in ("cp1251", "gbk") or re.search("[^\\wµ°№\0-\x7f]|[ЂЃЉЊЌЋЏ]", rival):
            return "cp866"
    return likeliest or "cp1252"


def decode(data: bytes) -> str:
    """The text in its likeliest encoding, with line ends as on Unix."""
    return unix_lines(data.decode(best_encoding(data), "replace"))


def storable_name(name: str) -> str:
    """A file's name as text, though a ZIP file from another system left it in a code page."""
    if not re.search("[\ud800-\udfff]", name):
        return name
    data = os.fsencode(name)
    return re.sub(r'[\\/:*?"<>|\ufffd]', "_", data.decode(best_encoding(data), "replace"))


def unix_lines(text: str) -> str:
    return re.sub("\r+\n|\r", "\n", text.lstrip("\ufeff").rstrip("\x1a\0"))


def _decoded(data: bytes, encoding: str, whole: bool) -> str | None:
    try:
        return codecs.getincrementaldecoder(encoding)().decode(data, final=whole)
    except UnicodeDecodeError:
        return None


def _reads_well(data: bytes, encoding: str, word: str, whole: bool) -> bool:
    # GBK accepts nearly any pair of bytes; its common characters are those of GB 2312.
    text = _decoded(data, encoding, whole)
    if text is None:
        return False
    if encoding == "gbk":
        wide = [each for each in text[:_SAMPLE] if not each.isascii()]
        rare = "".join(wide).encode("gb2312", "replace").count(b"?")
        # Lower-case Cyrillic falls on the less used half of those.
        unusual = sum(each.encode("gbk") >= b"\xd8" for each in wide)
        if rare > len(wide) / 5 or unusual > max(len(wide) / 2, 2):
            return False
    words = set(_WORDS.findall(_SIGNS.sub(" ", text[:_SAMPLE])))
    foreign = [each[:100] for each in words if not each.isascii()]
    return sum(not re.fullmatch(word, each) for each in foreign) <= len(foreign) / 10
