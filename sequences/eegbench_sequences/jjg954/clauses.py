"""JJG 954-2000, 5.2.4, 5.2.5 and 5.2.7 to 5.2.12. The limits are those of 3.1 to 3.9."""

from collections.abc import Iterator
from dataclasses import replace

from eegbench_sequences import (
    AppliedAmplitude,
    AppliedFrequency,
    Check,
    Limits,
    Mean,
    Number,
    Quantity,
    Remark,
    Setup,
    Step,
    Text,
    Witness,
    as_read,
    at_least,
    at_most,
    decibels,
    error_percent,
    figure,
    gain_change_percent,
    measurands,
    routes,
    sine,
    square,
    within,
)
from eegbench_sequences.available import Filters, blocking_dc, point
from eegbench_sequences.jjg954.panel import LEVEL_UV, filters, make_step


def one_hertz_square(setup: Setup, behind: Filters | None = None) -> Step:
    """Serves 5.2.5, and 5.2.12 without polarization."""
    return make_step(setup.eut, square(LEVEL_UV, 1), 3.2, behind)


# 5.2.4

VOLTAGE_ERROR = Quantity(
    "voltage_error", Text("Voltage error"), "%", error_percent, "(Um − Us) / Us × 100"
)


def voltage(setup: Setup) -> Iterator[Check | Remark]:
    eut = setup.eut
    yield from filters(eut).remarks
    for size_uv, on_paper_uv_mm in ((100, 10), (25, 2), (50, 5), (200, 20)):
        sensitivity = on_paper_uv_mm if eut.source.lengths else 10
        step = make_step(eut, square(size_uv, 5), seconds=2, sensitivity_uv_mm=sensitivity)
        height = step.read(measurands.STEP_HEIGHT)
        label = point((size_uv, "µV"), (5, "Hz"))
        yield Check(VOLTAGE_ERROR, label, within(10), (height, AppliedAmplitude(step)))


# 5.2.5


def _period_error(period_s: Number, applied_hz: Number) -> Number:
    return error_percent(period_s, 1 / applied_hz)


INTERVAL_ERROR = Quantity(
    "interval_error", Text("Time interval error"), "%", _period_error, "(T − Ts) / Ts × 100"
)


def interval(setup: Setup) -> Iterator[Check | Remark]:
    yield from filters(setup.eut).remarks
    step = one_hertz_square(setup)
    period = step.read(measurands.cycles(1))
    yield Check(INTERVAL_ERROR, "1 s", within(5), (period, AppliedFrequency(step)))


# 5.2.7

RESPONSE_DEVIATION = Quantity(
    "response_deviation",
    Text("Deviation from the response at 10 Hz"),
    "%",
    gain_change_percent,
    "(A − A10) / A10 × 100",
)


def frequency_response(setup: Setup) -> Iterator[Check | Remark]:
    widest = filters(setup.eut, low_pass_hz=max(setup.eut.low_pass))
    yield from widest.remarks
    steps = {
        hz: make_step(setup.eut, sine(LEVEL_UV, hz), max(1.5, 3 / hz), widest, tests_filters=True)
        for hz in (1, 5, 10, 20, 30)
    }
    sizes = {
        hz: (step.read(measurands.SINE_AMPLITUDE, tests_filters=True), AppliedAmplitude(step))
        for hz, step in steps.items()
    }
    for hz in (1, 5, 20, 30):
        inputs = (*sizes[hz], *sizes[10])
        yield Check(RESPONSE_DEVIATION, figure(hz, "Hz"), Limits(-30, 5), inputs, curve_hz=hz)


# 5.2.8 and 5.2.9

SPECTRUM_DEVIATION = Quantity(
    "spectrum_amplitude_deviation",
    Text("Spectrum amplitude against the mean of all channels"),
    "%",
    error_percent,
    "(Ai − mean A) / mean A × 100",
)
SPECTRUM_FREQUENCY_ERROR = Quantity(
    "spectrum_frequency_error",
    Text("Spectrum frequency error"),
    "%",
    error_percent,
    "(Fi − Fs) / Fs × 100",
)


