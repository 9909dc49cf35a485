"""8.4.1 and 8.4.1.1: the EUT's built-in ohmmeter, amplitude calibrator and time marks."""

from collections.abc import Iterator
from dataclasses import replace

from eegbench_sequences import (
    INFO,
    WHOLE_EUT,
    AppliedAmplitude,
    AppliedFrequency,
    Check,
    Eut,
    Limits,
    Number,
    Quantity,
    Remark,
    Settings,
    Setup,
    Step,
    Stimulus,
    Text,
    as_read,
    error_percent,
    figure,
    ideal,
    measurands,
    nearest,
    triangle,
    within,
)
from eegbench_sequences.available import point
from eegbench_sequences.r50_2_087 import clinic, pku
from eegbench_sequences.r50_2_087.makers_limits import maker_or


def _applies(setup: Setup, *, on_paper: bool) -> bool:
    """Footnotes 1 and 2 of Table 1 part recorders from analysers."""
    return setup.eut.on_paper == on_paper and clinic.uses(setup, "eeg")


def _absent(setup: Setup, feature: str, clause: str, what: Text) -> Iterator[Remark]:
    """A feature that is not stated either way is asked about, and blocks the certificate."""
    if setup.eut.states(feature):
        text = Text("{clause} is left out: the EUT file lists no {what}.", clause=clause, what=what)
        yield Remark(text, "deviation")


def scope(setup: Setup) -> Iterator[Text]:
    if setup.eut.states("calibrator") and not setup.eut.calibrator and clinic.uses(setup, "eeg"):
        yield Text("The EUT has no built-in calibrator, so 8.2.3 and 8.4.1.1 did not test one.")


# 8.4.1

IMPEDANCE = Quantity("electrode_impedance", Text("Electrode impedance"), "kΩ", as_read, "Z")
EAR_IMPEDANCE = Quantity("ear_impedance", Text("Ear electrode impedance"), "kΩ", as_read, "Z")


def impedance(setup: Setup) -> Iterator[Check | Remark]:
    eut = setup.eut
    if eut.on_paper:
        return
    if not eut.ohmmeter:
        yield from _absent(setup, "ohmmeter", "8.4.1", Text("impedance display"))
        return
    at = pku.Controls(Settings(mode="impedance", montage=pku.montage(eut)))
    step = pku.recording(None, at, seconds=2)
    yield Check(
        IMPEDANCE, "22 kΩ", within(5, of=22), (step.read(measurands.RESISTANCE),), nominal=22
    )
    if eut.ear_electrodes:
        ears = step.read(measurands.RESISTANCE, eut.ear_electrodes)
        yield Check(EAR_IMPEDANCE, "0.1 kΩ", Limits(0, 1), (ears,))


# 8.4.1.1.1 and 8.4.1.1.3


def _calibrator_error(internal: Number, external: Number, applied: Number, aim: float) -> Number:
    return error_percent(internal, external * aim / applied)


def _period_error(internal: Number, external: Number, applied_hz: Number, aim_hz: float) -> Number:
    return error_percent(internal, external * applied_hz / aim_hz)


CALIBRATOR_ERROR = Quantity(
    "calibrator_error",
    Text("Calibrator amplitude error"),
    "%",
    _calibrator_error,
    "(hK − hB) / hB × 100",
)
CALIBRATOR_PERIOD_ERROR = Quantity(
    "calibrator_period_error",
    Text("Calibrator period error"),
    "%",
    _period_error,
    "(TT − Text) / Text × 100",
)
CALIBRATOR_SIZE = Quantity("calibrator_size", Text("Calibrator amplitude"), "µV", as_read, "UT")
CALIBRATOR_PERIOD = Quantity(
    "calibrator_period", Text("Calibrator period"), "ms", lambda seconds: seconds * 1e3, "TT"
)


