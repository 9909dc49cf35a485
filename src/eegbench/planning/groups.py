"""More channels than the box has sockets: each check is made once for each group of them."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields, replace
from typing import Any

from eegbench.inputs import routes
from eegbench.language.text import Text
from eegbench.procedure.check import Bound, Check, Number, Witness, value_of
from eegbench.procedure.standard import Clause, Remark
from eegbench.procedure.step import AppliedAmplitude, AppliedFrequency, Mean, Read, Recognised, Step

Group = tuple[str, ...]
_GROUNDED = re.compile(r"grounded_(\d+)")


def channel_groups(channels: Sequence[str], sockets: int | None) -> list[Group]:
    """As few as will do, of like size. That is even, so that odd channels stay on odd sockets."""
    if sockets is None or len(channels) <= sockets:
        return [tuple(channels)]
    pairs = math.ceil(len(channels) / 2)
    count = math.ceil(pairs / (sockets // 2))
    ends = [2 * math.ceil(pairs * index / count) for index in range(count + 1)]
    return [tuple(channels[ends[index] : ends[index + 1]]) for index in range(count)]


def groups_remark(groups: Sequence[Group]) -> Remark:
    text = Text(
        "The box has too few sockets, so the channels were connected in groups: {groups}. "
        "Coupling between groups is not tested.",
        groups=", ".join(f"{each[0]} … {each[-1]}" for each in groups),
    )
    return Remark(text, "deviation")


def in_groups(
    checks: Iterable[tuple[Clause, Check]], groups: Sequence[Group]
) -> Iterator[tuple[Clause, Check]]:
    """The rows stay the same. Those of no channel, or of an ear, go with the first group."""
    homes = {channel: group for group in groups for channel in group}
    for clause, check in checks:
        first = next((each for each in check.inputs if isinstance(each, Read)), None)
        rows = (first.channels or tuple(homes)) if first else ("",)
        for group in dict.fromkeys(homes.get(row, groups[0]) for row in rows):
            yield clause, _Regrouping(homes, group).check(check)


def _allowing_for(check: Check, more: float) -> Check:
    """Crosstalk from one group is a lower bound of that from `more` times as many channels.

    It passes only if it would still do so with the others coupling as strongly.
    """

    def formula(*inputs: Number) -> Number | Bound:
        found = check.quantity.formula(*inputs)
        if isinstance(found, Bound) or check.limits.admit(value_of(found) * more):
            return found
        return Bound(found, "at_least")

    return replace(check, quantity=replace(check.quantity, formula=formula))


class _Regrouping:
    """One check's part in one group."""

    def __init__(self, homes: dict[str, Group], group: Group) -> None:
        self._homes, self._group = homes, group
        self._played_in: dict[Step, Group] = {}  # where a step is read

    def check(self, check: Check) -> Check:
        read = replace(check, **{f.name: self._part(getattr(check, f.name)) for f in fields(check)})
        grouped = replace(read, inputs=tuple(map(self._applied, read.inputs)))
        if any(self._grounded(each.step) for each in check.reads):
            return _allowing_for(grouped, (len(self._homes) - 1) / max(len(self._group) - 1, 1))
        return grouped

    def _part(self, part: Any) -> Any:
        match part:
            case Read():
                return self._read(part)
            case Mean():
                first, *others = (self._within(part.read, g) for g in self._spanned(part.read))
                return replace(part, read=first, others=tuple(others))
            case Recognised():
                return replace(part, reads=tuple(map(self._read, part.reads)))
            case Witness():
                return replace(part, read=self._read(part.read))
            case tuple():
                return tuple(map(self._part, part))
        return part

    def _applied(self, source: Any) -> Any:
        if not isinstance(source, AppliedAmplitude | AppliedFrequency):
            return source
        group = self._played_in.get(source.step, self._group)
        return replace(source, step=self._step(source.step, group))

    def _read(self, read: Read) -> Read:
        spanned = self._spanned(read)
        if self._group in spanned:
            return self._within(read, self._group)
        if grounded := self._grounded(read.step):  # so its own group must bear witness
            driven = tuple(name for name in self._group if name != grounded)
            return self._within(replace(read, channels=driven), self._group)
        return self._within(read, spanned[0])  # such as one channel that serves every row

    def _spanned(self, read: Read) -> list[Group]:
        return list(dict.fromkeys(map(self._home, read.channels or self._homes)))

    def _home(self, channel: str) -> Group:
        return self._homes.get(channel) or next(iter(self._homes.values()))

    def _within(self, read: Read, group: Group) -> Read:
        if group == self._group or read.step not in self._played_in:
            self._played_in[read.step] = group
        channels = tuple(name for name in read.channels or group if self._home(name) == group)
        return replace(read, step=self._step(read.step, group), channels=channels)

    def _step(self, step: Step, group: Group) -> Step:
        """A route that grounds a channel now names its socket."""
        route = step.route
        if grounded := self._grounded(step):
            socket = routes.grounded(group.index(grounded) + 1)
            route = tuple(socket if _GROUNDED.fullmatch(name) else name for name in route)
        return replace(step, settings=replace(step.settings, plugged=group), route=route)

    def _grounded(self, step: Step) -> str | None:
        found = next(filter(None, map(_GROUNDED.fullmatch, step.route)), None)
        return list(self._homes)[int(found[1]) - 1] if found else None
