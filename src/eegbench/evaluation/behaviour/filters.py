"""Whether the filters reach the export, and whether each setting was really made."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from eegbench.evaluation.behaviour import response
from eegbench.evaluation.behaviour.intervals import FilterInterval, FiltersSeen
from eegbench.evaluation.behaviour.noise_band import NoiseBand
from eegbench.evaluation.evidence import Evidence
from eegbench.evaluation.suspicion import Suspicion
from eegbench.language.figures import figure
from eegbench.language.text import Text
from eegbench.procedure.step import Read

RAW = Text("The EUT's filters do not reach the export.")
UNCHANGED = Text(
    "The export has the same filters whatever was set: it applies one to the whole file, or the "
    "settings were never made."
)
NARROWER = Text("The export has a narrower filter than these steps ask for.")
READ_THE_SCREEN = Text(
    "If the filters act on the display only, set export_filtered = false in the EUT file, "
    "`eegbench amend` the run with it, and fill in the worksheet from the stored recording on the "
    "EUT's screen."
)
MAKE_THE_SETTING = Text(
    "If a setting was missed, `eegbench resume` plays only its steps again. If it was made, say "
    "so with `eegbench analyze --rack-checked`."
)
EITHER = Text("{summary} {cause}", summary=READ_THE_SCREEN, cause=MAKE_THE_SETTING)


def filters(evidence: Evidence, reads: Sequence[Read]) -> Iterator[Suspicion]:
    seen, eut = FiltersSeen(evidence, reads), evidence.programme.setup.eut
    both = ((seen.high_pass, eut.time_constants), (seen.low_pass, eut.low_pass))
    wrong = [i for each, _ in both for i in each if i.position.seen != i.position.nominal]
    everywhere = Suspicion(RAW, frozenset(evidence.places), channels=frozenset(eut.channels))
    if not eut.export_filtered:
        yield from _filtered_after_all(evidence, wrong, everywhere)
        return
    tests = frozenset(each for each in reads if each.tests_filters)
    of_filters = replace(everywhere, reads=tests, way_out=READ_THE_SCREEN)
    if any(_absent(each, listed) for each, listed in both):
        yield replace(of_filters, withholds="pass" if evidence.history.rack_confirmed else "both")
    elif evidence.history.rack_confirmed:
        return
    elif wrong and all(_common_positions(each) for each, _ in both):
        steps = frozenset(step for each in wrong for step in each.steps)
        yield replace(everywhere, text=UNCHANGED, steps=steps, way_out=EITHER, again=True)
    else:
        yield from (_missed(each, everywhere) for each in wrong)
        yield from _by_the_noise(evidence, seen, of_filters)


def _common_positions(intervals: Sequence[FilterInterval]) -> frozenset[float]:
    """Those that the whole run may have been recorded at."""
    possible = [each.position.possible for each in intervals]
    return frozenset.intersection(*possible) if possible else frozenset([math.inf])


def _absent(intervals: Sequence[FilterInterval], listed: Sequence[float]) -> bool:
    """No step shows this filter, one should, and no position that it has explains that."""
    lacking = any(i.position.seen == math.inf != i.position.nominal for i in intervals)
    common = _common_positions(intervals)
    return lacking and math.inf in common and common.isdisjoint(listed)


def _missed(interval: FilterInterval, everywhere: Suspicion) -> Suspicion:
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
    steps = frozenset(interval.steps)
    way_out = EITHER if unbounded else MAKE_THE_SETTING
    return replace(everywhere, text=text, steps=steps, way_out=way_out, again=True)


def _by_the_noise(
    evidence: Evidence, seen: FiltersSeen, of_filters: Suspicion
) -> Iterator[Suspicion]:
    """Where no signal shows the low-pass, noise that is at odds with it still does."""
    mains_hz = evidence.programme.setup.eut.mains_frequency
    too_wide = Text("The noise reaches far beyond the low-pass that was asked for.")
    doubt = replace(of_filters, again=True)
    of_noise = replace(doubt, text=too_wide, way_out=EITHER, withholds="fail")
    for interval in seen.low_pass:
        corner_hz = interval.position.nominal
        for each in interval.steps:
            if each.step.stimulus or each.step.switch or each.step.settings.mode != "electrodes":
                continue
            if not (found := response.traces(evidence.places[each], evidence.plugged(each))):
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
                yield replace(doubt, text=NARROWER, steps=steps, way_out=MAKE_THE_SETTING)


def _filtered_after_all(
    evidence: Evidence, wrong: Sequence[FilterInterval], everywhere: Suspicion
) -> Iterator[Suspicion]:
    """An export that was declared raw may fail the EUT by a filter of its own."""
    narrower = (each for each in wrong if each.position.seen < each.position.nominal)
    steps = frozenset(s for each in narrower for s in each.steps)
    if steps and not evidence.history.rack_confirmed:
        yield replace(
            everywhere,
            text=NARROWER,
            steps=steps,
            way_out=Text("Export again with the widest filters, or with none."),
            withholds="fail",
        )
