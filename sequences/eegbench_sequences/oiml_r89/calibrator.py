"""5.3.6: the built-in calibrator, matched against G2 on every channel."""

import math
import statistics
from collections.abc import Iterator
from dataclasses import replace

from eegbench_sequences import (
    AppliedAmplitude,
    Check,
    Eut,
    Matched,
    Number,
    Quantity,
    Remark,
    Step,
    Stimulus,
    Text,
    figure,
    measurands,
    nearest,
    uncertainty_of,
    value_of,
    within,
)
from eegbench_sequences.available import point
from eegbench_sequences.oiml_r89.panel import REPEATS, RULER_MM, TRAVEL_MM, panel

# Table 5: the sensitivity in µV/mm for each calibrator voltage in µV
TABLE_5 = {1000: 100, 500: 50, 200: 50, 100: 10, 50: 5, 20: 5, 10: 1, 5: 1, 2: 1}
LIMITS = within(2)

# The standard uncertainty of a difference of two lengths: the ruler's error and its division.
SCATTER_MM = RULER_MM * math.sqrt(2 * (1 / 3 + 1 / 12))
# Two traces differ if one recording, or the mean of three, is this many of its standard
# uncertainties apart: 0.36 mm or 0.18 mm by eye. Chance does that to about 1 in 100 perfect
# recorders of 16 channels and 9 levels.
APART_ONCE, APART_THRICE = 3.9, 3.4
APART_USUALLY = 1.5  # or the other recordings do not bear it out, and it decides nothing

NO_CALIBRATOR = Text(
    "5.3.6: the EUT has no calibrator. The standard allows only the time marker to be absent."
)
MAGNIFIER = Text("These traces are small: read them under the magnifier, as finely as you can.")
_METHOD = Text(
    "5.3.6: G2 is set to the calibrator's nominal level. Traces that cannot be told apart count "
    "as matched. Otherwise their ratio gives the error, and G2 is not adjusted."
)


def _error(*inputs: Number) -> Number:
    """Formula 7, with Ucm the input that would draw the calibrator's height.

    The inputs are the calibrator's and G2's height in this recording and in the two others, G2's
    level, the nominal level, the sensitivity, and 1 where the heights are read by eye.
    """
    *heights, applied_uv, nominal_uv, uv_mm, by_eye = inputs
    error = (applied_uv * heights[0] / heights[1] / nominal_uv - 1) * 100
    if LIMITS.admit(value_of(error)):
        return error
    to_nominal = nominal_uv / value_of(applied_uv)
    gaps = [own - like * to_nominal for own, like in zip(heights[::2], heights[1::2], strict=True)]
    scatter_uv = max(uncertainty_of(gaps[0]), by_eye * SCATTER_MM * uv_mm)
    once, thrice = abs(value_of(gaps[0])), abs(sum(map(value_of, gaps))) / math.sqrt(len(gaps))
    if once > APART_ONCE * scatter_uv or thrice > APART_THRICE * scatter_uv:
        usual = statistics.median(map(value_of, gaps))
        return error if abs(usual) > APART_USUALLY * scatter_uv else math.nan  # else a slip?
    if scatter_uv > 1.5 * SCATTER_MM * uv_mm:  # too noisy to match as well as the text's ruler
        return math.nan
    return Matched(error)  # with G2 at the nominal level


CALIBRATOR_ERROR = Quantity(
    "calibrator_error",
    Text("Calibrator error"),
    "%",
    _error,
    "(Uin × hc / hin − Ucn) / Ucn × 100",
)


def calibrator(eut: Eut) -> Iterator[Check | Remark]:
    if not eut.calibrator:
        if eut.states("calibrator"):
            yield Remark(NO_CALIBRATOR, "deviation", blocks="verdict")
        return
    yield Remark(_METHOD, "deviation")
    if missing := [level for level in TABLE_5 if level not in eut.calibrator]:
        text = Text(
            "5.3.6: the calibrator has no {levels} of Table 5. Every level that it has is tested.",
            levels=point(*((level, "µV") for level in missing)),
        )
        yield Remark(text, "deviation")
    if eut.calibrator_shape != "square":
        text = Text("5.3.6: the calibrator gives a sine wave, so it is compared with a sine wave.")
        yield Remark(text, "deviation")
    if (hertz := eut.calibrator_frequency or 1) != 1:
        text = Text(
            "5.3.6: G2 runs at the calibrator's {frequency}, not at 1 Hz.",
            frequency=figure(hertz, "Hz"),
        )
        yield Remark(text, "deviation")
    for level_uv in sorted(set(eut.calibrator), reverse=True):
        yield from _level(eut, Stimulus(eut.calibrator_shape, level_uv, hertz))


def _level(eut: Eut, wave: Stimulus) -> Iterator[Check | Remark]:
    level_uv = wave.amplitude_uv
    at = panel(eut, TABLE_5[int(nearest(tuple(TABLE_5), level_uv))], 15)
    if (
        eut.source.lengths and level_uv / at.sensitivity_uv_mm > TRAVEL_MM
    ):  # two pens at their stops match
        coarser = [each for each in eut.sensitivities if level_uv / each <= TRAVEL_MM]
        at = panel(eut, min(coarser, default=level_uv / TRAVEL_MM), 15)
        if eut.sensitivities and not coarser:
            text = Text(
                "5.3.6: {level} is left out, as it is too large for the pen at every sensitivity.",
                level=figure(level_uv, "µV"),
            )
            yield Remark(text, "deviation", blocks="certificate")
            return
        text = Text(
            "5.3.6: {level} is recorded at {sensitivity}, to keep it within the pen's travel.",
            level=figure(level_uv, "µV"),
            sensitivity=figure(at.sensitivity_uv_mm, "µV/mm"),
        )
        yield Remark(text, "deviation")
    yield from at.remarks
    by_eye, height_mm = eut.source.by_eye, level_uv / at.sensitivity_uv_mm
    label = point((level_uv, "µV"), (at.sensitivity_uv_mm, "µV/mm"))
    unseen_percent = 100 * APART_THRICE * SCATTER_MM / math.sqrt(len(REPEATS)) / height_mm
    note = None
    if by_eye and not LIMITS.admit(unseen_percent):
        note = Text(
            "A match by eye cannot show a difference of less than {size}.",
            size=figure(unseen_percent, "%", 2),
        )
        yield Remark(Text("{place}: {cause}", place=f"5.3.6, {label}", cause=note), "warning")
    size = measurands.STEP_HEIGHT if wave.shape == "square" else measurands.SINE_AMPLITUDE
    seconds = at.seconds_for(2.2, wave.frequency_hz) * (3 if level_uv < 10 else 1)
    hints = (MAGNIFIER,) if by_eye and eut.on_paper and height_mm < 10 else ()
    own = replace(at.settings, mode="calibrator", calibrator_uv=level_uv)
    pairs = {
        repeat: (
            Step(None, own, seconds, repeat=repeat, instructions=hints),
            Step(wave, at.settings, seconds, repeat=repeat, instructions=hints),
        )
        for repeat in REPEATS
    }
    for repeat, (_, external) in pairs.items():
        this_first = sorted(pairs, key=lambda each: each != repeat)
        heights = (step.read(size) for each in this_first for step in pairs[each])
        constants = (float(level_uv), float(at.sensitivity_uv_mm), float(by_eye))
        yield Check(
            CALIBRATOR_ERROR,
            label,
            LIMITS,
            (*heights, AppliedAmplitude(external), *constants),
            repeat=repeat,
            note=note,
            nominal=level_uv,
            allows_for_scatter=True,
        )
