"""Sines, squares and decays at the points where a simpler method goes wrong."""

from dataclasses import replace

import numpy as np
import pytest

from eegbench.procedure import measurands as m
from eegbench.procedure.settings import Settings
from eegbench.procedure.step import Step, square
from eegbench.readouts.reading import Trace
from eegbench.readouts.samples.measuring.decay import fitted_time_constant
from eegbench.readouts.samples.measuring.registry import estimate, estimate_step, fit_squares
from tests.readouts.samples.measuring.low_passes import LowPass
from tests.readouts.samples.measuring.signals import Amplifier
from tests.readouts.samples.measuring.sweeps import height_in_a_run


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.mark.parametrize("hertz", [0.5, 1, 10, 40, 50, 60, 200 / 3, 75])
def test_a_sine_on_few_samples_a_cycle(hertz, rng):
    hum = Amplifier(rate=200, hum=3, hum_hz=60 if hertz == 50 else 50)
    trace = hum.sine(100, hertz, 20, rng)
    assert estimate(m.SINE_AMPLITUDE, trace).value == pytest.approx(100, rel=1e-3)
    assert estimate(m.cycles(3), trace).value == pytest.approx(3 / hertz, rel=2e-4)


@pytest.mark.parametrize("hum", [25, 60])
@pytest.mark.parametrize("hum_hz", [50, 60])
def test_hum_that_is_larger_than_the_signal(hum, hum_hz, rng):
    amp = Amplifier(hum=hum, hum_hz=hum_hz)
    sine, square = amp.sine(25, 10, 2, rng), amp.square(25, 5, 2, rng)
    assert estimate(m.SINE_AMPLITUDE, sine).value == pytest.approx(25, rel=0.01)
    assert estimate(m.STEP_HEIGHT, square).value == pytest.approx(25, rel=0.01)
    assert estimate(m.TIME_CONSTANT, amp.square(100, 0.1, 12, rng)).value == pytest.approx(1, 0.02)


def test_droop_is_neither_height_nor_overshoot(rng):
    trace = Amplifier(low_order=1, noise=0).square(100, 1, 20, rng)
    assert np.ptp(trace.samples_uv) > 122
    assert estimate(m.STEP_HEIGHT, trace).value == pytest.approx(100, rel=2e-3)
    assert estimate(m.OVERSHOOT_SPAN, trace).value == pytest.approx(100, rel=5e-3)


@pytest.mark.parametrize("rate", [200, 256, 1000])
@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize("kind", ["analogue", "iir"])
def test_a_plateau_that_never_settles_with_hum_on_its_fifth_harmonic(rate, order, kind, rng):
    amp = Amplifier(rate, 0.3, low_pass=30, low_order=order, kind=kind, hum=3)
    trace, slow = amp.square(100, 10, 20, rng), amp.square(100, 1, 20, rng)
    assert height_in_a_run(trace, slow).value == pytest.approx(100, 5e-3)
    alone = estimate(m.STEP_HEIGHT, trace)
    assert abs(alone.value - 100) < min(0.5, 2 * np.hypot(alone.noise, alone.resolution))


@pytest.mark.parametrize("hertz", [0.2, 1, 2.5, 5.1, 10])
@pytest.mark.parametrize("rate", [128, 256])
def test_an_unfiltered_square_has_no_overshoot(hertz, rate, rng):
    trace = Amplifier(rate, None, low_pass=None, noise=0).square(100, hertz, 20, rng)
    assert estimate(m.STEP_HEIGHT, trace).value == pytest.approx(100, rel=1e-3)
    assert estimate(m.OVERSHOOT_SPAN, trace).value == pytest.approx(100, rel=2e-3)


@pytest.mark.parametrize("hertz", [1, 10])
@pytest.mark.parametrize("overshoot", [0.03, 0.09, 0.11, 0.25])
def test_the_overshoot_of_a_second_order_system(overshoot, hertz, rng):
    damping = -np.log(overshoot) / np.hypot(np.pi, np.log(overshoot))
    trace = Amplifier(1000, 5.0, damping=damping).square(180, hertz, 3, rng)
    height, span = (estimate(what, trace).value for what in (m.STEP_HEIGHT, m.OVERSHOOT_SPAN))
    assert (span - height) / (2 * height) == pytest.approx(overshoot, rel=0.05, abs=0.006)


