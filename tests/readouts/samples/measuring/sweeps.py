"""Random cases with a known truth. Run as a module, it prints the manual's table.

Signals are 100 to 200 µV at 200 to 1024 samples/s, with 0.3 µV rms of noise, up to 5 µV peak of hum
and an offset. All pass through a high-pass of 0.3 or 1 s, and most through a Butterworth low-pass
of 30 or 70 Hz and order 1, 2 or 4. Unusual filters are a notch, a second-order high-pass or a
further pole.

"Any low-pass" is designed at random by SciPy, from 30 to 100 Hz with at most 0.05 dB of ripple. It
is a Butterworth, Bessel, Chebyshev or elliptic filter up to order 8, or a FIR filter up to 0.5 s
long. "In a run" adds a 1 Hz square of 3.2 s, as JJG 954 applies.

Sines run from 0.5 to 75 Hz, and squares from 1 to 10 Hz. Time constants run from 0.03 s (behind
70 Hz only) to 2 s, and their errors are those beyond one sample. JJG 954 records sines for 1.5 s,
5 Hz squares for 2 s and decays for 11 to 12 s. R 89's shortest sines last 0.5 s.
"""

import sys
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.optimize import brentq

from eegbench.readouts.reading import Reading
from eegbench.readouts.samples.measuring.registry import estimate, estimate_step, fit_squares
from eegbench_sequences import measurands as m
from tests.readouts.samples.measuring.low_passes import random_low_pass
from tests.readouts.samples.measuring.signals import Amplifier, eeg7_points

RATES = (200, 250, 256, 500, 512, 1000, 1024)


@dataclass(frozen=True)
class Case:
    reading: Reading
    truth: float
    about: object
    allowance: float = 0.0  # on top of a relative tolerance

    @property
    def error(self):
        assert self.reading.value is not None, self
        return self.reading.value - self.truth

    @property
    def relative(self):
        return max(abs(self.error) - self.allowance, 0) / self.truth

    @property
    def expanded(self):
        return 2 * np.hypot(self.reading.noise, self.reading.resolution)


def amplifier(rng, **fixed):
    """0.3 µV rms of noise, up to 5 µV of hum, an offset, and some settling left over."""
    drawn = Amplifier(
        rate=float(rng.choice(RATES)),
        time_constant=float(rng.choice([0.3, 1.0])),
        low_pass=float(rng.choice([30, 70])),
        low_order=int(rng.choice([1, 2, 4])),
        hum=rng.uniform(0, 5),
        hum_hz=rng.choice([50, 60]) + rng.uniform(-0.1, 0.1),
        offset=rng.uniform(-500, 500),
        settling=rng.uniform(-5, 5),
        step=float(rng.choice([0, 0.1])),
    )
    return replace(drawn, **fixed)


def _sine(rng, seconds):
    amp, size = amplifier(rng), rng.uniform(100, 200)
    hertz = np.exp(rng.uniform(np.log(max(0.5, 3 / seconds)), np.log(75)))
    hertz += max(3, 4 / seconds) * (
        abs(hertz - amp.hum_hz) < 2 / seconds
    )  # no fit can part the two
    return amp.sine(size, hertz, seconds, rng), size, hertz, amp


def sine_amplitude(rng, seconds=20):
    trace, size, hertz, amp = _sine(rng, seconds)
    return Case(estimate(m.SINE_AMPLITUDE, trace), size, (hertz, amp))


def sine_period(rng, seconds=20):
    trace, _, hertz, amp = _sine(rng, seconds)
    return Case(estimate(m.cycles(1), trace), 1 / hertz, (hertz, amp))


def _square(rng, seconds, **fixed):
    amp, size = amplifier(rng, **fixed), rng.uniform(100, 200)
    hertz = rng.choice([h for h in (1, 2, 2.5, 5, 10) if h * seconds > 3])
    hertz *= rng.choice([1, rng.uniform(0.9, 1.1)])
    return amp.square(size, hertz, seconds, rng), size, hertz, amp


