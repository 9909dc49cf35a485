"""The kinds of source that readings come from, by what each can show and what it needs.

The EUT file's `readout` chooses the sources of a run. All other code asks a source for one of
the properties below, and never for its name.
"""

from dataclasses import dataclass, replace
from functools import cache
from typing import Literal

Readout = Literal["export", "operator", "chart", "lsl", "brainflow", "python"]
Screen = Literal["pictures", "extremes", "all"]


@dataclass(frozen=True)
class SourceKind:
    medium: Literal["samples", "pictures", "typed", "captures", "extremes"]  # who reads it
    by_eye: bool = False  # A person reads it, and so can read the EUT's own results too.
    lengths: bool = False  # It measures millimetres, so sensitivity and speed must be set.
    filtered: bool = True  # It shows the traces behind the EUT's filters.
    marked: bool = False  # Steps are found in it by sync markers.
    stream: str = ""  # the module of `readouts.samples.live` that delivers it during the run
    files: Literal["export", "pages"] | None = None  # what `analyze` must be given afterwards
    reviewed: bool = (
        False  # It shows the stored recording after the run, behind each step's filters.
    )
    typed_channels: int = 0  # of each of its readings, that a person must type afterwards

    @property
    def drawn_marks(self) -> bool:
        """Whether its sync markers must be slow and small enough to be drawn."""
        return self.marked and self.lengths

    @property
    def stored_raw(self) -> bool:
        """Whether the EUT stores a raw recording, which its screen can show behind any filters."""
        return self.marked and not self.filtered

    @property
    def captured(self) -> bool:
        """Whether it needs pictures of the stored recording on the EUT's screen."""
        return self.medium == "captures"

    @property
    def typable(self) -> bool:
        """Whether a person may type a value in place of the one that it gives."""
        return self.scaled or self.reviewed

    @property
    def scaled(self) -> bool:
        """Whether the display's sensitivity and speed bear on what it shows."""
        return self.lengths or self.by_eye


_KINDS: dict[Readout, SourceKind] = {
    "export": SourceKind("samples", marked=True, files="export"),
    "lsl": SourceKind("samples", stream="lsl"),
    "brainflow": SourceKind("samples", stream="brainflow"),
    "python": SourceKind("samples", stream="feed"),
    "chart": SourceKind("pictures", lengths=True, marked=True, files="pages"),
    "operator": SourceKind("typed", by_eye=True),
}

# For the rows that a raw export cannot show. With "all", a person types every one of them.
_SCREENS: dict[Screen, tuple[SourceKind, ...]] = {
    "pictures": (SourceKind("captures", reviewed=True),),
    "extremes": (SourceKind("extremes", reviewed=True, typed_channels=2),),
    "all": (),
}


@cache
def sources_of(
    readout: Readout, screen: Screen, *, pens: bool, raw: bool
) -> tuple[SourceKind, ...]:
    """A reading comes from the first of these that can show it. A person can show every one."""
    main = _KINDS[readout]
    typed = replace(_KINDS["operator"], lengths=pens or main.lengths)
    if main.by_eye:
        return (typed,)
    if main.lengths or not raw:
        return main, typed
    return replace(main, filtered=False), *(_SCREENS[screen] if main.files else ()), typed
