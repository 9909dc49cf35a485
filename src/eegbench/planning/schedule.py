"""Everything that happens on the rack, in order. The plan adds it up and the engine performs it."""

from collections.abc import Sequence
from dataclasses import dataclass

from eegbench.inputs import routes
from eegbench.inputs.eut import Eut
from eegbench.inputs.rack import Rack
from eegbench.language.text import Text
from eegbench.planning import sync_markers
from eegbench.planning.drives import MARK_UV, DrivePlanner
from eegbench.planning.programme import NumberedStep
from eegbench.planning.settling import GUARD_S, RINGING_S, Settling
from eegbench.planning.sync_markers import LOWEST_HZ, MARK_S
from eegbench.procedure.settings import Settings
from eegbench.procedure.standard import SettlingNeeds
from eegbench.procedure.step import sine
from eegbench.rack.drive import Drive, hand_wired
from eegbench.rack.drivers import Drivers
from eegbench.rack.roles import Wave

# A mark follows once a tenth of the run has been played since the last one, within these bounds.
# A file that is shorter than such a stretch may hold no mark, and then cannot be placed.
STRETCH_S = (7.0, 30.0)
LATENCY_S = 0.3  # by which a live stream's time stamps may be late
SWITCHED_UV = 1000.0  # what a switch in mid-step may leave behind


@dataclass(frozen=True)
class Adjust:
    """The operator sets the EUT."""

    settings: Settings
    changes: tuple[str, ...]
    instructions: tuple[Text, ...] = ()
    seconds: float = 0.0


@dataclass(frozen=True)
class Mark:
    drive: Drive
    settle_s: float
    pace: float = 1.0  # its tones are this much lower and longer

    @property
    def seconds(self) -> float:
        return self.settle_s + MARK_S / self.pace


@dataclass(frozen=True)
class Record:
    numbered: NumberedStep
    drive: Drive
    switched: Drive | None
    settle_s: float
    meter_s: float | None  # None where the voltmeter does not read this step
    prove_polarization: bool  # with the voltmeter, while the EUT settles

    @property
    def seconds(self) -> float:
        return self.settle_s + max(self.numbered.step.seconds, self.meter_s or 0) + GUARD_S


@dataclass(frozen=True)
class Hold:
    """The rack stays as it is."""

    seconds: float


@dataclass(frozen=True)
class Ask:
    """The operator reads the step."""

    numbered: NumberedStep
    seconds: float = 0.0


@dataclass(frozen=True)
class RecordingSwitch:
    """The operator starts or stops the EUT's own recording."""

    running: bool
    seconds: float = 0.0


Action = Adjust | Mark | Record | Hold | Ask | RecordingSwitch


