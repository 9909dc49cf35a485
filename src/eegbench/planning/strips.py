"""When the paper runs. It stands while the EUT is set, and while it settles before a strip."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from eegbench.inputs.eut import Eut
from eegbench.planning.schedule import Action, Adjust, Mark, Record
from eegbench.planning.sync_markers import RUN_ON_S, paper_stands

PAGE_MM = 280.0  # of trace on an A4 page, less the overlap with the next
USUAL_SPEED_MM_S = 30.0
REACTION_S = 1.0  # between a prompt and the paper's switch, at each end of a strip
SETTING_S = 5.0  # for a setting that must be made while the paper runs


@dataclass(frozen=True)
class Strip:
    """Paper that runs from when action `first` has settled until action `last` is over."""

    first: int
    last: int
    steps: tuple[int, ...]  # their numbers
    scanned: bool  # otherwise it is only read by eye
    length_mm: float


def strips(actions: Sequence[Action], eut: Eut) -> list[Strip]:
    if not eut.source.lengths:
        return []
    speeds, speed = [], USUAL_SPEED_MM_S
    for action in actions:
        if isinstance(action, Adjust):
            speed = action.settings.speed_mm_s or speed
        speeds.append(speed)
    found = []
    for first, last in _spans(actions, eut):
        within = actions[first : last + 1]
        seconds = [_running_s(each, eut) for each in within]
        assert isinstance(within[0], Mark | Record)
        seconds[0] += 2 * REACTION_S - within[0].settle_s
        length_mm = sum(s * speeds[index] for index, s in enumerate(seconds, start=first))
        steps = [each.numbered for each in within if isinstance(each, Record)]
        scanned = any(each.sampled for each in steps)
        found.append(Strip(first, last, tuple(s.number for s in steps), scanned, length_mm))
    return found


def _running_s(action: Action, eut: Eut) -> float:
    if isinstance(action, Record) and paper_stands(action.numbered.step, eut):
        return action.settle_s + 2 * (RUN_ON_S + REACTION_S)
    return SETTING_S if isinstance(action, Adjust) else action.seconds


def pages(every: Sequence[Strip], eut: Eut) -> int:
    """To be scanned. A recorder's strips follow one another, and a printer begins each afresh."""
    lengths = [each.length_mm for each in every if each.scanned]
    return sum(math.ceil(mm / PAGE_MM) for mm in ([sum(lengths)] if eut.on_paper else lengths))


def _spans(actions: Sequence[Action], eut: Eut) -> Iterator[tuple[int, int]]:
    """A stretch from its first mark to its last, or a step that has no marks."""
    played = [(i, each) for i, each in enumerate(actions) if isinstance(each, Mark | Record)]
    opened = None
    for (index, action), (_, following) in zip(played, [*played[1:], (0, None)], strict=False):
        if isinstance(action, Record):
            if opened is None and _is_drawn(action, eut):
                yield index, index
        elif opened is None:
            opened = index
        elif not (isinstance(following, Record) and following.numbered.sampled):
            yield opened, index
            opened = None


def _is_drawn(record: Record, eut: Eut) -> bool:
    numbered = record.numbered
    return numbered.sampled or (eut.on_paper and numbered.step.settings.mode != "impedance")
