"""What a verification asks for: its checks, and the numbered steps that feed them."""

import hashlib
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from eegbench.errors import InputError
from eegbench.inputs.eut import Eut
from eegbench.inputs.rack import Rack
from eegbench.language.text import Text
from eegbench.planning.equipment import unstated_equipment
from eegbench.planning.groups import channel_groups, groups_remark, in_groups
from eegbench.planning.optional import within_reach
from eegbench.planning.ordering import in_order
from eegbench.planning.sync_markers import paper_stands
from eegbench.planning.unstated import (
    open_features,
    placeholder_remarks,
    unstated_remarks,
    unused_keys,
)
from eegbench.planning.ways import forewarning, is_at_risk, ways_to_a_verdict
from eegbench.procedure.check import Check
from eegbench.procedure.controls import closing_step, later_controls, with_proofs
from eegbench.procedure.measurands import SINE_AMPLITUDE, Measurand
from eegbench.procedure.standard import Clause, Remark, Setup, Standard, Way
from eegbench.procedure.step import Mean, Read, Step

# The revision of the steps that the planner adds or moves. From 2, it adds closing controls,
# and every step that tests the filters of a raw export is in the recording.
PLANNER = 2


class ChoiceError(InputError):
    """The chosen kind or clauses cannot be performed. It is no fault of an input file."""


@dataclass(frozen=True)
class Wanted:
    """One measurand to be taken from a step, for all the checks that use it."""

    measurand: Measurand
    channels: tuple[str, ...]
    by_operator: bool
    # Its limits hang on the readings of other steps, by which time the EUT's window is gone.
    one_by_one: bool = False
    by_worst: bool = False  # Of a window, the value furthest from the nominal one is enough.

    def summarised(self, eut: Eut) -> tuple[str, ...]:
        """The channels that the EUT lists in a window of its own, which can be summed up."""
        own = tuple(name for name in self.channels if name in eut.channels)
        in_a_window = self.measurand.shown and not self.measurand.in_ink
        return own if in_a_window and len(own) > 1 and not self.one_by_one else ()

    def values_to_type(self, eut: Eut) -> int:
        """A window takes its lowest and highest value, its worst one, or only a confirmation."""
        own = len(self.summarised(eut))
        summary = 0 if self.measurand.unit == "yes/no" else 1 if self.by_worst else 2
        return len(self.channels) - own + min(own, summary)


@dataclass(frozen=True, eq=False)
class NumberedStep:
    number: int
    step: Step
    clauses: tuple[str, ...]
    wanted: tuple[Wanted, ...]
    # The keys of blank steps, after which it shows that the channels still respond.
    follows: tuple[str, ...] = ()
    reviewable: bool = False  # Its readings can be taken from the stored recording afterwards.

    @cached_property
    def key(self) -> str:
        return step_key(self.step)

    @property
    def sampled(self) -> bool:
        """Whether it must be found in the EUT's samples."""
        return self.reviewable or any(not each.by_operator for each in self.wanted)

    @property
    def asked(self) -> tuple[Wanted, ...]:
        return tuple(each for each in self.wanted if each.by_operator)


@dataclass(frozen=True)
class Programme:
    standard: Standard
    setup: Setup
    checks: tuple[tuple[Clause, Check], ...]
    steps: tuple[NumberedStep, ...]
    remarks: tuple[Remark, ...]
    partial: bool
    scope: tuple[Text, ...] = ()  # for page 1
    unstated: tuple[str, ...] = ()  # the keys of features that it had to do without
    forewarning: Text | None = None  # why even a fault-free EUT might not pass, and what to do
    ways: tuple[Way, ...] = ()  # that would decide every row

    @cached_property
    def reports_only(self) -> bool:
        """Whether it measures, and no result has a limit."""
        limits = {(check.limits.lower, check.limits.upper) for _, check in self.checks}
        return limits == {(None, None)}

    @cached_property
    def _numbered(self) -> dict[Step, NumberedStep]:
        return {each.step: each for each in self.steps}

    def numbered(self, step: Step) -> NumberedStep:
        return self._numbered[step]

    def reads_of(self, numbered: NumberedStep) -> list[Read]:
        """Every reading that some check takes from a step."""
        return self._reads.get(numbered.step, [])

    @cached_property
    def _reads(self) -> dict[Step, list[Read]]:
        found: dict[Step, list[Read]] = {}
        for read in dict.fromkeys(read for _, check in self.checks for read in check.all_reads):
            found.setdefault(read.step, []).append(read)
        return found

    def plugged(self, numbered: NumberedStep) -> tuple[str, ...]:
        """The channels that are on the box during a step."""
        return numbered.step.settings.plugged or self.setup.eut.channels

    def step(self, number: int) -> NumberedStep:
        for each in self.steps:
            if each.number == number:
                return each
        raise InputError(
            Text(
                "There is no step {number}: this run has {count} steps.",
                number=number,
                count=len(self.steps),
            )
        )


