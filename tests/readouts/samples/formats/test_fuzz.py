"""Whatever is done to a file, it is read soundly or refused in a sentence."""

import random
import re
from importlib.resources import files

import pytest

from eegbench.errors import InputError
from eegbench.inputs.files import parse_eut, parse_rack
from eegbench.readouts.samples.formats.blanking import blanked_copy
from eegbench.readouts.samples.formats.opening import open_recording
from tests.readouts.samples.formats.making import require_sound
from tests.readouts.samples.formats.test_blanking import SETS

ROUNDS = [25, pytest.param(3000, marks=pytest.mark.exhaustive)]
PIECES = [
    b"0",
    b"-1",
    b"9" * 12,
    b"1e308",
    b"nan",
    b"\t",
    b",",
    b";",
    b"\n",
    b"\0",
    b"\xff",
    b'"',
    b"[",
]


def damaged(content, chance):
    data = bytearray(content.encode() if isinstance(content, str) else content)
    for _ in range(chance.randint(1, 4)):
        at = chance.randrange(min(len(data), chance.choice([300, 800, 10**6])) + 1)
        piece = chance.choice([*PIECES, chance.randbytes(2), b""])
        data[at : at + chance.choice([0, len(piece), len(piece), 9, 10**6 * (not piece)])] = piece
    return bytes(data)


@pytest.mark.parametrize("rounds", ROUNDS)
@pytest.mark.parametrize("kind", ["edf", "bdf", "text", "text in UTF-16", "brainvision", "persyst"])
@pytest.mark.sampled
def test_recordings(tmp_path, kind, rounds):
    (copies := tmp_path / "copies").mkdir()
    for seed in range(rounds):
        chance = random.Random(seed)
        hurt = chance.choice(list(SETS[kind]))
        for end, content in SETS[kind].items():
            whole = content.encode() if isinstance(content, str) else content
            if end == ".txt":  # a title that is run into the headings cannot be told from them
                whole = whole.replace(b"Z", b"J")
            (tmp_path / f"a{end}").write_bytes(damaged(whole, chance) if end == hurt else whole)
        try:
            recording = open_recording(tmp_path / f"a{next(iter(SETS[kind]))}")
            require_sound(recording)
            blanked_copy(recording, copies)
        except InputError as error:
            assert not re.search(r"[a-z]Error|Exception", str(error)), seed


@pytest.mark.parametrize("rounds", ROUNDS)
@pytest.mark.parametrize(("name", "parse"), [("eut", parse_eut), ("rack", parse_rack)])
def test_toml_files(name, parse, rounds):
    sound = (files("eegbench.ui.cli") / "starters" / f"{name}.toml").read_bytes()
    for seed in range(rounds):
        try:
            parse(damaged(sound, random.Random(seed)), "a.toml")
        except InputError as error:
            assert str(error).startswith("a.toml: "), seed


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"#" * (2**20 + 1), "limit of 1 MB"),
        (b"\n" + b"a." * 5000 + b"a = 1", "line 2.*limit of 20"),
    ],
    ids=["size", "key"],
)
def test_the_limits_of_toml(content, cause):
    with pytest.raises(InputError, match=cause):
        parse_eut(content, "a.toml")
