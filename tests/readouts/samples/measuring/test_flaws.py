"""A trace that cannot be measured gives its flaw and no value, and a sound one gives no flaw."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegbench.procedure.settings import Settings
from eegbench.procedure.step import Step, square
from eegbench.readouts.reading import Trace
from eegbench.readouts.samples.measuring.registry import estimate
from eegbench_sequences import measurands as m
from tests.readouts.samples.measuring.signals import Amplifier

AMP = Amplifier(step=0.1)
SIGNALS = {
    m.SINE_AMPLITUDE: lambda rng, size=100: AMP.sine(size, 10, 6, rng),
    m.cycles(1): lambda rng, size=100: AMP.square(size, 1, 6, rng),
    m.STEP_HEIGHT: lambda rng, size=100: AMP.square(size, 5, 6, rng),
    m.OVERSHOOT_SPAN: lambda rng, size=100: AMP.square(size, 1, 6, rng),
    m.TIME_CONSTANT: lambda rng, size=100: AMP.square(size, 0.1, 22, rng),
    m.eeg7_amplitude("1-20"): lambda rng, size=100: AMP.eeg7(1.5 * size, 1, 10, rng),
}
QUIET = [
    *(m.NOISE_SPAN, m.OTHER_DEFLECTION, m.WANDER, m.DRIFT, m.noise_section(2), m.residual(10)),
    *(m.deflections_over(4), m.deflections_per_second_over(2), m.BASELINE_STEP),
]
EVERY = [*SIGNALS, *QUIET, m.POLARITY, m.EEG7_SHAPE]


def each(measurands):
    return pytest.mark.parametrize("what", measurands, ids=lambda what: what.key)


@pytest.fixture
def rng():
    return np.random.default_rng(2)


def flaw(what, trace, samples=None):
    reading = estimate(what, trace if samples is None else replace(trace, samples_uv=samples))
    assert (reading.value is None) == (reading.flaw is not None)
    return reading.flaw


@each(EVERY)
def test_flat_and_empty_traces(what):
    assert flaw(what, Trace(np.full(2560, 7.0), 256)) == "flat"
    assert flaw(what, Trace(np.full(2560, 3200.0), 256, 0.1, (-3200, 3200))) == "clipped"
    assert flaw(what, Trace(np.empty(0), 256)) == "too_short"


@each(QUIET)
@pytest.mark.filterwarnings("error")
def test_a_quiet_channel_on_one_code_reads_a_step_at_most(what):
    reading = estimate(what, Trace(np.full(2560, 7.0), 256, 0.5, quiet=True))
    assert reading.value <= 0.5 and (reading.upper_bound or reading.value < 1e-9)


@each(SIGNALS)
def test_noise_alone_is_no_signal(what, rng):
    assert flaw(what, SIGNALS[what](rng)) is None
    assert flaw(what, SIGNALS[what](rng, 0)) == "no_signal"


def test_one_wave_is_not_taken_for_another(rng):
    assert flaw(m.STEP_HEIGHT, AMP.sine(100, 5, 6, rng)) == "no_signal"
    assert flaw(m.TIME_CONSTANT, AMP.sine(100, 0.5, 20, rng)) == "no_signal"
    assert flaw(m.EEG7_SHAPE, AMP.square(100, 5, 10, rng)) == "no_signal"
    assert flaw(m.EEG7_SHAPE, AMP.square(100, 1, 10, rng)) in ("no_signal", "too_short")


@each(SIGNALS)
@pytest.mark.parametrize("stated", [True, False], ids=["at the file's range", "inside it"])
def test_clipping(what, stated, rng):
    trace = SIGNALS[what](rng)
    top = round(40 + 0.7 * (trace.samples_uv.max() - 40))
    trace = replace(trace, range_uv=(-3200, top if stated else 3200))
    assert flaw(what, trace, np.minimum(trace.samples_uv, top)) == "clipped"


@each([*SIGNALS, m.NOISE_SPAN])
def test_a_range_that_was_fitted_to_the_samples_is_no_clipping(what, rng):
    trace = SIGNALS[what](rng) if what in SIGNALS else AMP.record(np.zeros(2560), rng)
    fitted = replace(trace, range_uv=(trace.samples_uv.min(), trace.samples_uv.max()))
    assert flaw(what, fitted) is None


@each([*SIGNALS, *QUIET])
@pytest.mark.parametrize("where", [slice(-200, None), slice(200), slice(700, 760)], ids=str)
@pytest.mark.parametrize("filler", ["zero", "held", "nan"])
def test_padding_is_left_out_of_a_wave_and_gives_noise_no_value(what, where, filler, rng):
    trace = SIGNALS[what](rng) if what in SIGNALS else AMP.record(np.zeros(2560), rng)
    samples = trace.samples_uv.copy()
    samples[where] = {"zero": 0.0, "held": samples[where][0], "nan": np.nan}[filler]
    reading = estimate(what, replace(trace, samples_uv=samples))
    if what in QUIET or reading.flaw:
        assert reading.flaw in ("padded", "clipped" if filler == "held" else "padded")
        assert what in QUIET or what == m.TIME_CONSTANT or filler == "held"
    else:
        assert reading.value == pytest.approx(estimate(what, trace).value, rel=0.01)
        assert reading.lost_samples == pytest.approx(samples[where].size, abs=2)


@pytest.mark.parametrize("noise", [0.1, 0.15, 0.2])
def test_a_quiet_decay_may_come_to_rest(noise, rng):
    since = np.arange(14 * 256) / 256 + 1.5
    wave = 200 * np.exp(-(since % 2.5) / 0.3) * (-1) ** (since // 2.5)
    samples = np.round(wave + rng.normal(0, noise, wave.size))
    reading = estimate(m.TIME_CONSTANT, Trace(samples, 256, 1.0))
    assert reading.value == pytest.approx(0.3, rel=0.02)


def quiet_cases(seed):
    """Sound channels whose noise is under a step or a few, at the standards' points."""
    rng = np.random.default_rng(seed)
    step = rng.choice([0.05, 0.4, 0.5, 1.0])
    amp = Amplifier(
        rate=rng.choice([200, 256, 500, 2000]),
        time_constant=rng.choice([0.1, 0.3, 1.0, 2.0]),
        low_pass=rng.choice([15, 30, 70]),
        low_order=rng.choice([1, 2, 4]),
        noise=step
        * rng.choice([0, rng.uniform(0.05, 1) / (0.3 if step < 0.1 else 1)], p=[0.15, 0.85]),
        offset=rng.choice([0, rng.uniform(-50, 50)]),
        step=step,
    )
    size = rng.choice([25, 50, 100, 200])
    yield (
        m.SINE_AMPLITUDE,
        amp.sine(size, (hertz := rng.choice([0.14, 1, 1.5, 10])), 4 / hertz, rng),
    )
    yield m.STEP_HEIGHT, replace(amp, low_pass=max(amp.low_pass, 30)).square(size, 5, 2, rng)
    yield m.STEP_HEIGHT, amp.square(size, 1, 3.2, rng)
    yield m.STEP_HEIGHT, replace(amp, time_constant=None).square(size, 1, 3.2, rng)
    yield m.TIME_CONSTANT, amp.square(100, 0.1, 16, rng)
    noise = replace(amp, settling=rng.uniform(0, 1)).record(np.zeros(int(10 * amp.rate)), rng)
    yield m.NOISE_SPAN, replace(noise, quiet=True)