def _calibrator_and_its_like(
    setup: Setup, at: pku.Controls, level_uv: float, hertz: float, seconds: float
) -> tuple[Step, Step]:
    """The built-in signal, and the generator's of the same shape, size and frequency."""
    built_in = at.changed(mode="calibrator", calibrator_uv=level_uv)
    like = Stimulus(setup.eut.calibrator_shape, min(level_uv, pku.most_uv(at.settings)), hertz)
    return (
        pku.recording(None, built_in, max(seconds, 3.2 / hertz)),
        pku.recording(like, at, max(2, 3.2 / hertz)),
    )


def _size(setup: Setup) -> measurands.Measurand:
    square = setup.eut.calibrator_shape == "square"
    return measurands.STEP_HEIGHT if square else measurands.SINE_AMPLITUDE


def _amplitude_error(
    setup: Setup, internal: Step, external: Step, label: str
) -> Iterator[Check | Remark]:
    level_uv, most_uv = internal.settings.calibrator_uv, pku.most_uv(external.settings)
    assert level_uv
    if level_uv > most_uv:
        text = Text(
            "8.4.1.1: the calibrator's {level} is compared in proportion with {most}, the most "
            "that the PKU-EEG gives these leads.",
            level=figure(level_uv, "µV"),
            most=figure(most_uv, "µV"),
        )
        yield Remark(text, "deviation")
    sizes = (internal.read(_size(setup)), external.read(_size(setup)))
    inputs = (*sizes, AppliedAmplitude(external), level_uv / pku.lead_gain(external.settings))
    limits = maker_or(within(5), setup.eut, "calibrator_error", at=level_uv)
    yield Check(CALIBRATOR_ERROR, label, limits, inputs)


def recorder_calibrator(setup: Setup) -> Iterator[Check | Remark]:
    eut = setup.eut
    if not _applies(setup, on_paper=True):
        return
    if not eut.calibrator:
        yield from _absent(setup, "calibrator", "8.4.1.1.1", Text("calibrator"))
        return
    # Table 3 pairs each sensitivity with the level that it draws 7 to 10 mm high.
    sensitivities = sorted(eut.sensitivities or (level / 10 for level in eut.calibrator))
    levels_uv = {uv_mm: nearest(eut.calibrator, 8.4 * uv_mm) for uv_mm in sensitivities}
    readable = [uv_mm for uv_mm, level_uv in levels_uv.items() if 5 <= level_uv / uv_mm <= 20]
    for uv_mm, level_uv in levels_uv.items():
        label = point((level_uv, "µV"), (uv_mm, "µV/mm"))
        if uv_mm not in readable:
            text = Text(
                "8.4.1.1.1: {point} is left out, as its trace is not 5 to 20 mm high.", point=label
            )
            yield Remark(text, "deviation", blocks=None if readable else "verdict")
            continue
        at = pku.controls(eut, 1, 30, uv_mm, 30)
        yield from at.remarks
        at = at.changed(montage=pku.montage(eut, "bipolar"))  # Table 3's 10 000:1
        hertz = (eut.calibrator_shape == "sine" and eut.calibrator_frequency) or 2.5
        internal, external = _calibrator_and_its_like(setup, at, level_uv, hertz, 3.2)
        yield from _amplitude_error(setup, internal, external, label)


def _kept(eut: Eut, hertz: float, settings: Settings) -> float:
    """The share of the calibrator's size that can be read behind these filters."""
    if eut.calibrator_shape == "sine":
        return ideal.gain(eut, hertz, settings)
    assert settings.time_constant_s
    return float(settings.time_constant_s * hertz > 0.12)  # or no plateau is left to read


