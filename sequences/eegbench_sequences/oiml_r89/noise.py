"""5.3.14: the intrinsic noise, referred to the input."""

from collections.abc import Iterator

from eegbench_sequences import (
    INFO,
    Check,
    Quantity,
    Remark,
    Setup,
    Step,
    Text,
    as_read,
    at_most,
    figure,
    measurands,
    routes,
)
from eegbench_sequences.oiml_r89.panel import REPEATS, RULER_MM, panel
from eegbench_sequences.oiml_r89.screen import displayed

OTHER_UV = 1.5

OVER_4 = Quantity(
    "deflections_over_4uv", Text("Deflections over 4 µV in 60 s"), "count", as_read, "counted"
)
OVER_2 = Quantity(
    "deflections_over_2uv",
    Text("Most deflections over 2 µV in any second"),
    "count",
    as_read,
    "counted",
)
OTHER = Quantity(
    "other_deflection", Text("Largest of the other deflections"), "µV", as_read, "hn × Sn"
)
SPAN = Quantity("noise", Text("Noise, peak to peak"), "µV", as_read, "hn × Sn")
SECTION = Quantity("noise_section", Text("Noise in a section of 1 s"), "µV", as_read, "hn × Sn")
WANDER = Quantity("wander", Text("Wander of the baseline"), "µV", as_read, "hn × Sn")

# The three requirements, then what the procedure measures without a limit.
RESULTS = (
    (OVER_4, "60 s", at_most(1), measurands.deflections_over(4)),
    (OVER_2, "1 s", at_most(1), measurands.deflections_per_second_over(2)),
    (OTHER, "60 s", at_most(OTHER_UV), measurands.OTHER_DEFLECTION),
    (SPAN, "60 s", INFO, measurands.NOISE_SPAN),
    *((SECTION, f"{number}/3", INFO, measurands.noise_section(number)) for number in (1, 2, 3)),
    (WANDER, "6 s", INFO, measurands.WANDER),
)


def noise(setup: Setup) -> Iterator[Check | Remark]:
    at = panel(setup.eut, 1, 15)
    yield from at.remarks
    if setup.eut.source.lengths and OTHER_UV / at.sensitivity_uv_mm < RULER_MM:
        text = Text(
            "{clause}: at {sensitivity}, the limit of {limit} is too small to see.",
            clause="5.3.14",
            sensitivity=figure(at.sensitivity_uv_mm, "µV/mm"),
            limit=figure(OTHER_UV, "µV"),
        )
        yield Remark(text, "deviation", blocks="verdict")
    for repeat in REPEATS:
        step = Step(None, at.settings, 60, route=(routes.SHORTED, routes.SKIN), repeat=repeat)
        step = displayed(step, setup.eut, at)
        for quantity, label, limits, measurand in RESULTS:
            reading = step.read(measurand, tests_filters=True)
            yield Check(quantity, label, limits, (reading,), repeat=repeat)
