"""Reads the rack, EUT and answers files."""

import stat
from pathlib import Path

from eegbench.errors import InputError
from eegbench.inputs.answers import Answers
from eegbench.inputs.consistency import eut_problems, rack_problems
from eegbench.inputs.eut import Eut
from eegbench.inputs.rack import Rack
from eegbench.inputs.toml_file import load
from eegbench.language.text import Text

LARGEST_INPUT = 16 * 2**20  # bytes


def parse_rack(data: bytes, name: str) -> Rack:
    return load(Rack, data, name, rack_problems)


def parse_eut(data: bytes, name: str) -> Eut:
    return load(Eut, data, name, eut_problems)


def parse_answers(data: bytes, name: str) -> Answers:
    return load(Answers, data, name, lambda _: ())


def read_input(path: Path) -> bytes:
    """The bytes of a file that a user named."""
    try:
        if stat.S_ISDIR(path.stat().st_mode):
            raise InputError(Text("{path}: this is a folder; name a file.", path=str(path)))
        with path.open("rb") as file:
            data = file.read(LARGEST_INPUT + 1)
    except FileNotFoundError:
        raise InputError(Text("{path}: there is no such file.", path=str(path))) from None
    except OSError as error:
        cause = error.strerror or str(error)
        text = Text("{path}: it cannot be read: {cause}.", path=str(path), cause=cause)
        raise InputError(text) from None
    if len(data) > LARGEST_INPUT:
        raise InputError(
            Text(
                "{path}: it is larger than {limit} MB. Is it the right file?",
                path=str(path),
                limit=LARGEST_INPUT >> 20,
            )
        )
    return data
