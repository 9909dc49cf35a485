"""The boxes of a form that stand for the keys of a TOML file."""

import copy
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any, Literal

from eegbench.disk import write_whole
from eegbench.errors import InputError
from eegbench.language.text import Text
from eegbench.planning.wording import joined

Table = dict[str, Any]
Values = dict[str, str]
# A feature is "on", "off", or not stated.
FEATURE = (("", Text("Not stated")), ("on", Text("yes")), ("off", Text("no")))
_AT = Text("{place}: {cause}", place="", cause="")
_NONE = ("-", "no", "none", "false")  # in a list of what the EUT may lack


@dataclass(frozen=True)
class Field:
    key: str
    label: Text
    kind: Literal["text", "number", "date", "list", "names", "flag", "feature", "choice"] = "text"
    example: str = ""
    choices: tuple[tuple[str, Text | str], ...] = ()
    table: tuple[str, ...] = ()  # in which the key stands
    required: bool = False
    group: Text | None = None  # the title over its box, where other tables have such a box too

    @property
    def name(self) -> str:
        return ".".join((*self.table, self.key))


class BadBox(InputError):
    def __init__(self, message: Text | str, name: str) -> None:
        super().__init__(message)
        self.name = name


@contextmanager
def naming_boxes(fields: Iterable[Field]) -> Iterator[None]:
    """An error names a file and its key. On a page it names the box that stands for that key."""
    by_key = {each.name.removeprefix("rack."): each for each in fields}
    named: list[str] = []

    def reworded(words: Text | str | int) -> Any:
        if not isinstance(words, Text):
            return words
        before = len(named)
        values = {name: reworded(value) for name, value in words.values}
        if words.message == _AT.message and len(named) > before:
            return values["cause"]  # without the file
        if words.message == _AT.message and (box := by_key.get(str(values["place"]).split(",")[0])):
            named.append(box.name)
            label = box.label
            values["place"] = joined([box.group, label]) if box.group else label
        return type(words)(words.message, **values)

    try:
        yield
    except InputError as error:
        words = reworded(error.words)
        if not named:
            raise
        raise BadBox(words, named[0]) from None


def values_in(table: Table, fields: Iterable[Field]) -> Values:
    return {each.name: _shown(each, within(table, each.table).get(each.key, "")) for each in fields}


def changed(
    table: Table, fields: Iterable[Field], before: Values, form: Mapping[str, str]
) -> Table:
    """A copy with the boxes that differ. Other keys are kept, and a table left empty goes."""
    table = copy.deepcopy(table)
    for each in fields:
        if (text := form.get(each.name, "").strip()) != before[each.name]:
            _put(table, (*each.table, each.key), _stored(each, text))
    return table


def within(table: Table, path: tuple[str, ...]) -> Table:
    for name in path:
        table = inner if isinstance(inner := table.get(name), dict) else {}
    return table


def _put(table: Table, path: tuple[str, ...], value: object) -> None:
    if len(path) > 1:
        inner = within(table, path[:1])
        _put(inner, path[1:], value)
        value = inner or None
    if value is None:
        table.pop(path[0], None)
    else:
        table[path[0]] = value


def _shown(field: Field, value: object) -> str:
    if isinstance(value, bool):
        return "on" if value else {"flag": "", "feature": "off"}.get(field.kind, "-")
    return "; ".join(map(str, value)) if isinstance(value, list) else str(value).strip()


def _stored(field: Field, text: str) -> object:
    """None for a key that is to be left out."""
    if field.kind == "flag":
        return bool(text)
    if not text:
        return None
    if field.kind == "feature":
        return text != "off"
    if field.kind == "number":
        return int(text) if text.isascii() and text.isdecimal() and len(text) < 16 else text
    if field.kind in ("list", "names"):
        return False if text.casefold() in _NONE else _items(field, text)
    return text


def _items(field: Field, text: str) -> list[str]:
    """Split at semicolons, or else commas that are no decimal signs, or else spaces in names."""
    separator = ";" if ";" in text else r",(?!\d)|(?<!\d),"
    if field.kind == "names" and ";" not in text:
        separator = "," if "," in text else r"\s"
    return [each.strip() for each in re.split(separator, text) if each.strip()]


def save_with_backup(path: Path, content: bytes) -> None:
    """What stood there goes to NAME.1.bak, NAME.2.bak and so on, with its comments."""
    if path.is_file() and (old := path.read_bytes()) != content:
        backups = (path.with_name(f"{path.name}.{number}.bak") for number in count(1))
        write_whole(next(each for each in backups if not each.exists()), old)
    write_whole(path, content)
