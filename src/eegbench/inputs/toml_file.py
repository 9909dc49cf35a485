"""Loads a TOML file into a model, and says what is wrong with it in the user's terms."""

import difflib
import re
import tomllib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic_core import ErrorDetails

from eegbench.errors import InputError, cause_of
from eegbench.inputs.encodings import likely_encodings, unix_lines
from eegbench.inputs.numbers import plain, quoted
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
Place = Sequence[int | str]
# By the first word of pydantic's name for the finding.
_WANTED = {
    "string": Text("it must be text, in quotes"),
    "tuple": Text("it must be a list, in square brackets"),
    "dict": Text("it must be a table, with its name in square brackets on a line of its own"),
    "model": Text("it must be a table, with its name in square brackets on a line of its own"),
    "bool": Text("it must be true or false"),
    "int": Text("it must be a whole number"),
    "float": Text("it must be a number"),
    "finite": Text("it must be a number"),
    "date": Text("it must be a date, such as 2031-06-30"),
}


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
            Text(
                "it is not text in an encoding that can be recognised. {remedy}",
                remedy=_SAVE_AS_UTF8,
            )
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


def explain(model: type[BaseModel], error: ValidationError) -> list[Text | str]:
    found = error.errors()
    meant = {
        (*each["loc"][:-1], _closest(str(each["loc"][-1]), _keys(model, each["loc"][:-1])))
        for each in found
        if each["type"] == "extra_forbidden"
    }
    faulty = {each["loc"][:-1] for each in found}
    return [
        at(key_name(each["loc"]), _cause(model, each))
        for each in found
        if not (each["type"] == "missing" and each["loc"] in meant)
        and not (each["type"] == "too_short" and each["loc"] in faulty)
    ]


def at(place: str, cause: Text | str) -> Text | str:
    return Text("{place}: {cause}", place=_worded(place), cause=cause) if place else cause


def _worded(place: str) -> Text | str:
    """With the word "item" of `key_name` translatable."""
    if not (parts := re.fullmatch(r"(.+), item (\d+)(.*)", place)):
        return place
    return Text("{key}, item {number}{rest}", key=_worded(parts[1]), number=parts[2], rest=parts[3])


def key_name(place: Place) -> str:
    """Such as routes.divider.close, or "channels, item 3"."""
    parts = (
        f", item {each + 1}"
        if isinstance(each, int)
        else f".{each if re.fullmatch(r'[0-9A-Za-z_-]{1,40}', each) else quoted(each)}"
        for each in place
    )
    return "".join(parts).removeprefix(".")


def suggestion(word: str, known: Iterable[str]) -> Text:
    known = list(known)
    if closest := _closest(word, known):
        return Text("Did you mean {name}?", name=closest)
    if not known:
        return Text("There is none to choose from.")
    return Text("Known: {names}.", names=", ".join(known))


def _closest(word: str, known: Iterable[str]) -> str | None:
    folded = {each.casefold(): each for each in known}
    close = difflib.get_close_matches(word[:80].casefold(), folded, n=1)
    return folded[close[0]] if close else None


def _cause(model: type[BaseModel], error: ErrorDetails) -> Text | str:
    kind, context, place = error["type"], error.get("ctx", {}), error["loc"]
    if kind == "value_error":
        return cause_of(context["error"])
    if kind == "extra_forbidden":
        return Text("there is no such key here. {remedy}", remedy=_where_else(model, place))
    if kind == "missing":
        return Text("it is missing")
    if kind == "literal_error":
        *others, last = re.findall(r'"[^"]*"|\d+', context["expected"].replace("'", '"'))
        choices: Text | str = last
        for each in reversed(others):
            choices = Text("{one} or {other}", one=each, other=choices)
        return Text("it must be {choices}", choices=choices)
    if kind in ("too_short", "string_too_short"):
        return Text("it must not be empty")
    if kind in ("too_long", "string_too_long"):
        return Text("it is too long: the limit is {most}", most=context["max_length"])
    return _beyond(context) or _WANTED.get(kind.partition("_")[0], error["msg"])


def _beyond(context: Mapping[str, Any]) -> Text | None:
    name = next((each for each in ("gt", "ge", "lt", "le") if each in context), "")
    bound = f"{context.get(name, 0):g}"
    return {
        "gt": Text("it must be above {bound}", bound=bound),
        "ge": Text("it must be at least {bound}", bound=bound),
        "lt": Text("it must be below {bound}", bound=bound),
        "le": Text("it must be at most {bound}", bound=bound),
    }.get(name)


def _where_else(model: type[BaseModel], place: Place) -> Text:
    key, keys = str(place[-1]), _keys(model, place[:-1])
    if len(place) > 1 and key in model.model_fields:
        return Text("It belongs at the top of the file, above the first [table].")
    homes = [name for name in model.model_fields if key in _keys(model, (name,))]
    if len(homes) == 1 and len(place) == 1:
        return Text("It belongs under [{name}].", name=homes[0])
    return suggestion(key, keys)


def _keys(model: type[BaseModel], place: Place) -> list[str]:
    """Those of the table at `place`; none where that is not a table with fixed keys."""
    if not (place := [each for each in place if not isinstance(each, int)]):  # as in [[test]]
        return list(model.model_fields)
    annotation = model.model_fields[str(place[0])].annotation
    named = get_origin(annotation) is dict  # such as [routes.NAME]
    inner = next(tables_in(annotation), None)
    return _keys(inner, place[1 + named :]) if inner and len(place) > named else []


def tables_in(annotation: object) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for each in get_args(annotation):
        yield from tables_in(each)
