"""Faults of the rack that can be injected into a simulated instrument.

    generator = catalog.generator("rigol-dg1000z", VirtualClock())
    generator.inject(InstrumentFault("late-reply", at_command=40))
    served = server.serve(generator)  # `served.address` is for the rack file's `resource`

`silent-clamp` applies to generators and DC sources, and `front-panel` to voltmeters too. A late
reply is held back even across connections. A 34903A's relays keep their state in a power cycle.
"""

from dataclasses import dataclass
from typing import Literal

Kind = Literal[
    "timeout",  # commands are lost, up to and including one that has a reply
    "late-reply",  # a reply is held back, and comes just ahead of the next one
    "dropped-link",  # the connection is reset in place of a command
    "garbage",  # a reply is replaced by line noise
    "unplugged",  # the link is dropped, and so is the next attempt to use it
    "power-cycle",  # the link is dropped and every setting is lost
    "silent-clamp",  # a level is cut to 80 %, with no error queued
    "front-panel",  # someone changes a setting
    "stuck-relay",  # a relay does not move, and reads back where it is
    "dead-relay",  # a relay reads back as told, but its contact stays open
    "welded-relay",  # a relay reads back as told, but its contact stays closed
]
OF_ANY_LINK: tuple[Kind, ...] = (
    "timeout",
    "late-reply",
    "dropped-link",
    "garbage",
    "unplugged",
    "power-cycle",
)
CLAMPED = 0.8
GARBAGE = b"\xfe\x00\x9c~\xb5?"


@dataclass(frozen=True)
class InstrumentFault:
    """Armed at a command or at a time; with neither, at once. It strikes when it next can."""

    kind: Kind
    at_command: int | None = None  # counted from 1 over the instrument's life
    at_s: float | None = None  # on the bench's clock
    lasting: bool = False  # otherwise it strikes once
    relay: int | None = None  # of a relay fault; by default the next one that is told to close

    def is_due(self, command: int, now_s: float) -> bool:
        return command >= (self.at_command or 0) and (self.at_s is None or now_s >= self.at_s)