def test_a_second_order_decay_is_a_crossing_time_and_no_exponential(rng):
    # exp(-x) (cos x - sin x) falls to 1/e at x = 0.3907, and x is t / (0.3 s √2).
    trace = Amplifier(time_constant=0.3, high_order=2).square(100, 0.1, 20, rng)
    crossing = estimate(m.TIME_CONSTANT, trace).value
    assert crossing == pytest.approx(0.3907 * 0.3 * 2**0.5, rel=0.02)
    assert fitted_time_constant(trace, crossing) != pytest.approx(crossing, rel=0.1)


def test_a_decay_that_stops_short_is_extended_and_says_so(rng):
    whole, short = (
        estimate(m.TIME_CONSTANT, Amplifier(time_constant=each).square(100, 0.1, 20, rng))
        for each in (3.0, 8.0)
    )
    assert (whole.value, short.value) == pytest.approx((3, 8), rel=0.02)
    assert short.resolution / 8 > 5 * whole.resolution / 3


def test_the_period_of_a_triangle(rng):
    amp = Amplifier()
    wave = 50 * np.abs(2 * (amp.times(2.2) * 10.2 % 1) - 1)
    assert estimate(m.cycles(10), amp.record(wave, rng)).value == pytest.approx(10 / 10.2, 5e-4)


def test_a_residual_lost_in_noise_is_a_bound_that_holds():
    for seed in range(20):
        trace = Amplifier(noise=1).sine(0.05, 10, 2, np.random.default_rng(seed))
        reading = estimate(m.residual(10), trace)
        assert reading.upper_bound and 0.05 < reading.value < 1.2


def test_a_residual_is_found_on_a_clock_that_is_off(rng):
    samples = Amplifier().sine(4, 10 / 1.08, 10, rng).samples_uv
    reading = estimate(m.residual(10), Trace(samples, 256, time_scale=1.08))
    assert reading.value == pytest.approx(4, rel=0.02) and not reading.upper_bound


@pytest.mark.parametrize(
    ("what", "kind"),
    [(m.SINE_AMPLITUDE, "sine"), (m.STEP_HEIGHT, "square")],
    ids=["sine", "square"],
)
def test_the_points_shown_span_the_value(what, kind, rng):
    reading = estimate(what, getattr(Amplifier(), kind)(100, 5, 2, rng))
    (early, first), (late, second) = reading.points
    assert 0 <= early <= late <= 2 and abs(first - second) == pytest.approx(reading.value)
    assert (first + second) / 2 == pytest.approx(40, abs=5)


def test_a_coarse_converter_is_in_the_uncertainty_until_noise_dithers_it(rng):
    quiet, noisy = (
        estimate(
            m.STEP_HEIGHT, Amplifier(time_constant=None, noise=n, step=2).square(25, 1, 5, rng)
        )
        for n in (0.05, 2)
    )
    assert quiet.resolution == pytest.approx(2 / 6**0.5, rel=0.2)
    assert noisy.resolution < 0.3


@pytest.mark.parametrize("rate", [256, 2000])
@pytest.mark.parametrize("constant", [0.001, 0.003])
def test_a_time_constant_that_the_sampling_or_the_low_pass_hides(rate, constant, rng):
    trace = Amplifier(rate, constant, noise=0.1).square(100, 0.1, 12, rng)
    step = Step(square(100, 0.1), Settings(constant, 70), 12)
    assert estimate(m.TIME_CONSTANT, trace, step).flaw == "too_fast"
    assert estimate(m.TIME_CONSTANT, trace).flaw == "too_fast"


@pytest.mark.parametrize("order", [1, 2, 4])
def test_the_shortest_usual_time_constant_behind_30_hz(order, rng):
    trace = Amplifier(500, 0.03, low_pass=30, low_order=order).square(100, 0.1, 12, rng)
    reading = estimate(m.TIME_CONSTANT, trace)
    assert abs(reading.value - 0.03) < min(0.003, 2 * np.hypot(reading.noise, reading.resolution))


def test_a_dc_coupled_trace_has_no_time_constant(rng):
    trace = Amplifier(time_constant=None).square(100, 0.1, 12, rng)
    assert estimate(m.TIME_CONSTANT, trace).flaw == "no_decay"


@pytest.mark.parametrize(("rate", "hertz"), [(256, 10), (1000, 10), (500, 50), (400, 60)])
@pytest.mark.parametrize(
    "distort",
    [np.abs, lambda x: np.maximum(x, 0), lambda x: x**3 - 0.75 * x],
    ids=["full", "half", "odd"],
)
def test_a_residual_counts_all_that_repeats_with_the_stimulus(rate, hertz, distort, rng):
    amp = Amplifier(rate)
    wave = 400 * distort(np.sin(2 * np.pi * (hertz * amp.times(2) + 0.1)))
    size = 400 * np.ptp(distort(np.linspace(-1, 1, 1001)))
    reading = estimate(m.residual(hertz), amp.record(wave, rng))
    assert 0.84 * size < reading.value < 1.15 * size and not reading.upper_bound


