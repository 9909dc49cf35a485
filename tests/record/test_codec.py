import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime
from fractions import Fraction

import numpy as np

from eegbench.language.text import Text
from eegbench.procedure.check import Limits
from eegbench.record.codec import from_bytes, to_bytes


@dataclass(frozen=True)
class Earlier:
    limits: tuple[Limits | float, ...]
    words: dict[str, Text]
    when: datetime
    due: date | None
    routes: frozenset[str]
    formula: Callable[[], int] = field(default=int, compare=False)


@dataclass(frozen=True)
class Later:
    words: dict[str, Text]
    added: tuple[int, ...]
    optional: int = 7


STORED = Earlier(
    (Limits(-math.inf, 0.1), 2.5),
    {"$": Text("{name} µV \udcff", name=Text("x"), count=3)},
    datetime(2030, 1, 2, 3, 4, tzinfo=UTC),
    date(2031, 6, 30),
    frozenset("ab"),
)


def test_all_but_functions_comes_back():
    assert from_bytes(Earlier, to_bytes(replace(STORED, formula=lambda: 1))) == STORED


def test_a_later_release_may_add_and_remove_fields():
    assert from_bytes(Later, to_bytes(STORED)) == Later(STORED.words, (), 7)


def test_a_plug_in_s_own_numbers_and_subclasses_are_stored_as_ours():
    @dataclass(frozen=True)
    class Own(Limits):
        more: object = None

    given = replace(STORED, limits=(Own(np.int64(1), Fraction(5, 2)), np.float32(0.5)))
    assert from_bytes(Earlier, to_bytes(given)).limits == (Limits(1, 2.5), 0.5)
