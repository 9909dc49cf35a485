"""Loads a TOML file into a model, and says what is wrong with it in the user's terms."""

import re
import tomllib
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from eegbench.errors import InputError, cause_of
from eegbench.inputs.encodings import likely_encodings, unix_lines
from eegbench.inputs.numbers import plain, quoted
from eegbench.inputs.problems import at, explain
from eegbench.language.text import Text

MOST_PROBLEMS = 30
LARGEST = 2**20  # bytes
# tomllib's memory grows with the square of a key's parts.
_LONG_KEY = re.compile(
    r"""(?m)(?:^|[{,])[\[ \t]*+(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){20}"""
)
_SAVE_AS_UTF8 = Text("Save it as UTF-8 (in Notepad: File, Save As, Encoding)")
_SYNTAX_HINTS = (
    (r"[=\[,] *[“”„«‘’＂]|[“”»’＂] *,? *$", Text('use straight quotes, as in "1 s"')),
    (
        r"^[^\"'#]*[＝，［］\u00a0\u3000]",
        Text("type =, commas, brackets and spaces on a Latin keyboard"),
    ),
    (r"= *\"[^\"]*\\", Text("put a path with backslashes in single quotes, as in 'C:\\logo.png'")),
    (r"= *[+-]?\d+,\d+ *(#|$)", Text("write the decimal sign as a point")),
    (r"= *\d+([./])\d+\1\d{4}|= *\d{4}([./])\d+\2\d+", Text("write a date as 2031-06-30")),
    (r"= *(?i:true|false|yes|no) *(#|$)", Text("write true or false, in lower case")),
    (r"= *(#|$)", Text("give a value, or put # before the line")),
    (r"= *\[? *[^\s\"'\[{]", Text('put text, or a number with its unit, in quotes, as in "1 s"')),
    (r"^[^=\[\"]*:", Text("write = between the key and its value")),
    (r"^ *[^\"'=\[]*[^\w =.\"'-][^\"'=]*=|^ *\w+ +\w+ *=", Text("put such a key in quotes")),
)


class TomlTable(BaseModel):
    """A table of an input file."""

    model_config = ConfigDict(frozen=True, extra="forbid", str_strip_whitespace=True)


T = TypeVar("T", bound=TomlTable)


def load(model: type[T], data: bytes, name: str, check: Callable[[T], Iterable[Text | str]]) -> T:
    """`check` yields what is wrong between the keys, each as "key: cause"."""
    try:
        loaded = model.model_validate(toml_table(data))
    except ValidationError as error:
        problems = explain(model, error)
    except ValueError as error:
        problems = [cause_of(error)]
    else:
        if not (problems := list(check(loaded))):
            return loaded
    if len(problems) > MOST_PROBLEMS:
        more = len(problems) - MOST_PROBLEMS
        problems[MOST_PROBLEMS:] = [Text("and {count} more {count:problem|problems}", count=more)]
    lines = [
        at(name, each if str(each).endswith((".", "?")) else Text("{cause}.", cause=each))
        for each in problems
    ]
    raise InputError(Text.joined(lines))


def toml_table(data: bytes) -> dict[str, Any]:
    if len(data) > LARGEST:
        raise ValueError(Text("it is larger than the limit of {limit} MB", limit=LARGEST >> 20))
    try:
        texts = [unix_lines(data.decode(each)) for each in likely_encodings(data)]
    except UnicodeDecodeError:
        texts = []
    if not texts or "\0" in texts[0]:
        raise ValueError(
            Text("it is not text in an encoding that can be told. {remedy}", remedy=_SAVE_AS_UTF8)
        )
    table = _parsed(texts[0])
    for other in texts[1:]:
        if other != texts[0] and repr(_parsed(other)) != repr(table):
            pairs = zip(texts[0].split("\n"), other.split("\n"), strict=False)
            number, one, two = next((i, a, b) for i, (a, b) in enumerate(pairs, 1) if a != b)
            raise ValueError(
                Text(
                    "line {number}: its encoding is ambiguous: it may read {value} or "
                    "{other}. {remedy}",
                    number=number,
                    value=quoted(one),
                    other=quoted(two),
                    remedy=_SAVE_AS_UTF8,
                )
            )
    return table


def _parsed(text: str) -> dict[str, Any]:
    if long := _LONG_KEY.search(text):
        line = text.count("\n", 0, long.start()) + 1
        raise ValueError(Text("line {line}: a key has more parts than the limit of 20", line=line))
    try:
        return tomllib.loads(
            re.sub(r"(?m)^([\w.-]+ *= *)([^\"'#\[{\n]+)", _plain_value, text) + "\n"
        )
    except RecursionError:
        raise ValueError(Text("its brackets are nested too deeply")) from None
    except tomllib.TOMLDecodeError as error:
        raise ValueError(_syntax_problem(str(error), text.split("\n"))) from None


def _plain_value(match: re.Match[str]) -> str:
    """A number or a date outside quotes may be in any script's digits."""
    value = plain(match[2])
    return f"{match[1]}{value} " if re.fullmatch(r"[\d.+-]+", value) else match[0]


def _syntax_problem(message: str, lines: list[str]) -> Text:
    cause, _, where = message.rpartition(" (at ")
    if not (place := re.match(r"line (\d+)", where)):
        return Text(
            "it ends too soon, so a quote or a bracket is not closed ({cause})", cause=cause.lower()
        )
    line = lines[int(place[1]) - 1][:500]
    if cause.startswith(("Cannot overwrite", "Cannot declare", "Duplicate")):
        hint = Text("this is given twice; keep one")
    elif cause.startswith("Unclosed array"):
        hint = Text("a comma or a closing bracket is missing here or on the line before")
    elif cause.startswith("Illegal character '\\n'"):
        hint = Text('a closing straight quote (") is missing')
    else:
        hints = (hint for pattern, hint in _SYNTAX_HINTS if re.search(pattern, line))
        said = cause[:1].lower() + cause[1:80]
        hint = next(hints, Text("this is not valid TOML ({cause})", cause=said))
    return Text("line {number}: {line}: {hint}", number=int(place[1]), line=quoted(line), hint=hint)
