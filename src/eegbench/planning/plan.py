"""The plan: a programme fitted to a rack, with its duration, operator stops and warnings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from eegbench.errors import InputError, cause_of
from eegbench.inputs.rack import Rack
from eegbench.language.text import Text
from eegbench.planning.drives import DrivePlanner
from eegbench.planning.programme import NumberedStep, Programme
from eegbench.planning.schedule import Action, Adjust, Mark, Record, Scheduler
from eegbench.planning.settling import GUARD_S
from eegbench.planning.strips import Strip, strips
from eegbench.rack.drive import Drive, hand_wired, relays_of
from eegbench.rack.drivers import Drivers
from eegbench.rack.roles import GeneratorLimits

SHOWN_REFUSALS = 5
SETTINGS_PER_CHANGE = 3  # that a driver sends, typically, from one step to the next


@dataclass(frozen=True)
class Plan:
    programme: Programme
    rack: Rack
    drivers: Drivers
    actions: tuple[Action, ...]

    @property
    def records(self) -> list[Record]:
        return [each for each in self.actions if isinstance(each, Record)]

    @property
    def recording_seconds(self) -> float:
        return sum(each.numbered.step.seconds for each in self.records)

    @property
    def settling_seconds(self) -> float:
        """What the EUT's filters need, without the margins for finding the steps."""
        return sum(each.settle_s - GUARD_S for each in self.records)

    @property
    def bench_seconds(self) -> float:
        """With the time that the instruments take to follow."""
        generator, drives = self.drivers.generators["generator"], self._drives()
        setting_s = (
            0 if generator.by_hand else len(drives) * SETTINGS_PER_CHANGE * generator.change_s
        )
        closed = [frozenset(), *(relays_of(each.routes, self.rack) for each in drives)]
        moved = (relay for before, after in pairwise(closed) for relay in before ^ after)
        switching_s = sum(self.drivers.relays[board].change_s for board, _ in moved)
        return sum(each.seconds for each in self.actions) + setting_s + switching_s

    @property
    def distinct_settings(self) -> int:
        return len({each.settings for each in self.actions if isinstance(each, Adjust)})

    @property
    def operator_stops(self) -> int:
        """Times that the rack waits for the EUT, the wiring or a source to be set by hand."""
        stops, before, waiting = 0, Drive(), False
        for action in self.actions:
            waiting |= isinstance(action, Adjust)
            if isinstance(action, Mark | Record):
                stops += waiting or self._needs_hands(before, action.drive)
                before, waiting = action.drive, False
            if isinstance(action, Record) and action.numbered.step.settings.averaging:
                stops += 1
            if isinstance(action, Record) and action.switched:
                stops += self._needs_hands(before, action.switched)
                before = action.switched
        return stops

    @property
    def operator_readings(self) -> int:
        """Rows of values to be typed, at once or later on the worksheet."""
        return sum(len(each.numbered.asked) for each in self.records)

    @property
    def operator_values(self) -> int:
        """The numbers in those rows, and those that are typed from the stored recording."""
        eut = self.programme.setup.eut
        asked = sum(w.values_to_type(eut) for e in self.records for w in e.numbered.asked)
        reads = (read for each in self.records for read in self.programme.reads_of(each.numbered))
        return asked + sum(
            min(r.source(eut).typed_channels, len(r.channels or eut.channels)) for r in reads
        )

    @property
    def strips(self) -> list[Strip]:
        return strips(self.actions, self.programme.setup.eut)

    def _drives(self) -> list[Drive]:
        return [each.drive for each in self.actions if isinstance(each, Mark | Record)]

    def _needs_hands(self, before: Drive, after: Drive) -> bool:
        return (
            hand_wired(before.routes, self.rack) != hand_wired(after.routes, self.rack)
            or (before.wave != after.wave and self.drivers.generators[after.generator].by_hand)
            or (before.dc_v != after.dc_v and self.drivers.dc_source.by_hand)
        )


def make_plan(
    programme: Programme,
    rack: Rack,
    drivers: Drivers,
    *,
    steps: Sequence[NumberedStep] | None = None,
    limits: Mapping[str, GeneratorLimits] | None = None,
    after_a_break: bool = False,
    later: bool = False,
) -> Plan:
    """Plan `steps`, by default all. Raises InputError if the rack cannot produce one of them.

    After a break, the EUT may still be recovering from any polarization of the programme.
    """
    steps = programme.steps if steps is None else steps
    drives = DrivePlanner(rack, drivers, limits)
    _refuse_the_impossible(steps, drives)
    swing_mv = 2 * max((abs(each.step.polarization_mv) for each in programme.steps), default=0)
    eut, needs = programme.setup.eut, programme.standard.settling
    scheduler = Scheduler(eut, rack, drivers, drives, needs, later=later)
    actions = scheduler.schedule(steps, swing_mv * 1e3 if after_a_break else 0.0)
    return Plan(programme, rack, drivers, actions)


def _refuse_the_impossible(steps: Sequence[NumberedStep], drives: DrivePlanner) -> None:
    refusals: dict[Text | str, str] = {}
    for numbered in steps:
        try:
            drives.for_step(numbered.step)
        except InputError as error:
            refusals.setdefault(cause_of(error), ", ".join(numbered.clauses))
    if refusals:
        lines = [
            Text("{place}: {cause}", place=f"  {clauses}", cause=cause)
            for cause, clauses in refusals.items()
        ]
        if (more := len(lines) - SHOWN_REFUSALS) > 0:
            lines[SHOWN_REFUSALS:] = [Text("{indent}and {count} more.", indent="  ", count=more)]
        heading = Text("The rack cannot produce what the standard asks for:")
        raise InputError(Text.joined([heading, *lines]))
