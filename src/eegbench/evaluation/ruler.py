"""Lengths that a person reads from a chart: what a millimetre is worth, and the ruler's error."""

from dataclasses import dataclass

from eegbench.inputs.eut import Eut
from eegbench.planning.programme import NumberedStep, Programme
from eegbench.procedure.measurands import Measurand
from eegbench.procedure.settings import Settings
from eegbench.readouts.samples.measuring.reading import Reading
from eegbench.record.history import History

DIVISION_MM = 0.1
# The ruler is taken to be right within 0.1 mm up to 10 mm, and within 1 % beyond.
ERROR_MM, SHORT_MM, ERROR_SHARE = 0.1, 10.0, 0.01


@dataclass(frozen=True, slots=True)
class RuledReading(Reading):
    """With the ruler's largest errors, in the measurand's unit."""

    of_marks: float = 0.0  # differs from one reading to the next
    of_scale: float = 0.0  # is the same share in all, so it cancels between like lengths


def per_mm(eut: Eut, settings: Settings, measurand: Measurand, channel: str) -> float | None:
    """What a millimetre of chart is worth, or None where the reading is not a length."""
    if measurand.unit == "mm":
        return 1.0
    if not eut.on_paper and (not eut.drawn or measurand.shown):
        return None
    if measurand.unit == "µV":
        return settings.sensitivity_of(channel)
    if measurand.unit in ("s", "ms") and settings.speed_mm_s:
        return (1e3 if measurand.unit == "ms" else 1) / settings.speed_mm_s
    return None


def is_ruled(programme: Programme, history: History, numbered: NumberedStep) -> bool:
    """Whether a length has been typed for this step."""
    eut, attempt = programme.setup.eut, history.attempts.get(numbered.key)
    return attempt is not None and any(
        per_mm(eut, numbered.step.settings, each.measurand, each.channels[0])
        for each in numbered.wanted
        if each.measurand.name in attempt.rows
    )


def ruled(reading: Reading, worth: float | None) -> Reading:
    """`worth` is that of a millimetre, if the reading is a length."""
    if worth is None or reading.value is None:
        return reading
    return RuledReading(
        reading.value,
        reading.noise,
        reading.resolution,
        reading.upper_bound,
        of_marks=ERROR_MM * worth,
        of_scale=ERROR_SHARE * max(reading.value - SHORT_MM * worth, 0.0),
    )