def step_height(rng, seconds=20, **fixed):
    trace, size, hertz, amp = _square(rng, seconds, **fixed)
    return Case(estimate(m.STEP_HEIGHT, trace), size, (hertz, amp))


def height_in_a_run(trace, slow):
    """With a slow square wave through the same filters."""
    wanted = {"C3": [m.STEP_HEIGHT]}
    return estimate_step(None, wanted, lambda _: trace, slower=fit_squares({"C3": slow}).get)[
        "step_height", "C3"
    ]


def behind_any_low_pass(rng, hertz, seconds, size=100, *, in_a_run=False):
    amp = amplifier(rng, low_pass=None)
    low_pass, clock = random_low_pass(rng, amp.rate), rng.choice([1, rng.uniform(0.97, 1.03)])
    trace = low_pass.square(amp, size, hertz * clock, seconds, rng)
    slow = low_pass.square(amp, 100, clock, 3.2, rng) if in_a_run else None
    return Case(height_in_a_run(trace, slow), size, (hertz * clock, low_pass, amp))


def digital_step_height(rng):
    return step_height(rng, kind=str(rng.choice(["iir", "fir"])))


def unusual_step_height(rng):
    """Behind filters that the estimator has no model of."""
    oddities = [{"high_order": 2}, {"bandwidth": rng.uniform(20, 100)}, {"notch": 50, "hum": 0}]
    return step_height(rng, 5, **oddities[rng.integers(3)])


def square_period(rng, seconds=20):
    trace, _, hertz, amp = _square(rng, seconds)
    return Case(estimate(m.cycles(1), trace), 1 / hertz, (hertz, amp))


def overshoot_span(rng):
    amp = amplifier(rng, rate=float(rng.choice([500, 1024])), time_constant=None, low_order=2)
    amp = replace(amp, damping=rng.uniform(0.45, 0.9))
    hertz = rng.choice([1, 5, 10]) * rng.choice([1, rng.uniform(0.98, 1.02)])
    # The last edge may still ring, so the peak is taken from the steady response.
    peak = amp.after_edge(np.linspace(0, 0.05, 2000), 0.5 / hertz).max()
    trace = amp.square(100, hertz, 5, rng)
    return Case(estimate(m.OVERSHOOT_SPAN, trace), 200 * peak, (hertz, amp))


def time_constant(rng, order=1, seconds=20):
    constant = rng.choice([0.03, 0.1, 0.3, 1.0, 2.0]) * rng.uniform(0.8, 1.2)
    amp = amplifier(rng, time_constant=constant, high_order=order)
    if constant < 0.05:  # a slower low-pass is of the same order as the decay
        amp = replace(amp, low_pass=70.0, rate=max(amp.rate, 250.0 * order if order > 1 else 0))
    hertz = 0.1 if constant > 0.5 else rng.choice([0.1, 0.25, 0.5])
    bare = replace(amp, low_pass=None)
    start = bare.after_edge(np.zeros(1), 0.5 / hertz)[0]
    truth = brentq(
        lambda t: bare.after_edge(np.array([t]), 0.5 / hertz)[0] - start / np.e, 0, 1.1 * constant
    )
    trace = amp.square(rng.uniform(100, 200), hertz, seconds, rng)
    return Case(estimate(m.TIME_CONSTANT, trace), truth, (hertz, amp), 1 / amp.rate)


def noise_span(rng):
    """The truth is the span that such noise has on average."""
    amp = amplifier(rng, rate=256.0, low_pass=70.0, hum=0, settling=0)
    trace, *others = (amp.record(np.zeros(2560), rng) for _ in range(11))
    usual = np.mean([np.ptp(other.samples_uv) for other in others])
    return Case(estimate(m.NOISE_SPAN, trace), usual, (0, amp))


def residual(rng):
    amp, size, hertz = amplifier(rng), rng.uniform(1, 10), rng.choice([10, 20, 40])
    return Case(estimate(m.residual(hertz), amp.sine(size, hertz, 2, rng)), size, (hertz, amp))


