"""A finding that withholds the verdict of the rows that it touches. It never makes a pass."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal

from eegbench.language.text import Text
from eegbench.planning.programme import NumberedStep
from eegbench.procedure.step import Read


@dataclass(frozen=True)
class Suspicion:
    text: Text  # the cause, in one sentence
    steps: frozenset[NumberedStep]  # it touches the rows that take a reading from one of these
    _: KW_ONLY
    way_out: Text | None = None  # None: to check the rack, and then say so with --rack-checked
    # With None the whole run has no verdict. Named channels are only not counted as good.
    channels: frozenset[str] | None = None
    reads: frozenset[Read] | None = None  # narrows it to the rows that take one of these
    withholds: Literal["pass", "fail", "both"] = "both"
    again: bool = False  # its steps are to be recorded again, so they are listed as missing
    warning: Text | None = None  # said even where it withholds nothing
