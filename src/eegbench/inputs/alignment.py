"""Which heading belongs to which column, where separators are doubled or headings are spare."""

from collections.abc import Iterator, Sequence
from typing import Literal

from eegbench.inputs.column_kinds import ColumnKind

HeadingKind = Literal["empty", "time", "remark", "signal", "other"]
Pairs = dict[int, int]  # a column's place, and its heading's

NUMERIC = ("time", "wave", "number")
_AT_ODDS = {("signal", "time"), ("time", "wave"), ("remark", "wave")}


def paired(headings: Sequence[HeadingKind], columns: Sequence[ColumnKind]) -> Pairs | None:
    """As they stand, or else closed up. None where neither fits, or several ways do."""
    standing = _Pairing(headings, columns, range(len(headings)), range(len(columns)))
    if standing.fits and not standing.bare:
        return standing.pairs
    ways = [each for each in _closed_up(headings, columns) if each.fits_whole]
    if ways:
        return ways[0].pairs if all(each.numbers == ways[0].numbers for each in ways) else None
    reaches = all(i < len(headings) for i, kind in enumerate(columns) if kind in NUMERIC)
    return standing.pairs if standing.fits and reaches else None


def _closed_up(
    headings: Sequence[HeadingKind], columns: Sequence[ColumnKind]
) -> Iterator["_Pairing"]:
    """A first column of times may have no heading, and a date may share that of its time."""
    filled = [i for i, kind in enumerate(headings) if kind != "empty"]
    for passed_over in ((), ("empty",), ("date",), ("empty", "date")):
        places = [i for i, kind in enumerate(columns) if kind not in passed_over]
        yield _Pairing(headings, columns, filled, places)
        if filled and headings[filled[0]] != "time" and columns[places[0]] == "time":
            yield _Pairing(headings, columns, filled, places[1:])


class _Pairing:
    def __init__(
        self,
        headings: Sequence[HeadingKind],
        columns: Sequence[ColumnKind],
        heading_places: Sequence[int],
        places: Sequence[int],
    ) -> None:
        self.pairs: Pairs = dict(zip(places, heading_places, strict=False))
        named = {i: at for i, at in self.pairs.items() if headings[at] != "empty"}
        self.numbers = {i: at for i, at in named.items() if columns[i] in NUMERIC}
        self.bare = any(  # numbers with no heading
            kind in NUMERIC and i not in named and (i > 0 or kind == "wave")
            for i, kind in enumerate(columns)
        )
        both = [(headings[at], columns[i]) for i, at in named.items()]
        self._at_odds = len(_AT_ODDS.intersection(both))
        self._beyond = {headings[at] for at in heading_places[len(places) :]} - {"empty"}
        self._over_words = {heading for heading, kind in both if kind == "word"}
        self._over_nothing = {heading for heading, kind in both if kind == "empty"}

    @property
    def fits(self) -> bool:
        """One oddity may be the file's own. Two are the two ends of a shift."""
        idle = self._beyond | self._over_nothing | (self._over_words & {"signal"})
        if "signal" in self._beyond or (self.bare and idle - {"remark"}):
            return False
        return self._at_odds + bool(idle or self.bare) < 2

    @property
    def fits_whole(self) -> bool:
        """Beyond doubt. A signal may stand over words, such as SHORT, if no heading is spare."""
        idle = self._beyond | self._over_nothing
        idle |= self._over_words if self._beyond else set()
        return not (self.bare or self._at_odds or "signal" in idle)
