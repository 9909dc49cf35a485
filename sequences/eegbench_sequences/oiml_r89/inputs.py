"""5.3.10, 5.3.11, 5.3.15 and 5.4: the input stage."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

from eegbench_sequences import (
    AppliedAmplitude,
    Bound,
    Check,
    Eut,
    Impedance,
    Number,
    Quantity,
    Remark,
    Setup,
    Step,
    Stimulus,
    Switch,
    Text,
    Witness,
    at_least,
    at_most,
    figure,
    measurands,
    routes,
    sine,
    uncertainty_of,
    value_of,
)
from eegbench_sequences.available import point
from eegbench_sequences.ideal import holds
from eegbench_sequences.oiml_r89.panel import (
    POLARIZATIONS_MV,
    REPEATS,
    TRAVEL_MM,
    Panel,
    not_held,
    panel,
    polarized,
)


def _input_leads_only(part: Text | str) -> Remark:
    text = Text("{part} is put in the input leads only, not in the reference lead.", part=part)
    return Remark(text, "deviation")


# 5.3.10

FINEST_DROP = 1e-4  # of H1: no comparison of two recordings is trusted further
LARGEST_RISE = 0.02  # of H1: beyond it and the readings' uncertainty, H2 cannot exceed H1
MOST_ON_A_PAIR = 8


def _impedance_mohm(through: Number, direct: Number, series_ohm: Number) -> Number | Bound:
    """Formula 11, or the least that it can be where the drop across Z2 is too small to see."""
    drop = direct - through
    unseen = max(2 * uncertainty_of(drop), FINEST_DROP * value_of(direct))
    if value_of(drop) > unseen:
        return series_ohm * through / drop / 1e6
    if -value_of(drop) > 2 * unseen + LARGEST_RISE * value_of(direct):
        return math.nan
    largest_drop = max(value_of(drop), 0) + unseen
    return Bound(value_of(series_ohm) * value_of(through) / largest_drop / 1e6, "at_least")


INPUT_IMPEDANCE = Quantity(
    "input_impedance", Text("Input impedance"), "MΩ", _impedance_mohm, "Z2 × H2 / (H1 − H2)"
)


def _on_a_pair(eut: Eut) -> tuple[int, Text]:
    """The limit holds for up to 8 channels in parallel. A digital EEG has no selector."""
    most = min(MOST_ON_A_PAIR, len(eut.channels))
    if eut.channels_per_pair is None and eut.on_paper:
        return most, Text(
            "5.3.10: each pair of inputs feeds as many channels as the selector allows, up to "
            "{count}.",
            count=most,
        )
    count = min(eut.channels_per_pair or 1, most)
    return count, Text(
        "5.3.10: each pair of inputs feeds {count} {count:channel|channels}.", count=count
    )


def input_impedance(setup: Setup) -> Iterator[Check | Remark]:
    at, (count, text) = panel(setup.eut, 10, 30), _on_a_pair(setup.eut)
    yield from (*at.remarks, Remark(text), _input_leads_only("Z2"))
    settings = replace(at.settings, channels_per_pair=count)
    wave = sine(at.input_uv(180), 10)
    seconds = max(at.seconds_for(5, 10), 25 / at.speed_mm_s)  # 25 mm of chart
    for millivolts, repeat in product(POLARIZATIONS_MV, REPEATS):
        direct = Step(wave, settings, seconds, polarization_mv=millivolts, repeat=repeat)
        through = replace(direct, route=(routes.DIVIDER, routes.SERIES))
        inputs = (
            through.read(measurands.SINE_AMPLITUDE),
            direct.read(measurands.SINE_AMPLITUDE),
            Impedance(routes.SERIES, 10),
        )
        label = polarized(point((wave.amplitude_uv, "µV"), (10, "Hz")), millivolts)
        yield Check(INPUT_IMPEDANCE, label, at_least(1), inputs, repeat=repeat)


# 5.3.11

COMMON_UV = 400_000
BALANCED, UNBALANCED = 1e4, 200  # the least ratios


def _rejection(residual_uv: Number, applied_uv: Number) -> Number:
    return applied_uv / residual_uv


CMRR = Quantity("cmrr", Text("Common-mode rejection, balanced"), "", _rejection, "U / (h × Sn)")
CMRR_UNBALANCED = replace(
    CMRR, key="cmrr_unbalanced", label=Text("Common-mode rejection, unbalanced")
)


def _common_signal(at: Panel, least: float, hz: float) -> Stimulus:
    """400 mV, or less where a finer sensitivity would draw the limit beyond the pen's travel."""
    too_tall = COMMON_UV / least / at.sensitivity_uv_mm > TRAVEL_MM
    return sine(at.input_uv(COMMON_UV) if too_tall else COMMON_UV, hz)