def step_key(step: Step) -> str:
    """Names a step in the journal. Stored runs depend on it, so what it covers must not change."""
    stimulus, settings, switch = step.stimulus, step.settings, step.switch
    parts: list[object] = [
        *(step.route, step.polarization_mv, step.repeat, settings.mode, settings.montage),
        *(settings.time_constant_s, settings.low_pass_hz, settings.sensitivity_uv_mm),
        *(settings.speed_mm_s, settings.calibrator_uv, *(settings.singled_out or ())),
    ]
    if stimulus:
        parts += [stimulus.shape, stimulus.amplitude_uv, stimulus.frequency_hz]
        parts += [stimulus.waveform.name] if stimulus.waveform else []
    if settings.averaging:
        parts += [settings.averaging.programme, settings.averaging.sweeps]
    parts += settings.plugged or ()
    if settings.channels_per_pair > 1:
        parts += ["selector", settings.channels_per_pair]
    if switch:
        parts += [switch.route, switch.input_uv]
        parts += [] if switch.polarization_mv is None else [switch.polarization_mv]
    text = "|".join(f"{p:.9g}" if isinstance(p, int | float) else str(p) for p in parts)
    return hashlib.sha256(text.encode("utf-8")).hexdigest()[:12]


def make_programme(
    standard: Standard,
    setup: Setup,
    rack: Rack,
    only: Sequence[str] = (),
    kept: Container[str] = (),
    planner: int = PLANNER,
) -> Programme:
    """A run keeps to the `planner` that it began under, and to the steps whose keys are `kept`."""
    if setup.kind not in standard.kinds:
        raise ChoiceError(
            Text(
                "{standard} has no {kind} verification. Choose one of these kinds: {kinds}.",
                standard=standard.designation,
                kind=setup.kind,
                kinds=", ".join(standard.kinds),
            )
        )
    remarks = list(standard.remarks(setup))
    checks: list[tuple[Clause, Check]] = []
    clauses = _chosen(standard, setup, only)
    for clause in clauses:
        for item in within_reach(clause, _keeping_most(clause, setup, kept), rack):
            if isinstance(item, Remark):
                remarks.append(item)
            elif all(read.can_be_shown(setup.eut) for read in item.reads):
                checks.append((clause, item))
            else:
                remarks.append(_needs_samples(clause, item))
    unstated = open_features(standard, setup, clauses)
    remarks += [*unstated_remarks(unstated), *placeholder_remarks(setup.eut, rack)]
    remarks += unused_keys(standard, setup, clauses)
    inspected = {each.clause for each in standard.inspections(setup)}
    if only and not checks and not any(_selects(o, c) for o in only for c in inspected):
        remarks.append(_nothing_to_do(only, unstated, remarks))
    remarks += unstated_equipment(standard.equipment, rack)
    if len(groups := channel_groups(setup.eut.channels, rack.box.sockets)) > 1:
        checks = list(in_groups(checks, groups))
        remarks.append(groups_remark(groups))
    checks = with_proofs(checks, setup.eut, rack)
    every = [read for _, check in checks for read in check.all_reads]
    live = {read.step for read in every if read.source(setup.eut).by_eye}
    unset = {read.step for read in every} - live if setup.eut.source.stored_raw else set()
    order = in_order(
        list(dict.fromkeys(read.step for read in every)),
        rack,
        unset,
        on_pages=setup.eut.source.drawn_marks,
    )
    follows = _add_closing_controls(checks, order, setup.eut) if planner >= 2 else {}
    steps = _numbered_steps(checks, order, follows, setup.eut, planner)
    remarks += [*_standing_paper(steps, setup.eut), *_by_extremes(checks, setup.eut)]
    blocked = any(map(is_at_risk, remarks)) or any(is_at_risk(check) for _, check in checks)
    ways = ways_to_a_verdict(standard, setup, clauses) if blocked else []
    return Programme(
        standard,
        setup,
        tuple(checks),
        steps,
        tuple(_said_once(remarks)),
        partial=bool(only),
        scope=tuple(standard.scope(setup)),
        unstated=tuple(unstated),
        forewarning=forewarning(checks, remarks, ways),
        ways=tuple(ways),
    )


