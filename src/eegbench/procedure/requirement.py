"""One demand of a standard's text, and how the procedure meets it."""

from dataclasses import dataclass
from typing import Literal

Met = Literal["measured", "asked", "recorded", "deviation", "left to the lab"]


@dataclass(frozen=True)
class Requirement:
    clause: str
    what: str  # in our own words, for the standard's page
    met: Met
    # The test that shows it, as "test_file.py::test_name", with as many folders before it as make
    # it unique. Only what is left to the lab may have none.
    test: str = ""
