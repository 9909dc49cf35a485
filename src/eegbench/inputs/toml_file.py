"""Loads a TOML file into a model, and says what is wrong with it in the user's terms."""

import tomllib
from collections.abc import Callable, Iterable
from typing import TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from eegbench.errors import InputError
from eegbench.inputs.encodings import decode

MOST_PROBLEMS = 30
Place = tuple[int | str, ...]


class Table(BaseModel):
    """A table of an input file."""

    model_config = ConfigDict(frozen=True, extra="forbid", str_strip_whitespace=True)


T = TypeVar("T", bound=Table)


def load(model: type[T], data: bytes, name: str, check: Callable[[T], Iterable[str]]) -> T:
    try:
        table = tomllib.loads(decode(data))
        loaded = model.model_validate(table)
    except ValidationError as error:
        problems = [f"{'.'.join(map(str, e['loc']))}: {e['msg']}" for e in error.errors()]
    except ValueError as error:
        problems = [str(error)]
    else:
        problems = list(check(loaded))
    if problems:
        raise InputError("\n".join(f"{name}: {each}" for each in problems))
    return loaded
