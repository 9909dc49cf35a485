"""5.3.8 and 5.3.9: time constants, the pass band and the filters' cut-off frequencies."""

import math
from collections.abc import Iterator
from dataclasses import replace

from eegbench_sequences import (
    INFO,
    AppliedAmplitude,
    Check,
    Eut,
    Limits,
    Number,
    Quantity,
    Remark,
    Setup,
    Step,
    Text,
    at_least,
    at_most,
    error_percent,
    figure,
    gain_change_percent,
    measurands,
    sine,
    within,
)
from eegbench_sequences.available import decay_step, point, resolves
from eegbench_sequences.ideal import gain, holds, warned
from eegbench_sequences.oiml_r89.panel import REPEATS, TOO_NARROW, common_filters, not_held, panel
from eegbench_sequences.oiml_r89.screen import displayed

# 5.3.8

SHORT_DECAY_MM = 2  # on a shorter length, a division of the ruler is over half the limit
LEAST_DECAY_MM = 1.5
MARGIN = 2.5  # over the shortest constant that shows at all, for a limit of only 10 %

TIME_CONSTANT_ERROR = Quantity(
    "time_constant_error",
    Text("Time constant error"),
    "%",
    error_percent,
    "(Lm / Vn − Tn) / Tn × 100",
)


def time_constant(setup: Setup) -> Iterator[Check | Remark]:
    if not _time_constants(setup.eut):
        yield Remark(Text("The EUT is DC-coupled, so 5.3.8 does not apply."))
    for nominal_s in _time_constants(setup.eut):
        yield from _decay(setup.eut, nominal_s)


def _time_constants(eut: Eut) -> list[float]:
    return sorted(set(eut.time_constants) - {math.inf}, reverse=True)


def _decay(eut: Eut, nominal_s: float) -> Iterator[Check | Remark]:
    label = figure(nominal_s, "s", 4)
    at = panel(eut, 20, 30)
    short = eut.source.lengths and nominal_s * at.speed_mm_s < SHORT_DECAY_MM
    speed_mm_s = max(eut.speeds, default=60) if short else at.speed_mm_s
    if not resolves(eut, nominal_s / MARGIN, common_filters(eut).low_pass_hz) or (
        short and nominal_s * speed_mm_s < LEAST_DECAY_MM
    ):
        text = Text(
            "5.3.8: a time constant of {value} is too short to resolve on this EUT. Its cut-off "
            "is tested in 5.3.9 instead.",
            value=label,
        )
        yield Remark(text, "deviation")
        return
    yield from at.remarks
    settings = replace(at.settings, time_constant_s=nominal_s)
    if speed_mm_s != at.speed_mm_s:
        settings = replace(settings, speed_mm_s=speed_mm_s)
        text = Text(
            "5.3.8: {value} is recorded at {speed}, to draw a length that a ruler can resolve.",
            value=label,
            speed=figure(speed_mm_s, "mm/s"),
        )
        yield Remark(text, "deviation")
    for repeat in REPEATS:
        step = displayed(decay_step(at.input_uv(180), settings, repeat), eut, at)
        decay = step.read(measurands.TIME_CONSTANT, tests_filters=True)
        yield Check(TIME_CONSTANT_ERROR, label, within(10), (decay, nominal_s), repeat=repeat)
    if step.stimulus and step.stimulus.frequency_hz != 0.1:
        text = Text(
            "5.3.8: the period is {period} instead of 10 s, to show a time constant of {value}.",
            period=figure(1 / step.stimulus.frequency_hz, "s"),
            value=label,
        )
        yield Remark(text, "deviation")


# 5.3.9

PASS_BAND_HZ = (0.16, 0.5, 1.5, 5, 15, 30, 60, 75)  # and 10 Hz, to which they are referred
CUT_OFF_PERCENT = 70
G1_ERROR = 0.01  # of frequency, that Table 2 allows
# The limits at 0.9 Fc, Fc and 1.1 Fc
HIGH_PASS_LIMITS = {0.9: at_most(CUT_OFF_PERCENT), 1: INFO, 1.1: at_least(CUT_OFF_PERCENT)}
LOW_PASS_LIMITS = {0.9: at_least(CUT_OFF_PERCENT), 1: INFO, 1.1: at_most(CUT_OFF_PERCENT)}