def analyser_calibrator(setup: Setup) -> Iterator[Check | Remark]:
    eut = setup.eut
    if not _applies(setup, on_paper=False):
        return
    if not eut.calibrator:
        yield from _absent(setup, "calibrator", "8.4.1.1.3", Text("calibrator"))
        return
    level_uv, hertz = nearest(eut.calibrator, 100), eut.calibrator_frequency or 5
    label = point((level_uv, "µV"), (hertz, "Hz"))
    if (level_uv, hertz) != (100, 5):
        text = Text("8.4.1.1.3: the calibrator gives {point}, not 100 µV at 5 Hz.", point=label)
        yield Remark(text, "deviation")
    at = pku.controls(eut, 1, 30, 10, 30)  # the text names no filters: those of 8.4.1.1.1
    if _kept(eut, hertz, at.settings) < 0.99:
        at = pku.controls(eut, max(eut.time_constants), max(eut.low_pass), 10, 30)
    if _kept(eut, hertz, at.settings) < 0.97:  # the filters would use up most of the tolerance
        yield ideal.too_narrow("8.4.1.1.3", at.settings)
        return
    internal, external = _calibrator_and_its_like(setup, at, level_uv, hertz, 10)
    limits = maker_or(within(0.05 * level_uv, of=level_uv), eut, "calibrator_error", level_uv)
    yield Check(CALIBRATOR_SIZE, label, limits, (internal.read(_size(setup)),), nominal=level_uv)
    period, period_ms = measurands.cycles(1), 1e3 / hertz
    own = maker_or(
        within(0.02 * period_ms, of=period_ms), eut, "calibrator_period_error", period_ms
    )
    against = maker_or(within(2), eut, "calibrator_period_error")
    if eut.calibrator_frequency is None:  # there is no nominal period, and so no certificate
        own = against = INFO
    yield Check(CALIBRATOR_PERIOD, label, own, (internal.read(period),))
    yield from _amplitude_error(setup, internal, external, label)
    inputs = (internal.read(period), external.read(period), AppliedFrequency(external), hertz)
    yield Check(CALIBRATOR_PERIOD_ERROR, label, against, inputs)


# 8.4.1.1.2

LEAST_MARKS_MM = 15  # of which the limit is three divisions of the magnifier

TIME_MARK_ERROR = Quantity(
    "time_mark_error", Text("Time mark error"), "%", _period_error, "(LM − LC) / LC × 100"
)


def time_marks(setup: Setup) -> Iterator[Check | Remark]:
    eut = setup.eut
    if not _applies(setup, on_paper=True):
        return
    if not eut.time_marker:
        yield from _absent(setup, "time_marker", "8.4.1.1.2", Text("time marker"))
        return
    for mm_s in eut.speeds or (30,):
        yield from _time_marks_at(eut, mm_s)


def _time_marks_at(eut: Eut, mm_s: float) -> Iterator[Check | Remark]:
    at, label = pku.controls(eut, 1, 30, 10, mm_s), figure(mm_s, "mm/s")
    yield from at.remarks
    seconds = next((each for each in (1, 5) if each * mm_s >= LEAST_MARKS_MM), 10)
    what = measurands.MARKER_INTERVAL
    if seconds > 1:
        how = Text("Length of {time} as the time marker shows it.", time=figure(seconds, "s"))
        what = replace(what, how=how, part=str(seconds))
        text = Text(
            "8.4.1.1.2: at {speed}, {time} of marks are compared with a slower triangle, to draw "
            "lengths that a magnifier can resolve.",
            speed=label,
            time=figure(seconds, "s"),
        )
        yield Remark(text, "deviation")
    limits = maker_or(within(2), eut, "time_mark_error", at=mm_s)
    for section in (1, 2, 3):
        step = pku.recording(triangle(50, 10 / seconds), at, 1.2 * seconds + 1, repeat=section)
        marks = step.read(what, (WHOLE_EUT,))
        ten_periods = step.read(measurands.cycles(10), eut.channels[:1])
        inputs = (marks, ten_periods, AppliedFrequency(step), 10 / seconds)
        yield Check(TIME_MARK_ERROR, label, limits, inputs, repeat=section)