def _eeg7(rng):
    scale, hertz = [(150, 0.5), (300, 1), (50, 3)][rng.integers(3)]
    amp = amplifier(rng, low_pass=70.0 if hertz == 3 else 35.0, low_order=int(rng.choice([1, 2])))
    # Hum must not fall on the twentieth harmonic.
    amp, hertz = replace(amp, hum_hz=50.0), hertz * rng.uniform(0.98, 1.02)
    trace = amp.eeg7(scale * rng.choice([-1, 1]), hertz, 10, rng)
    return trace, *eeg7_points(amp, scale, hertz), (hertz, amp)


def eeg7_amplitude(rng):
    trace, _, levels, about = _eeg7(rng)
    a, b = [(0, 1), (1, 4), (4, 7), (1, 20)][rng.integers(4)]
    return Case(estimate(m.eeg7_amplitude(f"{a}-{b}"), trace), abs(levels[a] - levels[b]), about)


def eeg7_interval(rng):
    trace, times, _, about = _eeg7(rng)
    return Case(estimate(m.eeg7_interval("0-4"), trace), times[4] - times[0], about)


SWEEPS = {
    "Sine amplitude, 20 s": sine_amplitude,
    "Sine amplitude, 1.5 s": lambda rng: sine_amplitude(rng, 1.5),
    "Sine amplitude, 0.5 s": lambda rng: sine_amplitude(rng, 0.5),
    "Sine period, 20 s": sine_period,
    "Step height, 20 s": step_height,
    "Step height, 20 s, digital filters": digital_step_height,
    "Step height, 5 s, unusual filters": unusual_step_height,
    "Step height, 2 s": lambda rng: step_height(rng, 2),
    "Any low-pass, 1 Hz for 3.2 s": partial(behind_any_low_pass, hertz=1, seconds=3.2),
    "Any low-pass, 5 Hz for 2 s": partial(behind_any_low_pass, hertz=5, seconds=2),
    "Any low-pass, 5 Hz for 2 s, in a run": partial(
        behind_any_low_pass, hertz=5, seconds=2, in_a_run=True
    ),
    "The same at 25 µV": partial(behind_any_low_pass, hertz=5, seconds=2, size=25, in_a_run=True),
    "Any low-pass, 10 Hz for 2 s": partial(behind_any_low_pass, hertz=10, seconds=2),
    "Any low-pass, 10 Hz for 2 s, in a run": partial(
        behind_any_low_pass, hertz=10, seconds=2, in_a_run=True
    ),
    "Square period, 20 s": square_period,
    "Square period, 3.2 s": lambda rng: square_period(rng, 3.2),
    "Height with overshoots, 5 s": overshoot_span,
    "Time constant, 20 s": time_constant,
    "Time constant, 12 s": partial(time_constant, seconds=12),
    "Time constant, 20 s, second order": lambda rng: time_constant(rng, 2),
    "Noise span, 10 s, against its mean": noise_span,
    "Residual of 1 to 10 µV, 2 s": residual,
    "EEG-7 amplitudes, 10 s": eeg7_amplitude,
    "EEG-7 time 0-4, 10 s": eeg7_interval,
}


def cases(name, count):
    """At 10 Hz, one case in a hundred may be beyond measuring."""
    drawn = [SWEEPS[name](np.random.default_rng(seed)) for seed in range(count)]
    measured = [case for case in drawn if case.reading.flaw != "too_short"]
    return measured if "10 Hz" in name and len(measured) >= 0.99 * count else drawn


def coverage(drawn):
    return np.mean([abs(case.error) <= case.expanded for case in drawn])


if __name__ == "__main__":
    print("| Quantity | Median error | Worst error | Median U | Within U |\n|---|---|---|---|---|")
    for name in sys.argv[2:] or SWEEPS:
        drawn = cases(name, int(sys.argv[1]) if sys.argv[1:] else 1000)
        errors = [case.relative for case in drawn]
        stated = np.median([case.expanded / case.truth for case in drawn])
        figures = [f"{100 * each:.2g} %" for each in (np.median(errors), max(errors), stated)]
        print("|", " | ".join((name, *figures, f"{100 * coverage(drawn):.0f} %")), "|")