class Scheduler:
    """Puts a mark on both sides of every stretch of steps that must be found in the samples.

    A stretch ends before the operator may pause the EUT's recording.
    """

    def __init__(
        self,
        eut: Eut,
        rack: Rack,
        drivers: Drivers,
        drives: DrivePlanner,
        needs: SettlingNeeds | None = None,
        *,
        later: bool = False,
    ) -> None:
        """With `later`, nothing is read during the run."""
        self._raw, self._later = eut.source.stored_raw, later
        self._rack, self._drivers, self._drives = rack, drivers, drives
        self._settling = Settling(eut, needs or SettlingNeeds())
        self._digital = not eut.on_paper
        self._live = bool(eut.source.stream)  # time stamps take the place of sync markers
        self._chart = eut.source.drawn_marks
        self._marked_mv = 0.0  # a polarization that a chart's mark applied, ahead of its step
        self._actions: list[Action] = []
        self._settings: Settings | None = None
        self._told: tuple[Text, ...] = ()
        self._drive = Drive()
        self._route: tuple[str, ...] = ()
        self._polarization_mv = 0.0
        self._metered: set[Drive] = set()
        self._since_mark_s: float | None = None  # None outside a stretch
        self._mark_route = routes.DIVIDER
        self._stretch_s = STRETCH_S[0]

    def schedule(self, steps: Sequence[NumberedStep], charge_uv: float) -> tuple[Action, ...]:
        """`charge_uv` is what the EUT's high-pass may hold at the start."""
        self._settling.disturb(charge_uv)
        fed = [_feeding(self._drives.for_step(each.step)) for each in steps]
        sampled = [each for each in steps if each.sampled and not self._live]
        tenth_s = sum(each.step.seconds for each in sampled) / 10
        self._stretch_s = min(max(tenth_s, STRETCH_S[0]), STRETCH_S[1])
        for index, numbered in enumerate(steps):
            # For a marker that cannot go its step's way: that of the next step which can.
            self._mark_route = next(filter(None, fed[index:]), self._mark_route)
            if numbered in sampled[:1]:
                self._actions.append(RecordingSwitch(running=True))
            self._add(numbered)
            last = numbered in sampled[-1:]
            if last or (numbered.asked and not (self._later and self._raw and numbered.sampled)):
                self._close_stretch(depolarize=last)
            if numbered.asked:
                self._actions.append(Ask(numbered))
            if last:
                self._actions.append(RecordingSwitch(running=False))
        return tuple(self._actions)

    def _add(self, numbered: NumberedStep) -> None:
        step = numbered.step
        drive = self._drives.for_step(step)
        marked = numbered.sampled and self._drives.can_mark and not self._live
        through_inputs = step.settings.mode == "electrodes"
        rewired = self._by_hand(drive) != self._by_hand(self._drive)
        settings, instructions = step.settings, step.instructions
        if self._raw and numbered.sampled and (self._later or not numbered.asked):
            settings = settings.without_filters()  # which act on the display alone
            instructions = () if numbered.reviewable else instructions
        stops = self._settings is None or bool(self._settings.changes(settings)) or rewired
        # Nobody changes cables twice for a marker between two steps of the same wiring.
        detour = not _feeding(drive) and bool(self._by_hand(drive))
        overdue = (self._since_mark_s or 0) >= self._stretch_s and not detour
        repolarized = self._chart and step.polarization_mv != self._polarization_mv
        if self._chart:  # the paper stands while the EUT is set, and while it recovers
            overdue, stops = sync_markers.is_overdue(self._since_mark_s, step), stops or repolarized
        if marked and not (rewired or repolarized) and self._shares_a_marker(settings):
            if through_inputs:
                self._adjust(settings, instructions)
            self._mark(drive if through_inputs else self._drive)
        elif not marked or (stops and (through_inputs or self._chart)):
            self._close_stretch(depolarize=not step.polarization_mv)
        elif overdue and self._settings and self._settings.mode == "electrodes":
            self._mark(self._drive)
        if marked and self._since_mark_s is None:
            told = instructions if through_inputs else ()  # in the same stop as the settings
            self._adjust(settings if through_inputs else _for_marks(settings), told)
            if repolarized:
                self._marked_mv = self._polarization_mv = step.polarization_mv
            self._mark(drive if step.polarization_mv in (0, self._polarization_mv) else self._drive)
        self._adjust(settings, instructions)
        if settings != step.settings:  # The wait is for the filters that it will be viewed behind.
            self._settling.set_filters(step.settings)
        self._record(numbered, drive)

    def _shares_a_marker(self, wanted: Settings) -> bool:
        """On pages, one marker parts the calibrator from the steps beside it, whatever is set."""
        now = self._settings
        if not (self._chart and now and self._since_mark_s and now.speed_mm_s == wanted.speed_mm_s):
            return False
        return {now.mode, wanted.mode} == {"electrodes", "calibrator"}

    def _by_hand(self, drive: Drive) -> tuple[str, ...]:
        return hand_wired(drive.routes, self._rack)

    def _adjust(self, wanted: Settings, instructions: tuple[Text, ...] = ()) -> None:
        before = self._settings or Settings()
        changes = before.changes(wanted)
        untold = tuple(line for line in instructions if line not in self._told)
        if self._settings is None or changes or untold:
            self._settings = before.then(wanted)
            self._told = instructions
            self._settling.set_filters(self._settings)
            self._actions.append(Adjust(self._settings, changes, instructions))

    def _close_stretch(self, *, depolarize: bool) -> None:
        """An EUT that the polarization saturates shows a mark only once that is removed."""
        if self._since_mark_s:
            assert self._settings
            self._adjust(_for_marks(self._settings))
            depolarize &= not self._chart
            self._mark(_depolarized(self._drive) if depolarize else self._drive)
        self._since_mark_s = None

    def _hold_before(self, polarization_mv: float) -> None:
        """A linear-phase filter rings ahead of a jump, back into the step or mark before it."""
        jumps = polarization_mv != self._polarization_mv
        if jumps and self._digital and self._since_mark_s is not None:
            self._actions.append(Hold(RINGING_S))
            self._settling.wait(RINGING_S)

    def _mark(self, beside: Drive) -> None:
        paper = self._settings if self._chart else None
        size_uv = sync_markers.mark_uv(paper) if paper else MARK_UV
        pace = sync_markers.mark_pace(paper) if paper else 1.0
        usual_route = _feeding(self._drive) or self._mark_route
        if paper and sync_markers.swallows_marks(beside.routes):
            beside = Drive((usual_route,))
        drive = self._drives.for_mark(beside, usual_route, size_uv)
        polarization_mv = self._polarization_mv if drive.dc_v else 0.0
        self._hold_before(polarization_mv)
        self._settling.apply(sine(size_uv, pace * LOWEST_HZ), _eut_side(drive), polarization_mv)
        # A mark only has to be clear of the amplifier's rails, or of the next pen.
        settle_s = self._settling.seconds_until(size_uv / 2 if paper else 2 * size_uv)
        mark = Mark(drive, max(settle_s - GUARD_S, 0.0), pace)
        self._settling.wait(mark.seconds)
        self._actions.append(mark)
        self._drive, self._polarization_mv, self._since_mark_s = drive, polarization_mv, 0.0

    def _record(self, numbered: NumberedStep, drive: Drive) -> None:
        step = numbered.step
        self._hold_before(step.polarization_mv)
        self._settling.apply(step.stimulus, _eut_side(drive), step.polarization_mv)
        settle_s = GUARD_S + self._settling.seconds_until(self._settling.tolerance_uv(step))
        settle_s += LATENCY_S if self._live else 0.0
        newly_polarized = step.polarization_mv not in (0, self._polarization_mv)
        prove = (newly_polarized or bool(self._marked_mv)) and self._drives.meters_output
        self._marked_mv = 0.0
        if prove and self._drivers.voltmeter:
            dc_s = self._drivers.voltmeter.seconds_for(Wave("dc", drive.dc_v, 0.0))
            settle_s = max(settle_s, (dc_s or 0) + GUARD_S)
        switched = self._drives.after_switch(step)
        record = Record(numbered, drive, switched, settle_s, self._meter_s(numbered, drive), prove)
        self._settling.wait(record.seconds)
        if switched:
            self._settling.disturb(SWITCHED_UV)
            self._settling.apply(step.stimulus, _eut_side(drive), step.last_polarization_mv)
        self._actions.append(record)
        self._drive, self._polarization_mv = switched or drive, step.last_polarization_mv
        if self._since_mark_s is not None:
            self._since_mark_s += record.seconds

    def _meter_s(self, numbered: NumberedStep, drive: Drive) -> float | None:
        """A measurement that would lengthen the step is made once for each setting."""
        meter = self._drivers.voltmeter
        seconds = meter.seconds_for(drive.wave) if meter and drive.wave else None
        if seconds is None or (seconds > numbered.step.seconds and drive in self._metered):
            return None
        self._metered.add(drive)
        return seconds


def _feeding(drive: Drive) -> str | None:
    return next((name for name in drive.routes if name in routes.TAPS), None)


def _for_marks(settings: Settings) -> Settings:
    """Marks reach the samples only while the EUT records its electrodes."""
    if settings.mode == "electrodes":
        return settings
    return Settings(
        settings.time_constant_s,
        settings.low_pass_hz,
        settings.sensitivity_uv_mm,
        settings.speed_mm_s,
        montage=settings.montage,
        plugged=settings.plugged,
    )


def _depolarized(drive: Drive) -> Drive:
    removed = (routes.POLARIZATION, routes.REVERSED)
    return Drive(tuple(name for name in drive.routes if name not in removed))


def _eut_side(drive: Drive) -> tuple[str, ...]:
    """The routes without those whose switching the EUT cannot feel."""
    unfelt = (routes.METER_OUTPUT, routes.SQUARE_GENERATOR)
    return tuple(name for name in drive.routes if name not in unfelt)