def _theta_sine(setup: Setup) -> Step:
    return make_step(setup.eut, sine(LEVEL_UV, 6), seconds=8)


def spectrum_amplitude(setup: Setup) -> Iterator[Check | Remark]:
    if setup.eut.spectrum:
        yield from filters(setup.eut).remarks
        level = _theta_sine(setup).read(measurands.SPECTRUM_LEVEL)
        mean = Mean(level, without_failed="5.2.4")
        yield Check(SPECTRUM_DEVIATION, "6 Hz", within(10), (level, mean))


def spectrum_frequency(setup: Setup) -> Iterator[Check | Remark]:
    if setup.eut.spectrum:
        yield from filters(setup.eut).remarks
        step = _theta_sine(setup)
        peak = step.read(measurands.SPECTRUM_FREQUENCY)
        yield Check(SPECTRUM_FREQUENCY_ERROR, "6 Hz", within(5), (peak, AppliedFrequency(step)))


# 5.2.10

NOISE = Quantity("noise", Text("Noise, peak to peak"), "µV", as_read, "An")


def noise(setup: Setup) -> Iterator[Check | Remark]:
    eut = setup.eut
    yield from filters(eut).remarks
    highest_gain = min(eut.sensitivities, default=1)
    step = make_step(eut, None, seconds=10, sensitivity_uv_mm=highest_gain, tests_filters=True)
    step = replace(step, route=(routes.SHORTED,))
    yield Check(NOISE, "10 s", at_most(5), (step.read(measurands.NOISE_SPAN, tests_filters=True),))


# 5.2.11


def _rejection_db(residual: Number, common: Number, _recorded: Number) -> Number:
    """Formula 8, in which K × Ud is the applied common-mode signal.

    The recorded differential signal does not enter it, but a channel that lacks it gets no result.
    """
    return decibels(common / residual)


CMRR = Quantity(
    "cmrr", Text("Common-mode rejection"), "dB", _rejection_db, "20 lg K + 20 lg (Ud / Uc)"
)


def common_mode(setup: Setup) -> Iterator[Check | Remark]:
    yield from filters(setup.eut).remarks
    differential = make_step(setup.eut, sine(LEVEL_UV, 10), seconds=1.5)
    common = make_step(setup.eut, sine(LEVEL_UV * 10_000, 10), seconds=2)
    common = replace(common, route=(routes.COMMON_MODE,))
    residual = measurands.residual(10)
    witness = None
    if routes.UNBALANCE in setup.routes and routes.METER_OUTPUT not in setup.routes:
        unbalanced = replace(common, seconds=1.5, route=(routes.COMMON_MODE, routes.UNBALANCE))
        witness = Witness(unbalanced.read(residual), least=20, conclusive=False)
    inputs = (
        common.read(residual),
        AppliedAmplitude(common),
        differential.read(measurands.SINE_AMPLITUDE),
    )
    yield Check(CMRR, "1 V, 10 Hz", at_least(80), inputs, witness=witness)


# 5.2.12

POLARIZATION_DEVIATION = Quantity(
    "polarization_deviation",
    Text("Gain change under polarization"),
    "%",
    error_percent,
    "(UE − U0) / U0 × 100",
)


def polarization(setup: Setup) -> Iterator[Check | Remark]:
    behind = blocking_dc(setup.eut, filters(setup.eut))
    yield from behind.remarks
    plain = one_hertz_square(setup, behind)
    for millivolts in (300, -300):
        polarized = replace(plain, polarization_mv=millivolts)
        heights = (polarized.read(measurands.STEP_HEIGHT), plain.read(measurands.STEP_HEIGHT))
        yield Check(POLARIZATION_DEVIATION, f"{millivolts:+} mV", within(5), heights)
