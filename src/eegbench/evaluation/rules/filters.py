"""The rule on filters: whether they reach the export, and whether each setting was really made."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from eegbench.evaluation.findings import Finding, Inquiry
from eegbench.evaluation.rules import response
from eegbench.evaluation.rules.filter_positions import FilterInterval, FiltersSeen
from eegbench.evaluation.rules.response import NoiseBand
from eegbench.language.figures import figure
from eegbench.language.text import Text
from eegbench.planning.programme import NumberedStep
from eegbench.procedure.step import Read
from eegbench.readouts.evidence import Evidence

RAW = Text("The EUT's filters do not act on the export.")
UNCHANGED = Text(
    "The export shows the same filters in every step, and not those that the run asked for. "
    "Either the EUT applies one setting to the whole file, or nobody made the settings."
)
ZERO_PHASE = Text(
    "The export has passed a zero-phase high-pass filter: its trace starts to move before each "
    "edge. Such a filter has no time constant as the standard defines it."
)
UNDO_ZERO_PHASE = Text(
    "Export again without the zero-phase (forward and backward) filter. If the export is "
    "then raw, state that the EUT's filters do not shape its export (`export_filtered = "
    "false`), and correct the run with that (`eegbench amend`)."
)
NARROWER = Text("The export has a narrower filter than these steps ask for.")
READ_THE_SCREEN = Text(
    "If the filters act on the display only, state that they do not shape the export "
    "(`export_filtered = false`), and correct the run with that (`eegbench amend`). Then "
    "open the stored recording on the EUT's screen, and fill in the worksheet."
)
MAKE_THE_SETTING = Text(
    "If a setting was missed, resume the run (`eegbench resume`). Only the steps of that "
    "setting are recorded again. If the setting was made, confirm that you have checked "
    "the rack and the export (`eegbench analyze --rack-checked`)."
)
EITHER = Text("{summary} {cause}", summary=READ_THE_SCREEN, cause=MAKE_THE_SETTING)


def filter_settings(inquiry: Inquiry) -> Iterator[Finding]:
    """The signals show another filter than was asked for, or none. A setting was missed, or the
    filters act on the display alone.
    """
    evidence, sampled = inquiry.evidence, set(inquiry.sampled)
    if sampled:
        yield from _in_the_samples(evidence, inquiry.sampled)
    others = [r for r in inquiry.reads if r not in sampled and r.source(evidence.eut).scaled]
    if others and not evidence.history.rack_confirmed:
        seen = FiltersSeen(evidence, others, sampled=False)
        for each in (*seen.high_pass, *seen.low_pass):
            if each.position.seen != each.position.nominal:
                yield replace(
                    _missed(each, evidence), remedy=MAKE_THE_SETTING, reads=frozenset(others)
                )


def _of_all(
    evidence: Evidence, cause: Text, remedy: Text, steps: Iterable[NumberedStep]
) -> Finding:
    channels = frozenset(evidence.eut.channels)
    return Finding(cause, remedy, "withholds", frozenset(steps), channels=channels)


def _in_the_samples(evidence: Evidence, reads: Sequence[Read]) -> Iterator[Finding]:
    seen, eut = FiltersSeen(evidence, reads, sampled=True), evidence.eut
    high_pass = [] if seen.zero_phase else seen.high_pass  # Its position is told by its phase.
    both = ((high_pass, eut.time_constants), (seen.low_pass, eut.low_pass))
    wrong = [i for each, _ in both for i in each if i.position.seen != i.position.nominal]
    checked = evidence.history.rack_confirmed
    # A procedure that recognises the filters' design can judge them, unless it times a decay.
    recognised = any(check.ideal_by for _, check in evidence.programme.checks)
    if seen.zero_phase and (not recognised or any(each.measurand.decays for each in reads)):
        every = _of_all(evidence, ZERO_PHASE, UNDO_ZERO_PHASE, evidence.samples.places)
        # It also spreads each jump of the polarization over the steps before it.
        yield replace(every, reads=frozenset(each for each in reads if each.tests_filters))
        yield replace(every, effect="withholds a fail")
        return
    if not eut.source.filtered:  # An export that was declared raw may have a filter of its own.
        steps = [s for i in wrong if i.position.seen < i.position.nominal for s in i.steps]
        if steps and not checked:
            remedy = Text("Export again with the widest filters, or with none.")
            yield replace(_of_all(evidence, NARROWER, remedy, steps), effect="withholds a fail")
        return
    tests = frozenset(each for each in reads if each.tests_filters)
    raw = replace(_of_all(evidence, RAW, READ_THE_SCREEN, evidence.samples.places), reads=tests)
    if any(_absent(each, listed) for each, listed in both):
        yield replace(raw, effect="withholds a pass" if checked else "withholds")
    elif checked:
        return
    elif wrong and all(_common_positions(each) for each, _ in both):
        steps = [step for each in wrong for step in each.steps]
        yield replace(_of_all(evidence, UNCHANGED, EITHER, steps), again=True)
    else:
        yield from (_missed(each, evidence) for each in wrong)
        yield from _by_the_noise(evidence, seen, raw)


def _common_positions(intervals: Sequence[FilterInterval]) -> frozenset[float]:
    """Those that the whole run may have been recorded at."""
    possible = [each.position.possible for each in intervals]
    return frozenset.intersection(*possible) if possible else frozenset([math.inf])


def _absent(intervals: Sequence[FilterInterval], listed: Sequence[float]) -> bool:
    """No step shows this filter, one should, and no position that it has explains that."""
    lacking = any(i.position.seen == math.inf != i.position.nominal for i in intervals)
    common = _common_positions(intervals)
    return lacking and math.inf in common and common.isdisjoint(listed)


def _missed(interval: FilterInterval, evidence: Evidence) -> Finding:
    seen, wanted = (
        Text("off") if math.isinf(each) else figure(each, interval.unit)
        for each in (interval.position.seen, interval.position.nominal)
    )
    unbounded = math.inf in interval.position.possible
    if unbounded and math.isfinite(interval.position.seen):
        seen = Text("{value} or more", value=seen)
    text = Text(
        "The recording shows the {filter} at {seen} where {wanted} was asked for.",
        filter=Text("time constant") if interval.unit == "s" else Text("low-pass filter"),
        seen=seen,
        wanted=wanted,
    )
    remedy = EITHER if unbounded else MAKE_THE_SETTING
    return replace(_of_all(evidence, text, remedy, interval.steps), again=True)


def _by_the_noise(evidence: Evidence, seen: FiltersSeen, of_filters: Finding) -> Iterator[Finding]:
    """Where no signal shows the low-pass, noise that is at odds with it still does."""
    mains_hz = evidence.eut.mains_frequency
    too_wide = Text("The noise reaches far beyond the low-pass that was asked for.")
    again = replace(of_filters, again=True)
    of_noise = replace(again, cause=too_wide, remedy=EITHER, effect="withholds a fail")
    for interval in seen.low_pass:
        corner_hz = interval.position.nominal
        for each in interval.steps:
            if each.step.stimulus or each.step.switch or each.step.settings.mode != "electrodes":
                continue
            if not (
                found := response.traces(
                    evidence.samples.places[each], evidence.programme.plugged(each)
                )
            ):
                continue
            band = NoiseBand(found, corner_hz, mains_hz)
            if band.too_wide and max(interval.position.possible) >= 2 * corner_hz:
                unseen = Text(
                    "Nothing in the export shows the low-pass of {corner}: the noise reaches far "
                    "beyond it. The results may hold for a wider band than was asked for.",
                    corner=figure(corner_hz, "Hz"),
                )
                yield replace(of_noise, steps=frozenset([each]), warning=unseen)
            elif band.too_narrow:
                steps = frozenset(interval.steps)
                yield replace(again, cause=NARROWER, steps=steps, remedy=MAKE_THE_SETTING)