@pytest.mark.parametrize("count", [40, pytest.param(1500, marks=pytest.mark.exhaustive)])
def test_a_quiet_channel_is_neither_clipped_nor_padded(count):
    flaws = [
        (seed, number, found)
        for seed in range(count)
        for number, (what, trace) in enumerate(quiet_cases(seed))
        if (found := flaw(what, trace))
    ]
    assert not flaws


def test_a_quiet_square_may_lie_on_the_limits_of_a_fitted_range(rng):
    samples = Amplifier(time_constant=None, low_pass=None, noise=0.25, offset=0, step=1)
    trace = samples.square(100, 1, 6, rng)
    fitted = replace(trace, range_uv=(-51, 51))
    assert estimate(m.STEP_HEIGHT, fitted).value == pytest.approx(100, abs=0.1)
    assert flaw(m.STEP_HEIGHT, replace(trace, range_uv=(-40, 40)), trace.samples_uv.clip(-40, 40))


@pytest.mark.parametrize("held", [0, 40], ids=["zeros", "held"])
def test_filler_in_a_quiet_wave(held, rng):
    trace = Amplifier(noise=0.1, step=0.5).sine(100, 3, 6, rng)
    samples = trace.samples_uv.copy()
    start = 700 + int(np.argmin(np.abs(samples[700:] - 40)))
    samples[start : start + 100] = held
    reading = estimate(m.SINE_AMPLITUDE, replace(trace, samples_uv=samples))
    assert (reading.value, reading.lost_samples) == (
        pytest.approx(100, abs=0.2),
        pytest.approx(100, abs=2),
    )


