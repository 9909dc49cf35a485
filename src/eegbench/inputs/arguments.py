"""Holds the arguments of a public function against its annotations."""

import inspect
import math
import os
import reprlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import wraps
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import Any, Literal, ParamSpec, TypeVar, Union, get_args, get_origin

from eegbench.errors import CallError

P = ParamSpec("P")
R = TypeVar("R")
_WORDS: dict[object, str] = {
    str: "text",
    int: "a whole number",
    float: "a number",
    bool: "True or False",
    NoneType: "None",
    os.PathLike: "a path",
}


def checked(function: Callable[P, R]) -> Callable[P, R]:
    """An argument of the wrong type raises InputError, before anything is done."""
    signature = inspect.signature(function)

    @wraps(function)
    def checking(*args: P.args, **kwargs: P.kwargs) -> R:
        bound = signature.bind(*args, **kwargs)
        for name, given in bound.arguments.items():
            parameter = signature.parameters[name]
            if isinstance(given, Iterator) and get_origin(parameter.annotation) is Iterable:
                bound.arguments[name] = given = tuple(given)
            for each in given if parameter.kind is parameter.VAR_POSITIONAL else [given]:
                if not _fits(each, parameter.annotation):
                    wanted = _in_words(parameter.annotation)
                    raise CallError(
                        f"{function.__name__}: {name} must be {wanted}, not {reprlib.repr(each)}."
                    )
        return function(*bound.args, **bound.kwargs)

    return checking


def _fits(given: Any, hint: Any) -> bool:
    kind, parts = get_origin(hint) or hint, get_args(hint)
    if kind in (Union, UnionType):
        return any(_fits(given, each) for each in parts)
    if kind is Literal:
        return isinstance(given, str) and given in parts
    if kind in (Iterable, tuple):
        if not isinstance(given, Iterable) or isinstance(given, bytes | Mapping):
            return False
        items = list(given)
        return all(_fits(e, parts[0]) for e in items) and (kind is Iterable or len(items) == 2)
    if kind is bool:
        return isinstance(given, Integral) or type(given).__name__ == "bool"  # or NumPy's
    if kind in (int, float):
        number = isinstance(given, Integral if kind is int else Real)
        return number and not isinstance(given, bool) and -math.inf < given < math.inf
    if kind in (str, os.PathLike):
        text = os.fspath(given) if isinstance(given, kind) else None
        return isinstance(text, str) and "\0" not in text
    if getattr(kind, "_is_protocol", False):
        return not isinstance(given, type) and all(hasattr(given, e) for e in _members(kind))
    return isinstance(given, kind)


def _members(protocol: type) -> list[str]:
    return [name for name in vars(protocol) if not name.startswith("_")]


def _in_words(hint: Any) -> str:
    kind, parts = get_origin(hint) or hint, get_args(hint)
    if kind in (Union, UnionType):
        return " or ".join(map(_in_words, parts))
    if kind is Literal:
        return " or ".join(map(repr, parts))
    if kind in (Iterable, tuple):
        return f"a {'pair' if kind is tuple else 'list'} in which each is {_in_words(parts[0])}"
    if kind not in _WORDS and getattr(kind, "_is_protocol", False):
        return f"an object with {', '.join(_members(kind))} ({kind.__name__})"
    return _WORDS.get(kind) or f"a {kind.__name__}"
