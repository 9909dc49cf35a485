"""Brings the catalogues up to date with the messages in the source, and with a worksheet."""

import ast
import json
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from importlib.util import find_spec
from io import BytesIO
from pathlib import Path
from string import Formatter

from babel.messages.catalog import Catalog
from babel.messages.pofile import read_po, write_po

from eegbench.disk import write_whole
from eegbench.errors import InputError
from eegbench.language.text import LANGUAGES, Language

PACKAGES = ("eegbench", "eegbench_drivers", "eegbench_sequences", "eegbench_simulators")
FOLDER = Path(__file__).parents[1] / "language"
_HEADER = "# eegbench's messages. These translations are model-written."
Sheet = dict[str, dict[str, str]]  # by English message, then by language


def messages(packages: Iterable[str] = PACKAGES) -> dict[str, list[str]]:
    """Each message, with the files that have it."""
    found: dict[str, list[str]] = {}
    for package in packages:
        spec = find_spec(package)
        assert spec and spec.origin
        root = Path(spec.origin).parent
        for path in sorted(root.rglob("*.py"), key=Path.as_posix):
            for message in dict.fromkeys(messages_in(path)):
                found.setdefault(message, []).append(path.relative_to(root.parent).as_posix())
    return found


def messages_in(path: Path) -> Iterator[str]:
    """In the order of the file. Refuses a message that is put together at run time."""
    nodes = list(ast.walk(ast.parse(path.read_bytes(), path)))
    names = {  # rich has a Text too
        alias.asname or alias.name
        for node in nodes
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("eegbench")
        for alias in node.names
        if alias.name == "Text"
    }
    calls = [
        node
        for node in nodes
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id in names
    ]
    for call in sorted(calls, key=lambda each: (each.lineno, each.col_offset)):
        match call.args:
            case [ast.Constant(str(message))]:
                yield message
            case _:
                raise InputError(
                    f"{path}, line {call.lineno}: the message of a Text must be a literal. "
                    'Pass what varies by name, as in Text("{value}", value=...).'
                )


def update(source: Mapping[str, list[str]], given: Sheet, folder: Path = FOLDER) -> Sheet:
    """Add new messages, drop unused ones and take in `given`. Returns what is still to do."""
    lacking: Sheet = {message: {} for message in source}
    for language in LANGUAGES[1:]:
        path = folder / f"{language}.po"
        old = read_po(BytesIO(path.read_bytes()))
        new = _empty(language, old)
        for message, places in source.items():
            known, fresh = old.get(message), given.get(message, {}).get(language)
            entry = new.add(
                message,
                fresh or (known.string if known else ""),
                [(place, 0) for place in places],
                flags=["fuzzy"] if known and known.fuzzy and not fresh else [],
                user_comments=known.user_comments if known else [],
            )
            entry.flags.discard("python-format")  # "37 % of" is not a placeholder
            if entry.fuzzy or not entry.string:
                lacking[message][language] = ""
        content = BytesIO()
        write_po(content, new, width=0, include_lineno=False)
        write_whole(path, content.getvalue())
    return {message: gaps for message, gaps in lacking.items() if gaps}


def _empty(language: Language, old: Catalog) -> Catalog:
    """The dates stay, so that a run that finds nothing new changes nothing."""
    return Catalog(
        language,
        header_comment=_HEADER,
        project="eegbench",
        version="1",
        msgid_bugs_address=" ",
        last_translator="a language model",
        language_team=language,
        creation_date=old.creation_date,
        revision_date=old.creation_date,
        fuzzy=False,
    )


def worksheet_text(sheet: Sheet) -> str:
    """TOML, with a table for each message. JSON's strings are TOML's too."""
    return "\n".join(
        f"[{json.dumps(message, ensure_ascii=False)}]\n"
        + "".join(f'{language} = ""\n' for language in gaps)
        for message, gaps in sheet.items()
    )


def read_worksheet(path: Path, source: Mapping[str, list[str]]) -> Sheet:
    """Refuses the whole file if any translation in it would be lost or could not be shown."""
    try:
        sheet = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {error}") from None
    problems = [
        f"{path}: {message!r}: {problem}"
        for message, table in sheet.items()
        if (problem := _problem(message, table, source))
    ]
    if problems:
        raise InputError("\n".join(problems))
    return sheet


def _problem(message: str, table: object, source: Mapping[str, list[str]]) -> str | None:
    if not isinstance(table, dict):
        return "it must be a table of translations."
    if message not in source and any(table.values()):
        return "the source has no such message."
    for language, text in table.items():
        if language not in LANGUAGES[1:] or not isinstance(text, str):
            return f"{language}: give text for any of {', '.join(LANGUAGES[1:])}."
        if text and placeholders(text) != placeholders(message):
            return f"{language}: its {{placeholders}} are not those of the English."
    return None


def placeholders(message: str) -> set[tuple[str | None, ...]] | None:
    """Without the forms of a plural, which differ by language. None if its braces do not pair."""
    try:
        fields = [parts[1:] for parts in Formatter().parse(message) if parts[1] is not None]
        return {(name, "" if "|" in (form or "") else form, how) for name, form, how in fields}
    except ValueError:
        return None