def _share(size: Number, applied: Number, size_10: Number, applied_10: Number) -> Number:
    return 100 + gain_change_percent(size, applied, size_10, applied_10)


PASS_BAND = Quantity("response", Text("Response relative to 10 Hz"), "%", _share, "A / A10 × 100")
HIGH_PASS = replace(PASS_BAND, key="high_pass_response", label=Text("Response at the low cut-off"))
LOW_PASS = replace(PASS_BAND, key="low_pass_response", label=Text("Response at the high cut-off"))
Band = tuple[float, float]  # a time constant and a low-pass


def frequency_response(setup: Setup) -> Iterator[Check | Remark]:
    eut, used = setup.eut, common_filters(setup.eut)
    common = (used.time_constant_s, used.low_pass_hz)
    widest = (max(eut.time_constants), max(eut.low_pass))
    for hz in PASS_BAND_HZ:
        limits = within(10, of=100) if 1 <= hz <= 60 else INFO
        yield from _response(eut, PASS_BAND, figure(hz, "Hz"), limits, hz, common, common)
    for constant_s in _time_constants(eut):
        for factor, limits in HIGH_PASS_LIMITS.items():
            hz = float(f"{factor / (2 * math.pi * constant_s):.4g}")
            if factor == 1:  # it has no limit, so a recording of the pass band may serve
                hz = next((f for f in PASS_BAND_HZ if abs(f / hz - 1) < G1_ERROR), hz)
            label = point((float(f"{constant_s:.4g}"), "s"), (factor, "Fc"), (hz, "Hz"))
            yield from _response(eut, HIGH_PASS, label, limits, hz, (constant_s, widest[1]), widest)
    for cut_off_hz in sorted(set(eut.low_pass) - {math.inf}):
        for factor, limits in LOW_PASS_LIMITS.items():
            hz = float(f"{factor * cut_off_hz:.4g}")
            label = point((cut_off_hz, "Hz"), (factor, "Fc"), (hz, "Hz"))
            yield from _response(eut, LOW_PASS, label, limits, hz, (common[0], cut_off_hz), widest)


def _response(
    eut: Eut, quantity: Quantity, label: str, limits: Limits, hz: float, band: Band, band_10: Band
) -> Iterator[Check | Remark]:
    """The size at `hz` behind `band`, against the size at 10 Hz behind `band_10`."""
    if not holds(eut, hz):
        if limits == INFO:
            yield not_held(eut, "5.3.9", hz, None)
        else:
            yield not_held(eut, "5.3.9", hz, "verdict" if quantity is PASS_BAND else "certificate")
        return
    at = panel(eut, 10, 15 if hz < 10 else 30).with_filters(*band)
    at_10 = panel(eut, 10, 30).with_filters(*band_10)
    yield from (*at.remarks, *at_10.remarks)
    ideal = 100 * gain(eut, hz, at.settings) / gain(eut, 10, at_10.settings)
    for repeat in REPEATS:
        step = Step(sine(at.input_uv(180), hz), at.settings, at.seconds_for(5, hz), repeat=repeat)
        ten = Step(
            sine(at.input_uv(180), 10), at_10.settings, at_10.seconds_for(5, 10), repeat=repeat
        )
        step, ten = displayed(step, eut, at), displayed(ten, eut, at_10)
        inputs = (
            step.read(measurands.SINE_AMPLITUDE, tests_filters=True),
            AppliedAmplitude(step),
            ten.read(measurands.SINE_AMPLITUDE, tests_filters=True),
            AppliedAmplitude(ten),
        )
        check = Check(
            quantity,
            label,
            limits,
            inputs,
            repeat=repeat,
            ideal=ideal,
            curve_hz=hz if quantity is PASS_BAND else None,
            way_out=TOO_NARROW,
        )
        yield from warned("5.3.9", check)