def test_a_loss_does_not_hide_a_change_of_gain(rng):
    samples = AMP.sine(100, 10, 6, rng).samples_uv
    samples[1000:1030], samples[1030:] = 0, 40 + 0.9 * (samples[1030:] - 40)
    assert flaw(m.SINE_AMPLITUDE, Trace(samples, 256, 0.1)) == "unsteady"


@pytest.mark.parametrize(("size", "expected"), [(2, "too_coarse"), (25, "too_coarse"), (500, None)])
def test_a_signal_of_few_steps_is_no_fault_of_the_channel(size, expected, rng):
    trace = Amplifier(step=12).square(size, 5, 2, rng)
    assert estimate(m.STEP_HEIGHT, trace, Step(square(size, 5), Settings(), 2)).flaw == expected


def test_mostly_padding_is_not_low_noise(rng):
    samples = np.zeros(2560)
    samples[:40] = rng.normal(0, 0.3, 40)
    assert flaw(m.NOISE_SPAN, Trace(samples, 256)) == "padded"


@pytest.mark.parametrize("step", [0.1, 0.25, 0.5])
def test_quiet_noise_on_a_coarse_converter_is_not_padding(step, rng):
    trace = Amplifier(rate=512, noise=0.15, step=step).record(np.zeros(60 * 512), rng)
    assert flaw(m.NOISE_SPAN, trace) is None


@each(SIGNALS)
@pytest.mark.parametrize("change", ["gain", "stops", "samples lost"])
def test_a_signal_that_changes_part_way(what, change, rng):
    trace = SIGNALS[what](rng)
    samples, middle = trace.samples_uv.copy(), trace.samples_uv.size * 4 // 7
    if change == "samples lost":
        samples = np.delete(samples, slice(middle, middle + (400 if samples.size > 5000 else 13)))
    elif change == "gain":
        samples[middle:] = 40 + 0.6 * (samples[middle:] - 40)
    else:
        samples[middle:] = SIGNALS[what](rng, 0).samples_uv[middle:]
    if (what.key, change) == ("cycles", "gain"):  # which leaves the period as it was
        assert estimate(what, replace(trace, samples_uv=samples)).value == pytest.approx(1, 1e-3)
    elif (reading := estimate(what, replace(trace, samples_uv=samples))).value:
        assert (change, reading.lost_samples) == ("samples lost", 13)
        assert reading.value == pytest.approx(estimate(what, trace).value, rel=0.01)
    else:
        assert reading.flaw in ("unsteady", "padded")