def _needs_samples(clause: Clause, check: Check) -> Remark:
    text = Text(
        "{clause}: {quantity} is not measured, because it needs the EUT's samples. Use an export "
        "or a live stream.",
        clause=clause.number,
        quantity=check.quantity.label,
    )
    judged = check.limits.lower is not None or check.limits.upper is not None
    return Remark(text, "warning", blocks="verdict" if judged else None)


def _said_once(remarks: Sequence[Remark]) -> Iterator[Remark]:
    cases: dict[Remark, list[Text]] = {}
    for each in dict.fromkeys(remarks):
        cases.setdefault(replace(each, case=None), []).extend(filter(None, [each.case]))
    for remark, listed in cases.items():
        yield replace(remark, text=Text.joined([remark.text, *listed], "  ")) if listed else remark


def _keeping_most(clause: Clause, setup: Setup, kept: Container[str]) -> list[Check | Remark]:
    def recorded(items: list[Check | Remark]) -> tuple[int, int]:
        """The steps that are kept, and where that is a tie, the fewest that are still to do."""
        steps = {read.step for each in items if isinstance(each, Check) for read in each.reads}
        count = sum(step_key(step) in kept for step in steps)
        return count, -len(steps) if count else 0

    today = list(clause.checks(setup))
    return max(today, list(clause.formerly(setup)), key=recorded) if kept else today


def _nothing_to_do(only: Sequence[str], unstated: dict[str, str], said: list[Remark]) -> Remark:
    """Where the chosen clauses may be due, the run has no verdict. Otherwise it is bad usage."""
    if not any(unstated.values()) and not any(each.blocks == "verdict" for each in said):
        raise ChoiceError(
            Text(
                "None of the chosen clauses (`--only`) applies to this EUT: {clauses}. Choose "
                "other clauses.",
                clauses=", ".join(only),
            )
        )
    text = Text("Nothing of {clauses} could be performed.", clauses=", ".join(only))
    return Remark(text, "warning", blocks="verdict")


def _standing_paper(steps: Sequence[NumberedStep], eut: Eut) -> list[Remark]:
    clauses = dict.fromkeys(
        c for each in steps if paper_stands(each.step, eut) for c in each.clauses
    )
    text = Text(
        "{clauses}: the paper is stopped during the wait, and the pen's movement is read from the "
        "line that it leaves.",
        clauses=", ".join(clauses),
    )
    return [Remark(text, "deviation")] if clauses else []


def _by_extremes(checks: Sequence[tuple[Clause, Check]], eut: Eut) -> list[Remark]:
    typed = (n.number for n, c in checks if any(r.source(eut).typed_channels for r in c.reads))
    text = Text(
        "{clauses}: only the channels that the export shows to be lowest and highest are read on "
        "the screen. The others follow from the export, since all share one display filter.",
        clauses=(clauses := ", ".join(dict.fromkeys(typed))),
    )
    return [Remark(text, "deviation")] if clauses else []


