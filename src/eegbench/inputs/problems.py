"""Turns pydantic's findings into sentences that name the key and the remedy."""

import difflib
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from eegbench.errors import cause_of
from eegbench.inputs.numbers import quoted
from eegbench.language.text import Text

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
    return Text("{place}: {cause}", place=place, cause=cause) if place else cause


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
    return Text("Known: {names}.", names=", ".join(known) or Text("none"))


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
        return Text("it is too long; the most is {most}", most=context["max_length"])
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
    if not place:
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
