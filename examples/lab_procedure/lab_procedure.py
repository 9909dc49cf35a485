"""A lab's own monthly check. Its points and limits are examples, and come from no standard."""

from collections.abc import Iterator

import eegbench_sequences as seq
from eegbench_sequences import Check, Clause, Quantity, Setup, Step, Text, measurands, routes

GAIN = Quantity("gain_error", Text("Gain error"), "%", seq.error_percent)
NOISE = Quantity("noise", Text("Noise, peak to peak"), "µV", seq.as_read)


def widest(setup: Setup) -> seq.Settings:
    return seq.Settings(max(setup.eut.time_constants), max(setup.eut.low_pass))


def gain(setup: Setup) -> Iterator[Check]:
    for size_uv in (50, 500):
        step = Step(seq.sine(size_uv, 10), widest(setup), seconds=2)
        inputs = (step.read(measurands.SINE_AMPLITUDE), seq.AppliedAmplitude(step))
        yield Check(GAIN, f"{size_uv} µV", seq.within(3), inputs)


def noise(setup: Setup) -> Iterator[Check]:
    step = Step(None, widest(setup), seconds=10, route=(routes.SHORTED,))
    yield Check(NOISE, "10 s", seq.at_most(3), (step.read(measurands.NOISE_SPAN),))


MONTHLY = seq.Standard(
    "monthly",
    "WI-7, edition 2",
    Text("Monthly check of an electroencephalograph"),
    (Clause("1", Text("Gain"), gain), Clause("2", Text("Noise"), noise)),
    conditions=lambda setup: [seq.Condition("temperature", seq.Limits(15, 30))],
    valid_months=1,
)