def test_a_rectified_residual_at_half_the_sampling_rate(rng):
    amp = Amplifier(200)
    trace = amp.record(200 * np.cos(2 * np.pi * 100 * amp.times(1)), rng)
    assert estimate(m.residual(50), trace).value == pytest.approx(400, rel=0.01)


@pytest.mark.parametrize("mains", [50, 60.03])
def test_hum_on_a_harmonic_is_not_the_residual(mains, rng):
    trace = Amplifier(hum=30, hum_hz=mains).sine(5, 10, 2, rng)
    assert estimate(m.residual(10), trace).value == pytest.approx(5, rel=0.05)


def test_a_residual_is_found_on_a_clock_that_nothing_has_timed(rng):
    trace = Amplifier().sine(40, 10 / 1.05, 2, rng)
    assert estimate(m.residual(10), trace).value == pytest.approx(40, rel=0.02)


@pytest.mark.parametrize("resonance", [25, 30, 40])
@pytest.mark.parametrize("slow_hz", [0.1, 1])
def test_slow_ringing_is_overshoot_and_no_droop(resonance, slow_hz, rng):
    amp = Amplifier(500, 1.0, low_pass=resonance, damping=0.5)
    peak = replace(amp, time_constant=None).after_edge(np.linspace(0, 0.05, 2000), 0.05).max()
    trace = amp.square(180, 10, 3, rng)
    slow = fit_squares({"C3": amp.square(180, slow_hz, 11, rng)})
    wanted = {"C3": (m.STEP_HEIGHT, m.OVERSHOOT_SPAN)}
    height, span = estimate_step(None, wanted, lambda _: trace, slower=slow.get).values()
    assert span.value == pytest.approx(360 * peak, rel=0.02)
    assert span.value / height.value > 1.2  # the 10 % that R 89 allows


@pytest.mark.parametrize("resonance", [25, 30])
def test_a_resonance_is_told_from_a_flat_filter_without_a_run(resonance, rng):
    amp = Amplifier(500, None, low_pass=resonance, damping=0.48, hum=4)
    peak = amp.after_edge(np.linspace(0, 0.05, 2000), 0.05).max()
    trace = amp.square(180, 10, 3, rng)
    assert estimate(m.STEP_HEIGHT, trace).value == pytest.approx(180, rel=0.005)
    assert estimate(m.OVERSHOOT_SPAN, trace).value == pytest.approx(360 * peak, rel=0.01)


def test_a_gaussian_filter_may_be_a_sharp_one_where_hum_hides_the_fifth_harmonic(rng):
    gaussian = LowPass("Gaussian", lambda hertz: np.exp(-((hertz / 34) ** 2)))
    reading = estimate(
        m.STEP_HEIGHT, gaussian.square(Amplifier(low_pass=None, hum=3), 100, 10, 2, rng)
    )
    assert abs(reading.value - 100) < 2 * np.hypot(reading.noise, reading.resolution)


def test_the_lead_of_a_second_order_high_pass_is_not_all_droop(rng):
    trace = Amplifier(256, 0.1, high_order=2, low_pass=30, noise=0.05).square(100, 3, 2, rng)
    assert estimate(m.STEP_HEIGHT, trace).value == pytest.approx(100, rel=0.01)


@pytest.mark.parametrize(("constants", "least"), [((0.03,), 0.4), ((0.1, 0.3, 1.0), 0.85)])
def test_a_height_behind_a_short_or_second_order_high_pass_is_covered_or_withheld(constants, least):
    rng, misses, count = np.random.default_rng(7), [], 120
    for _ in range(count):
        amplifier = Amplifier(
            rate=rng.choice([200, 256, 500, 1000]),
            time_constant=(constant := rng.choice(constants)),
            high_order=2 if constant > 0.03 else int(rng.choice([1, 2])),
            low_pass=rng.choice([15, 30, 70]),
            low_order=int(rng.choice([1, 2, 4])),
        )
        found = estimate(m.STEP_HEIGHT, amplifier.square(100, rng.choice([1, 2.5, 5, 10]), 4, rng))
        if found.value is not None:
            misses.append(abs(found.value - 100) / (2 * np.hypot(found.noise, found.resolution)))
    assert len(misses) >= least * count
    assert np.mean(np.array(misses) <= 1) >= 0.85
    assert max(misses) < 3
