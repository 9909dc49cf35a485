"""Absence is not a pass: rules for the rows that a blank trace would pass.

Such a pass stands once the run shows that the channel records, that it responded on both sides of
the step, and that its pen was clear of the ends of its travel.
"""

from collections.abc import Iterator
from statistics import median

from eegbench.evaluation.findings import CHECK_THE_RACK, REPAIR, CheckRows, Finding, Inquiry
from eegbench.evaluation.rules.readings import FAULTS, lacking
from eegbench.language.text import Text
from eegbench.procedure.step import Read
from eegbench.readouts.reading import Reading

CLEAR_MM = 0.2  # by which a trace must fall short of the tallest that its pen has drawn
VISIBLE = 4  # last digits or divisions of the ruler, from which the others' noise is plain to see
_NO_SIGNAL = Text("Nothing in the run shows that the channel records a signal.")
_DROPPED_OUT = Text("The channel stopped recording just before or after this step.")
_NO_NOISE = Text(
    "The channel shows no noise at all, though the others do. It may have dropped out."
)
_NOT_SEEN = Text("No later step shows that the channel was still responding.")
_AT_STOP = Text("The pen may have reached the end of its travel.")
_COARSER = Text(
    "If a trace reaches the end of the pen's travel, read it at a coarser sensitivity, and type "
    "its size with the unit µV."
)


def dead_channel(inquiry: Inquiry) -> Iterator[Finding]:
    """A blank trace comes from a channel that shows no signal in the whole run, while others do."""
    records = inquiry.channels.records
    for each in (each for each in inquiry.checks if each.blank):
        measured = (name for name, row in each.rows.items() if row.found.value is not None)
        dead = frozenset(name for name in measured if records(name) is False)
        if dead and any(map(records, inquiry.evidence.eut.channels)):
            cause, steps = FAULTS["no_signal"], frozenset(each.steps)
            yield Finding(cause, REPAIR, "fails", steps, channels=dead, check=each.check)


def never_seen_to_record(inquiry: Inquiry) -> Iterator[Finding]:
    """Neither a size nor a sync marker shows that the channel records a signal."""
    checked = inquiry.evidence.history.rack_confirmed
    for each, read, name in _blank_passes(inquiry):
        records = inquiry.channels.records(read.serving(name))
        if records is False or not (records or checked):
            yield _withheld(each, name, _NO_SIGNAL, CHECK_THE_RACK)


def dropped_out(inquiry: Inquiry) -> Iterator[Finding]:
    """The channel did not respond just before or after the step, as when its lead falls off."""
    evidence, unseen = inquiry.evidence, False
    # A run that began before the planner added closing controls cannot be asked for one.
    controlled = evidence.history.began.planner >= 2
    for each, read, name in _blank_passes(inquiry):
        step, own = evidence.programme.numbered(read.step), read.serving(name)
        before, after = (side.get(own) for side in inquiry.channels.responded(step))
        cause = None
        if False in (before, after):
            cause = _DROPPED_OUT
        elif _alone_without_noise(inquiry, read, own):
            cause = _NO_NOISE
        elif after is None and controlled and read.source(evidence.eut).scaled:
            cause, unseen = _NOT_SEEN, True
        if cause:
            remedy = Text(
                "Check its lead. Then record step {number} again (`eegbench resume "
                "--repeat {number}`).",
                number=evidence.number(step),
            )
            yield _withheld(each, name, cause, remedy)
    for _, check in evidence.programme.checks if unseen else ():
        yield from lacking(inquiry, check.closing) if check.closing else ()


def pen_at_its_stop(inquiry: Inquiry) -> Iterator[Finding]:
    """A length on paper is about the tallest that its pen drew, so the pen may have cut it off."""
    for each, read, name in _blank_passes(inquiry) if inquiry.evidence.eut.source.lengths else ():
        own, measurand = read.serving(name), read.measurand
        reading = inquiry.evidence.readings(read).get(own)
        scale = read.step.settings.sensitivity_of(own)
        if measurand.unit != "µV" or not scale or not isinstance(reading, Reading):
            continue
        reach_mm = inquiry.channels.reach_mm(own) / (2 if measurand.one_sided else 1)
        tall = (reading.value or 0.0) / scale >= reach_mm - CLEAR_MM
        if tall and not (reading.upper_bound or reading.off_paper):
            yield _withheld(each, name, _AT_STOP, _COARSER)


def _blank_passes(inquiry: Inquiry) -> Iterator[tuple[CheckRows, Read, str]]:
    channels = set(inquiry.evidence.eut.channels)
    for each in inquiry.checks:
        for name in each.passing():
            # A mean also takes the readings of other groups, which do not hold this channel.
            own = (
                r for r in each.blank if r.serving(name) in channels & {*(r.channels or channels)}
            )
            yield from ((each, read, name) for read in own)


def _alone_without_noise(inquiry: Inquiry, read: Read, channel: str) -> bool:
    """Only its size can show that, so a count of deflections goes by the sizes of its step."""
    evidence = inquiry.evidence
    if not (read.measurand.by_peaks and evidence.by_eye(read)):
        return False
    for size in evidence.programme.reads_of(evidence.programme.numbered(read.step)):
        column = evidence.readings(size) if size.measurand.deflections else {}
        own = column.get(channel)
        if isinstance(own, Reading) and not own.value and not size.measurand.never_above:
            others = (r for name, r in column.items() if name != channel and isinstance(r, Reading))
            digits = [(r.value or 0.0) / (12**0.5 * r.resolution) for r in others if r.resolution]
            return bool(digits) and median(digits) >= VISIBLE
    return False


def _withheld(rows: CheckRows, channel: str, cause: Text, remedy: Text) -> Finding:
    steps, channels = frozenset(rows.steps), frozenset([channel])
    return Finding(cause, remedy, "withholds a pass", steps, channels=channels, check=rows.check)