def _selects(choice: str, number: str) -> bool:
    return number == choice or number.startswith(f"{choice}.")


def _chosen(standard: Standard, setup: Setup, only: Sequence[str]) -> list[Clause]:
    due = [clause for clause in standard.clauses if setup.kind in clause.kinds]
    numbers = [each.clause for each in standard.inspections(setup)] + [c.number for c in due]
    for choice in only:
        if not any(_selects(choice, number) for number in numbers):
            raise ChoiceError(
                Text(
                    "This kind of verification to {standard} has no clause {choice}. "
                    "Choose among these clauses (`--only`): {clauses}.",
                    standard=standard.designation,
                    choice=repr(choice),
                    clauses=", ".join(dict.fromkeys(numbers)),
                )
            )
    return [c for c in due if not only or any(_selects(choice, c.number) for choice in only)]


def _add_closing_controls(
    checks: list[tuple[Clause, Check]], order: list[Step], eut: Eut
) -> dict[Step, set[Step]]:
    """Returns the blank steps that each control must come after."""
    follows: dict[Step, set[Step]] = {}
    unshown: dict[object, list[tuple[Check, Step, str]]] = {}  # by group of channels
    for check, blank, name, control in later_controls(order, [c for _, c in checks], eut):
        if control is None:
            unshown.setdefault(blank.settings.plugged, []).append((check, blank, name))
        elif control != blank:
            follows.setdefault(control, set()).add(blank)
    for group in unshown.values():
        served, last, _ = group[0]
        control, names = closing_step(last, order), {name for *_, name in group}
        read = control.read(SINE_AMPLITUDE, tuple(n for n in eut.channels if n in names))
        order.insert(order.index(last) + 1, control)
        follows[control] = {blank for _, blank, _ in group}
        checks[:] = [(n, replace(c, closing=read) if c is served else c) for n, c in checks]
    return follows


def _numbered_steps(
    checks: Iterable[tuple[Clause, Check]],
    order: Sequence[Step],
    follows: Mapping[Step, set[Step]],
    eut: Eut,
    planner: int,
) -> tuple[NumberedStep, ...]:
    uses: dict[Step, list[tuple[str, Read]]] = {}
    pooled: set[Measurand] = set()  # in a mean over several groups of channels
    worst: set[tuple[Step, Measurand]] = set()
    for clause, check in checks:
        worst.update((each.step, each.measurand) for each in check.reads if check.by_worst)
        for read in check.all_reads:
            uses.setdefault(read.step, []).append((clause.number, read))
        means = (each.reads for each in check.inputs if isinstance(each, Mean))
        pooled.update(reads[0].measurand for reads in means if len(reads) > 1)
    steps = []
    for number, step in enumerate(order, start=1):
        reads = [read for _, read in uses[step]]
        lines = dict.fromkeys(line for read in reads for line in read.step.instructions)
        merged = replace(step, seconds=max(r.step.seconds for r in reads), instructions=(*lines,))
        clauses = tuple(dict.fromkeys(clause for clause, _ in uses[step]))
        after = tuple(sorted(map(step_key, follows.get(step, ()))))
        reviewable = planner >= 2 and eut.source.stored_raw and any(r.tests_filters for r in reads)
        wanted = tuple(
            replace(w, one_by_one=w.measurand in pooled, by_worst=(step, w.measurand) in worst)
            for w in _wanted(reads, eut)
        )
        steps.append(NumberedStep(number, merged, clauses, wanted, after, reviewable))
    return tuple(steps)


def _wanted(reads: Iterable[Read], eut: Eut) -> tuple[Wanted, ...]:
    channels: dict[tuple[Measurand, bool], dict[str, None]] = {}
    for read in reads:
        named = channels.setdefault((read.measurand, read.source(eut).by_eye), {})
        named.update(dict.fromkeys(read.channels or eut.channels))
    place = {name: index for index, name in enumerate(eut.channels)}
    return tuple(
        Wanted(measurand, tuple(sorted(named, key=lambda name: place.get(name, len(place)))), asked)
        for (measurand, asked), named in channels.items()
    )