@pytest.mark.parametrize(
    ("what", "kind", "hertz", "seconds"),
    [
        (m.SINE_AMPLITUDE, "sine", 1, 1.2),
        (m.STEP_HEIGHT, "square", 40 * 1.5, 2),
        (m.cycles(1), "square", 0.1, 8),
        (m.TIME_CONSTANT, "square", 2.3, 5),
        (m.EEG7_SHAPE, "eeg7", 0.5, 3),
        (m.WANDER, "sine", 1, 5),
        (m.noise_section(1), "sine", 1, 0.9),
    ],
    ids=lambda each: getattr(each, "key", each),
)
def test_too_little_to_measure(what, kind, hertz, seconds, rng):
    assert flaw(what, getattr(AMP, kind)(100, hertz, seconds, rng)) == "too_short"


def odd_trace(seed):
    rng = np.random.default_rng(seed)
    count = int(np.exp(rng.uniform(1, 8)))
    turns = np.arange(count) * np.exp(rng.uniform(-8, 0)) + rng.random()
    parts = [
        np.sin(2 * np.pi * turns),
        np.sign(np.sin(2 * np.pi * turns)),
        turns % 1,
        np.arange(count) > rng.integers(count),
        rng.random(count) < 0.01,
        np.cumsum(rng.normal(size=count)) / 10,
        rng.normal(size=count) * 0.03,
    ]
    samples = np.exp(rng.uniform(-3, 12)) * (rng.normal(size=7) * (rng.random(7) < 0.35)) @ parts
    step = rng.choice([0, 0.1, 5])
    rate = float(rng.choice([1, 12.8, 100, 128, 256, 2048]))
    return Trace(np.round(samples / step) * step if step else samples, rate, step)


def assert_value_or_flaw(seed):
    trace = odd_trace(seed)
    for what in (*EVERY, m.evoked_latency("N1"), m.EVOKED_SHAPE):
        reading = estimate(what, trace, ("P1", "N1", "P2"))
        if reading.flaw is None:
            numbers = [reading.value, reading.noise, reading.resolution, *np.ravel(reading.points)]
            assert np.isfinite(numbers).all() and min(numbers[:3]) >= 0, what.key


@pytest.mark.filterwarnings("error")
@given(st.integers(0, 2**32))
def test_any_trace_gives_finite_numbers_or_a_flaw(seed):
    assert_value_or_flaw(seed)


@pytest.mark.exhaustive
@pytest.mark.filterwarnings("error")
def test_many_odd_traces():
    for seed in range(3000):
        assert_value_or_flaw(seed)


@pytest.mark.parametrize("step_uv", [0.25, 0.5, 1.0])
def test_a_quiet_rest_before_a_jump_is_neither_a_rail_nor_filler(step_uv, rng):
    times = np.arange(750) / 250 - 1
    for level_uv in np.linspace(0, step_uv, 12):
        jump = -100 * np.exp(-times / 0.3) * (times > 0)
        samples = np.round((jump + rng.normal(level_uv, 0.03, 750)) / step_uv) * step_uv
        assert estimate(m.POLARITY, Trace(samples, 250, step_uv)).value == 1
        assert flaw(m.BASELINE_STEP, Trace(samples, 250, step_uv)) != "clipped"


def test_noise_of_a_step_may_rest_on_a_slow_crest(rng):
    turns = 2 * np.pi * 0.14 * np.arange(3500) / 100
    samples = np.round(400 * np.cos(turns) + rng.normal(0, 0.8, turns.size))
    samples[351:364] = -399
    assert flaw(m.SINE_AMPLITUDE, Trace(samples, 100, 1.0)) is None


@pytest.mark.parametrize("hertz", [3, 5])
def test_a_square_that_has_become_spikes_gives_no_step_height(hertz, rng):
    amp = Amplifier(rate=512, time_constant=0.03, high_order=2, low_pass=30)
    assert flaw(m.STEP_HEIGHT, amp.square(100, hertz, 5, rng)) == "too_short"