def common_mode(setup: Setup) -> Iterator[Check | Remark]:
    eut, hz = setup.eut, setup.eut.mains_frequency
    if not holds(eut, hz):
        # The filter before the converter hides part of the residual. What is left can still fail.
        text = Text(
            "5.3.11: a sample rate of {rate} is too low to show all of a residual at {frequency}.",
            rate=figure(eut.sample_rate or 0, "Hz"),
            frequency=figure(hz, "Hz"),
        )
        yield Remark(text, "deviation", blocks="verdict")
        if 2 * hz >= (eut.sample_rate or 0):
            return
    fine, coarse = panel(eut, 5, 15), panel(eut, 100, 15)
    yield from (*fine.remarks, *coarse.remarks, _input_leads_only(Text("The unbalance network")))
    residual = measurands.residual(hz)
    for repeat in REPEATS:
        balanced, unbalanced = (
            Step(_common_signal(at, least, hz), at.settings, 1, route=route, repeat=repeat)
            for at, least, route in (
                (fine, BALANCED, (routes.COMMON_MODE,)),
                (coarse, UNBALANCED, (routes.COMMON_MODE, routes.UNBALANCE)),
            )
        )
        witness = Witness(unbalanced.read(residual), least=15 * coarse.scale, conclusive=False)
        for quantity, step, least in (
            (CMRR, balanced, BALANCED),
            (CMRR_UNBALANCED, unbalanced, UNBALANCED),
        ):
            assert step.stimulus
            yield Check(
                quantity,
                point((step.stimulus.amplitude_uv / 1e3, "mV"), (hz, "Hz")),
                at_least(least),
                (step.read(residual), AppliedAmplitude(step)),
                repeat=repeat,
                witness=witness,
                pickup=replace(step, stimulus=None, repeat=1).read(residual),
            )


# 5.3.15

CROSSTALK_HZ = (10, 20, 30, 40)
WITNESSES = 3  # driven channels that are read: enough to outvote a dead one
# The limit is a trace of 20 mm, which may be all the travel that a pen has.
AT_THE_STOPS = Text(
    "If the pen that has its own sensitivity reaches the end of its travel, read it at a coarser "
    "sensitivity and type the size with the unit µV."
)


def _coupling(induced_uv: Number, applied_uv: Number) -> Number:
    return induced_uv / applied_uv * 100


CROSSTALK = Quantity("crosstalk", Text("Crosstalk"), "%", _coupling, "hi × Si / Uin × 100")


def crosstalk(setup: Setup) -> Iterator[Check | Remark]:
    eut = setup.eut
    if len(eut.channels) < 2:
        yield Remark(Text("5.3.15: the EUT has one channel, so there is no crosstalk to test."))
        return
    others, own = panel(eut, 200, 30), panel(eut, 1, 30)
    yield from (*others.remarks, *own.remarks)
    frequencies = [hz for hz in CROSSTALK_HZ if holds(eut, hz)]
    yield from (not_held(eut, "5.3.15", hz, "verdict") for hz in CROSSTALK_HZ[len(frequencies) :])
    text = Text("5.3.15: tests at 10, 20, 30 and 40 Hz replace the sweep by hand.")
    yield Remark(text, "deviation")
    hints = (AT_THE_STOPS,) if eut.source.lengths else ()
    for number, channel in enumerate(eut.channels, start=1):
        settings = others.settings
        if eut.source.scaled:
            settings = replace(settings, singled_out=(channel, own.sensitivity_uv_mm))
        route = (routes.DIVIDER, routes.grounded(number))
        driven = (*eut.channels[number:], *eut.channels[: number - 1])[:WITNESSES]
        for hz, repeat in product(frequencies, REPEATS):
            step = Step(
                sine(1000, hz),
                settings,
                others.seconds_for(5, hz),
                route=route,
                repeat=repeat,
                instructions=hints,
            )
            yield Check(
                CROSSTALK,
                figure(hz, "Hz"),
                at_most(2),
                (step.read(measurands.residual(hz), (channel,)), AppliedAmplitude(step)),
                repeat=repeat,
                witness=Witness(step.read(measurands.SINE_AMPLITUDE, driven), 100, conclusive=True),
            )


# 5.4


def _current_ua(step_uv: Number, resistance_ohm: Number) -> Number:
    return (step_uv if value_of(step_uv) >= 0 else -step_uv) / resistance_ohm


PATIENT_CURRENT = Quantity(
    "patient_current", Text("Current in the patient circuit"), "µA", _current_ua, "h × Sn / R8"
)


def patient_current(setup: Setup) -> Iterator[Check | Remark]:
    at = panel(setup.eut, 100, 15)
    yield from (*at.remarks, _input_leads_only("R8"))
    closed, opened = (routes.PATIENT_RESISTOR, routes.SHORTED), (routes.PATIENT_RESISTOR,)
    for repeat in REPEATS:
        step = Step(None, at.settings, 3, route=closed, repeat=repeat, switch=Switch(route=opened))
        inputs = (step.read(measurands.BASELINE_STEP), Impedance(routes.PATIENT_RESISTOR))
        yield Check(PATIENT_CURRENT, "5 kΩ", at_most(0.1), inputs, repeat=repeat)
