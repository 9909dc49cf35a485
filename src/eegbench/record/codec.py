"""Stores dataclasses as JSON, and reads them back by the types that they have today.

Each distinct object is one line of `objects`, and `{"$": n}` stands for line n. The last line is
the whole. Reading builds only the classes that the type hints name, and runs none of their checks:
an unknown field is passed over, and an absent one takes its default. Functions are not stored.
"""

import dataclasses
import json
import math
from collections import abc
from datetime import date, datetime
from functools import cache
from numbers import Real
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np
from pydantic import BaseModel

T = TypeVar("T")
_dumps = json.JSONEncoder(allow_nan=False, separators=(",", ":")).encode
_PLAIN, _SEQUENCES = (str, int), (tuple, list)
_EMPTY = (str, int, float, bool, tuple, list, dict, set, frozenset)


def to_bytes(whole: object) -> bytes:
    """The same content always gives the same bytes."""
    writer = _Writer()
    writer.write(whole)
    lines = ",\n".join(writer.lines)
    return f'{{"format":1,"objects":[\n{lines}\n]}}\n'.encode("ascii")


def from_bytes(kind: type[T], data: bytes) -> T:
    objects = json.loads(data)["objects"]
    whole: T = _Reader(objects).read({"$": len(objects) - 1}, kind)
    return whole


class _Writer:
    def __init__(self) -> None:
        self.lines: dict[str, int] = {}
        self._seen: dict[int, tuple[object, dict[str, int]]] = {}  # held, so that no id is reused

    def write(self, value: Any) -> Any:
        if value is None or isinstance(value, _PLAIN):
            return value
        if isinstance(value, float):
            return value if math.isfinite(value) else {"$float": str(value)}
        if seen := self._seen.get(id(value)):
            return seen[1]
        if isinstance(value, _SEQUENCES):
            return [self.write(each) for each in value]
        if kind := _our_class(value.__class__):
            self._seen[id(value)] = value, self._record(value, kind)
            return self._seen[id(value)][1]
        if isinstance(value, abc.Mapping):
            return [[self.write(key), self.write(each)] for key, each in value.items()]
        if isinstance(value, abc.Set):
            return [self.write(each) for each in sorted(value, key=repr)]
        if isinstance(value, np.ndarray | np.generic):
            return self.write(value.tolist())
        if isinstance(value, date):
            return value.isoformat()
        # What a plug-in may give for a number or a word, such as a Fraction or a Path
        return self.write(float(value)) if isinstance(value, Real) else str(value)

    def _record(self, value: Any, kind: Any) -> dict[str, int]:
        line = {name: self.write(getattr(value, name)) for name in _stored_fields(kind)}
        if isinstance(value, BaseModel):
            line["$stated"] = self.write(value.model_fields_set)
        text = _dumps({"$type": kind.__name__} | line)
        return {"$": self.lines.setdefault(text, len(self.lines))}


class _Reader:
    def __init__(self, objects: list[dict[str, Any]]) -> None:
        self._objects = objects
        self._built: dict[int, object] = {}

    def read(self, given: Any, hint: Any) -> Any:
        choices = _choices(hint)
        if isinstance(given, list):
            return self._collection(given, choices)
        if isinstance(given, str) and (datetime in choices or date in choices):
            return (datetime if datetime in choices else date).fromisoformat(given)
        if not isinstance(given, dict):
            return given
        if "$float" in given:
            return float(given["$float"])
        if given["$"] not in self._built:
            self._built[given["$"]] = self._record(self._objects[given["$"]], choices)
        return self._built[given["$"]]

    def _collection(self, given: list[Any], choices: tuple[Any, ...]) -> Any:
        for hint in choices:
            origin, parts = get_origin(hint), get_args(hint)
            if origin in (dict, abc.Mapping):
                return {self.read(k, parts[0]): self.read(v, parts[1]) for k, v in given}
            if origin is tuple and ... not in parts:
                return tuple(map(self.read, given, parts))
            if isinstance(origin, type) and issubclass(origin, abc.Iterable):
                make = origin if origin in (list, set, frozenset) else tuple
                return make(self.read(each, parts[0]) for each in given)
        return None

    def _record(self, line: dict[str, Any], choices: tuple[Any, ...]) -> object:
        kinds = [each for each in choices if _is_record(each)]
        if not kinds:
            return None
        kind = next((each for each in kinds if each.__name__ == line["$type"]), kinds[0])
        hints = _stored_fields(kind)
        found = {name: self.read(line[name], hints[name]) for name in hints if name in line}
        if issubclass(kind, BaseModel):
            return kind.model_construct(set(line.get("$stated", ())) & set(hints), **found)
        return assembled(kind, **found)


def assembled(kind: type[T], /, **found: Any) -> T:
    """A dataclass from the fields that are known. The others are at their defaults, or empty."""
    made = object.__new__(kind)
    cached: Any = kind  # mypy doubts that a class can be hashed
    for each in _fields(cached):
        if each.name in found:
            value = found[each.name]
        elif each.default is not dataclasses.MISSING:
            value = each.default
        elif each.default_factory is not dataclasses.MISSING:
            value = each.default_factory()
        else:
            value = _nothing(_hints(cached)[each.name])
        object.__setattr__(made, each.name, value)
    return made


def _nothing(hint: Any) -> object:
    if NoneType in _choices(hint):
        return None
    origin = get_origin(hint) or hint
    if origin is Literal:
        return get_args(hint)[0]
    if origin is abc.Callable:
        return _not_stored
    return origin() if origin in _EMPTY else None


def _not_stored(*_: object) -> None:
    raise TypeError("a stored run holds no functions")


@cache
def _our_class(kind: Any) -> Any:
    """A plug-in's subclass is stored as the class of ours that it extends."""
    records = [each for each in kind.__mro__ if _is_record(each)]
    ours = (each for each in records if each.__module__.partition(".")[0] == "eegbench")
    return next(ours, records[0] if records else None)


@cache
def _is_record(kind: Any) -> bool:
    if get_origin(kind) or not isinstance(kind, type):
        return False
    return dataclasses.is_dataclass(kind) or issubclass(kind, BaseModel)


@cache
def _fields(kind: Any) -> tuple[dataclasses.Field[Any], ...]:
    return dataclasses.fields(kind)


@cache
def _hints(kind: Any) -> dict[str, Any]:
    hints = get_type_hints(kind)
    names = kind.model_fields if issubclass(kind, BaseModel) else [f.name for f in _fields(kind)]
    return {name: hints[name] for name in names}


@cache
def _stored_fields(kind: Any) -> dict[str, Any]:
    return {name: hint for name, hint in _hints(kind).items() if _is_data(hint)}


def _is_data(hint: Any) -> bool:
    origin = get_origin(hint) or hint
    if origin in (Any, object, abc.Callable) or getattr(origin, "_is_protocol", False):
        return False
    return origin is Literal or all(map(_is_data, get_args(hint)))


@cache
def _choices(hint: Any) -> tuple[Any, ...]:
    return get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)
