"""A step's channels are measured together, and a step may draw on the run's others."""

from dataclasses import replace

import numpy as np
import pytest

import eegbench_sequences as seq
from eegbench.planning.programme import NumberedStep, Wanted
from eegbench.readouts.samples.measuring.registry import estimate, estimate_step
from eegbench.readouts.samples.source import Estimates
from eegbench_sequences import measurands as m
from tests.readouts.samples.measuring.signals import Amplifier

AMP = Amplifier(hum=1, step=0.1)
WAVES = [
    (m.SINE_AMPLITUDE, "sine", 10, 2),
    (m.cycles(1), "sine", 10, 2),
    (m.cycles(1), "square", 1, 4),
    (m.STEP_HEIGHT, "square", 5, 2),
    (m.STEP_HEIGHT, "square", 1, 4),
    (m.OVERSHOOT_SPAN, "square", 10, 2),
    (m.TIME_CONSTANT, "square", 0.1, 16),
    (m.residual(10), "sine", 10, 2),
]


def channel(shape, hertz, seconds, seed, size=100, **traits):
    """In the same phase for every seed, which draws only the noise."""
    amp = replace(AMP, **traits)
    clean = getattr(replace(amp, noise=0, hum=0, step=0, offset=0), shape)
    wave = clean(size, hertz, seconds, np.random.default_rng(5)).samples_uv
    return amp.record(wave, np.random.default_rng(seed))


@pytest.mark.parametrize(
    ("what", "shape", "hertz", "seconds"), WAVES, ids=lambda x: getattr(x, "name", x)
)
def test_each_channel_keeps_its_own_value_or_flaw(what, shape, hertz, seconds):
    odd = [
        {"size": 88},
        {"size": -100},
        {"size": 5},
        {"size": 0},
        {"size": 0, "noise": 0, "hum": 0},
        {"hum": 15},
        {"noise": 3},
        {"bandwidth": 20},
        {"time_constant": 0.75},
        {"time_constant": 0.3},
    ]
    traits = [{}] * 6 + odd
    traces = {str(n): channel(shape, hertz, seconds, n, **each) for n, each in enumerate(traits)}
    if what.key != "residual":
        traces["other clock"] = channel(shape, 1.02 * hertz, seconds, 20)
        samples = traces["0"].samples_uv
        later = np.arange(samples.size) > 0.57 * samples.size
        traces["fades"] = replace(traces["0"], samples_uv=40 + (samples - 40) * (1 - 0.4 * later))
        traces["clips"] = replace(traces["0"], samples_uv=np.minimum(samples, 70))
    together = estimate_step(None, dict.fromkeys(traces, (what,)), traces.get)
    for name, trace in traces.items():
        found, alone = together[what.name, name], estimate(what, trace)
        assert found.flaw == alone.flaw, name
        if alone.value is not None:
            doubt = 2 * np.hypot(alone.noise, alone.resolution)
            assert found.value == pytest.approx(alone.value, abs=doubt), name


def noise_between(before, after, level=40.0):
    """The reading of a trace that rests on one code, between two steps with these traces."""
    settings = seq.Settings(1, 70)
    steps = [
        NumberedStep(n, seq.Step(wave, settings, 2, repeat=n), (), (Wanted(what, ("C3",), False),))
        for n, (wave, what) in enumerate([
            (seq.square(100, 5), m.STEP_HEIGHT),
            (None, m.NOISE_SPAN),
            (seq.sine(100, 30), m.SINE_AMPLITUDE),
        ])
    ]  # fmt: skip
    traces = [before, replace(before, samples_uv=np.full(2560, level)), after]
    return Estimates(steps, lambda each, _: traces[each.number]).reading(
        steps[1], m.NOISE_SPAN, "C3"
    )


def neighbours(**traits):
    traits = {"hum": 0, "noise": 0.1, "step": 1.0} | traits
    return channel("square", 5, 2, 0, **traits), channel("sine", 30, 2, 1, **traits)


@pytest.mark.parametrize("stated", [1.0, 0.0], ids=["as the file says", "as the samples show"])
def test_a_live_channel_on_one_code_has_at_most_one_step_of_noise(stated):
    reading = noise_between(*(replace(each, step_uv=stated) for each in neighbours()))
    assert (reading.value, reading.upper_bound) == (1.0, True)


@pytest.mark.parametrize("low_pass", [15, 30])
def test_slow_edges_on_both_sides_are_not_noise(low_pass):
    wave = channel("square", 5, 2, 0, 200, hum=0, noise=0.05, step=0.5, low_pass=low_pass)
    assert noise_between(wave, wave).upper_bound


def test_one_code_is_a_flat_trace_without_that_evidence():
    before, after = neighbours()
    dead = replace(after, samples_uv=np.full(512, 40.0))
    assert noise_between(before, dead).flaw == "flat"
    assert noise_between(before, after, level=900).flaw == "flat"
    assert noise_between(*neighbours(noise=2)).flaw == "flat"
    assert noise_between(*neighbours(noise=2, rate=2000)).flaw == "flat"


def test_a_slow_square_of_the_run_shows_the_gain_for_a_fast_one():
    traits = {"low_pass": 30, "low_order": 4, "time_constant": 0.1}
    waves = {10: channel("square", 10, 2, 0, **traits), 1: channel("square", 1, 6, 1, **traits)}

    def height(slow_low_pass):
        steps = [
            NumberedStep(hertz, seq.Step(seq.square(100, hertz), seq.Settings(0.1, cut), 2), (), ())
            for hertz, cut in ((10, 30), (1, slow_low_pass))
        ]
        return Estimates(steps, lambda each, _: waves[each.number]).reading(
            steps[0], m.STEP_HEIGHT, ""
        )

    assert height(30).value == pytest.approx(100, abs=min(1, 2 * height(30).resolution))
    assert height(30).resolution < height(70).resolution / 2


def test_a_standard_brings_its_own_estimator():
    def crest_factor(trace, part):
        level = trace.samples_uv - trace.samples_uv.mean()
        return seq.estimating.Reading(np.abs(level).max() / level.std())

    what = m.Measurand("crest_factor", "", seq.Text("Crest factor"))
    traces = {"C3": channel("sine", 5, 2, 0, hum=0, noise=0), "C4": seq.Trace(np.zeros(512), 256)}
    own = {what.key: seq.estimating.Estimator(crest_factor)}
    readings = estimate_step(None, dict.fromkeys(traces, (what,)), traces.get, own)
    assert readings[what.name, "C3"].value == pytest.approx(2**0.5, rel=0.005)
    assert readings[what.name, "C4"].flaw == "flat"
    with pytest.raises(seq.InputError, match="crest_factor"):
        estimate(what, traces["C3"])
