"""Typesets a form as PDF/A-3b, with results.json attached.

All words reach the template as data, so nothing that a user typed is read as markup.
"""

import json
import re
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date
from importlib.resources import files
from pathlib import Path
from typing import Any

import typst

from eegbench.documents import fonts
from eegbench.documents.blocks import Document, spelt_out
from eegbench.documents.contents import Contents
from eegbench.documents.particulars import letterhead
from eegbench.documents.wording import direction, say
from eegbench.errors import BenchError
from eegbench.language.text import Language, Text

_LOGO_PROBE = b"#set document(date: datetime.today())\n#image(sys.inputs.logo, width: 1cm)"
_NO_LOGO = Text("The laboratory's logo could not be read, and is left out.")
_NO_GLYPH = Text(
    "Characters that no installed font has are shown by their Unicode numbers. "
    "The attached results.json has the exact text."
)


def pdf_bytes(form: Document, contents: Contents, results: bytes, logo: Path | None) -> bytes:
    outcome, issue = contents.outcome, contents.issue
    assert issue
    causes = form.void
    words = {
        "title": form.title,
        "number": Text("No. {number}", number=issue.number(outcome.run_id, form.purpose)),
        "lab": outcome.rack.lab.name,
        "letterhead": letterhead(outcome),
        "running": " · ".join(map(_shortened, (outcome.eut.model, outcome.eut.serial))),
        "void": Text("NOT VALID") if causes else "",
        "causes": list(causes),
        "blocks": list(form.blocks),
    }
    return typeset(words, contents.language, issue.issued, ("results.json", results), logo)


def typeset(
    words: Mapping[str, object],
    language: Language,
    issued: date,
    attached: tuple[str, bytes] = ("", b""),
    logo: Path | None = None,
) -> bytes:
    """`words` needs a title and blocks. `attached` is a JSON file, with its name."""
    content = _content(words, language, issued)
    content["attached"] = attached[0]
    if logo and _readable(logo):
        content["logo"] = logo.name
    elif logo:
        content["notes"].append(say(_NO_LOGO, language))
    cause = ""
    for attempt in _attempts(content, say(_NO_GLYPH, language)):
        compiler = _compiler(logo, {"content": attempt, "attached": attached[1].decode()})
        template = (files(__package__) / "templates" / "form.typ").read_bytes()
        try:
            pdf = compiler.compile(template, pdf_standards="a-3b", pdf_tags=False)
        except typst.TypstError as error:
            cause = error.message
        else:
            assert isinstance(pdf, bytes)
            return pdf
    raise BenchError(
        Text("{title}: the PDF could not be made ({cause}).", title=content["title"], cause=cause)
    )


def _content(words: Mapping[str, object], language: Language, issued: date) -> dict[str, Any]:
    usual = {
        **dict.fromkeys(("number", "lab", "letterhead", "running", "void"), ""),
        "page": Text("Page {page} of {pages}", page="PAGE", pages="TOTAL"),
        "end": Text("End of document"),
    }
    content = {key: spelt_out(value, language) for key, value in {**usual, **words}.items()}
    for block in content["blocks"]:
        fit(block)
    for key in ("lab", "letterhead"):
        content[key] = breakable(content[key], 40)
    return content | {
        "language": language,
        "direction": direction(language),
        "fonts": fonts.families(),
        "issued": issued.timetuple()[:3],
        "logo": None,
        "notes": [],
    }


def _shortened(name: str) -> str:
    return " ".join((name if len(name) <= 32 else f"{name[:31]}…").split())


def _attempts(content: dict[str, Any], note: str) -> Iterator[str]:
    """The content as it is, and then with what cannot be shown spelt as [U+0378]."""
    yield json.dumps(content, ensure_ascii=False)
    text = json.dumps(content | {"notes": [*content["notes"], note]}, ensure_ascii=False)
    unusual = "".join(sorted(each for each in set(text) if not each.isascii()))
    lacking = fonts.without_glyph(unusual)
    # A mark or a joiner that one font has may still not go with a letter that only another has.
    joining = [each for each in unusual if unicodedata.category(each)[0] == "M" or each == "\u200d"]
    for spelt in (lacking, [*lacking, *joining]):
        yield text.translate({ord(each): f"[U+{ord(each):04X}]" for each in spelt})


def _readable(logo: Path) -> bool:
    with suppress(typst.TypstError):
        _compiler(logo, {"logo": logo.name}).compile(_LOGO_PROBE, pdf_standards="a-3b")
        return True
    return False


def _compiler(logo: Path | None, inputs: dict[str, str]) -> typst.Compiler:
    """The only folder that typst may read is the logo's."""
    root = logo.parent if logo else Path(__file__).parent / "templates"
    return typst.Compiler(root=root.resolve(), font_paths=fonts.installed(), sys_inputs=inputs)


_UNIT = re.compile(
    r"(?<=\d) (%|°C|dB|min|Fc|[pµmkM]?(?:[VAFΩms]|Hz|Pa)(?:/(?:mm|s))?"
    r"|дБ|мин|(?:мк|[пмкМ])?(?:[ВАФмс]|Гц|Ом|Па)(?:/(?:мм|с))?)(?!\w)"
)
_WRAP = re.compile("[ \n\u200b]|(?<=[\u4e00-\u9fff]{2})(?=[\u4e00-\u9fff]{2})")
_LINE_END = re.compile("\n")


def fit(block: dict[str, Any]) -> None:
    """Let a word that is longer than its place wrap, rather than run over its neighbour."""
    if block["kind"] == "Table":
        block["head"] = [breakable(each, 7 if block["channels"] else 24) for each in block["head"]]
    if block.get("channels"):
        block["rows"] = [[_unbroken(point), *values] for point, *values in block["rows"]]
    elif "rows" in block:
        room = 20 if block["kind"] == "Table" else 30
        block["rows"] = [[breakable(each, room) for each in row] for row in block["rows"]]
    for key in {"words", "detail"} & block.keys():
        block[key] = breakable(block[key], 70)
    if block["kind"] == "Table":
        block["longest"] = [_longest(block, column) for column in range(len(block["head"]))]


def _longest(table: dict[str, Any], column: int) -> list[tuple[str, bool]]:
    """The few pieces that may be the widest of a column that cannot wrap, and which are bold."""
    wraps = _WRAP if table["widths"][column] else _LINE_END
    pieces = {(each, True) for each in _WRAP.split(table["head"][column])}
    for row in table["rows"]:
        bold = isinstance(cell := row[column], dict)
        pieces |= {(each, bold) for each in wraps.split(cell["words"] if bold else cell)}
    return sorted(pieces, key=lambda each: (-len(each[0]) * (1 + each[1] / 10), each))[:4]


def breakable(cell: Any, room: int) -> Any:
    if isinstance(cell, dict):
        return cell | {"words": breakable(cell["words"], room)}
    # Chinese wraps anywhere, and a break would undo the joining of Persian letters.
    broken = re.sub(f"[!-~À-ӿ]{{{room + 1},}}", lambda word: "\u200b".join(word[0]), cell)
    return _unbroken(broken)


def _unbroken(words: str) -> str:
    """Keep a number on the line of its unit."""
    return _UNIT.sub(lambda unit: "\u00a0" + unit[1].replace("/", "/\u2060"), words)
