"""OIML R 89, edition 1990: analogue electroencephalographs with pen recorders."""

from collections.abc import Iterator

from eegbench_sequences import (
    Clause,
    Condition,
    Equipment,
    InputError,
    Inspection,
    Limits,
    Remark,
    Setup,
    Standard,
    Text,
    duration,
    figure,
    within,
)
from eegbench_sequences.oiml_r89 import (
    amplitude,
    filters,
    inputs,
    noise,
    references,
    timing,
    trace,
)
from eegbench_sequences.oiml_r89.form import FORMS
from eegbench_sequences.oiml_r89.panel import filter_remarks
from eegbench_sequences.oiml_r89.requirements import REQUIREMENTS
from eegbench_sequences.oiml_r89.revision_1 import with_revision_1

# Table 1
CLAUSES = (
    Clause(
        "5.3.1",
        Text("Voltage measurement"),
        amplitude.voltage,
        reading="The square wave's size is its step height. U1 is 5 µV. Row 2 of Table 3 is 25, "
        "50 and 100 µV. Polarity is shown by a negative DC step.",
    ),
    Clause(
        "5.3.2",
        Text("Sensitivity settings"),
        amplitude.sensitivity,
        kinds=("initial",),
        reading="A trace that is too large gives a positive error, as formula 3 has it.",
    ),
    Clause(
        "5.3.3",
        Text("Time intervals"),
        timing.interval,
        reading="The square wave comes from G2. Each speed takes three columns of Table 4. T1 is "
        "0.05 s. The first and last channels are measured.",
    ),
    Clause(
        "5.3.4",
        Text("Recording speed"),
        timing.speed,
        kinds=("initial",),
        reading="We measure ten cycles of a sine wave whose period is 3 mm.",
    ),
    Clause(
        "5.3.5",
        Text("Hysteresis"),
        trace.hysteresis,
        kinds=("initial",),
        reading="The square wave is 500 µV before the differentiator. The undershoot of the EUT's "
        "high-pass would hide hysteresis, so it is calculated and allowed for.",
    ),
    Clause(
        "5.3.6",
        Text("Calibrator and time marker"),
        references.calibrator_and_marker,
        reading="Every channel is judged. Traces that cannot be told apart are matched, and "
        "otherwise the ratio of their sizes replaces adjusting G2.",
    ),
    Clause(
        "5.3.7",
        Text("Overshoot"),
        trace.overshoot,
        kinds=("initial",),
        reading="hmin is the step height, so droop does not count as overshoot.",
    ),
    Clause(
        "5.3.8",
        Text("Time constant"),
        filters.time_constant,
        kinds=("initial",),
        reading="It is the time to fall to 37 % above the zero line, and is not fitted. Every "
        "setting is tested.",
    ),
    Clause(
        "5.3.9",
        Text("Frequency response"),
        filters.frequency_response,
        reading="The pass band is taken behind the filters of 5.3.1, and the cut-offs' A10 at the "
        "widest setting. Points outside 1 to 60 Hz, and Fc itself, are reported without a limit. "
        "A time constant T has the cut-off 1 / 2πT.",
    ),
    Clause(
        "5.3.10",
        Text("Input impedance"),
        inputs.input_impedance,
        kinds=("initial",),
        reading="Z2 is its magnitude at 10 Hz. Where H1 − H2 is within its own uncertainty, the "
        "result is a lower bound. An H2 clearly above H1 gives no result.",
    ),
    Clause(
        "5.3.11",
        Text("Common-mode rejection ratio"),
        inputs.common_mode,
        reading="The test is at the EUT's mains frequency, with the notch off. The unbalance is Z1 "
        "in one lead only. A residual that is too small to read gives a lower bound.",
    ),
    Clause(
        "5.3.12",
        Text("Width of the baseline"),
        trace.line_width,
        kinds=("initial",),
        reading="The line is drawn at the shortest time constant and the lowest low-pass.",
    ),
    Clause(
        "5.3.13",
        Text("Drift of the baseline"),
        trace.drift,
        reading="It is the largest movement within the 10 minutes, and not only that from start to "
        "end. Without paper, 1 mm is 100 µV.",
    ),
    Clause(
        "5.3.14",
        Text("Intrinsic noise"),
        noise.noise,
        reading="A deflection runs from crest to trough, and a smaller ripple on the way does not "
        "split it. A movement out and back counts once. All three rules must hold. Only the "
        "largest deflection of each second may be over 1.5 µV. Only one in any second may be over "
        "2 µV. Only one in the 60 s may be over 4 µV.",
    ),
    Clause(
        "5.3.15",
        Text("Crosstalk between channels"),
        inputs.crosstalk,
        kinds=("initial",),
        reading="Four fixed frequencies replace the sweep by hand, and each is judged. Three "
        "driven channels are read too, to show that the signal arrived.",
    ),
    Clause(
        "5.3.16",
        Text("Electrode resistance measurement"),
        references.ohmmeter,
        kinds=("initial",),
        reading="Ro is the resistor's value in the rack file.",
    ),
    Clause(
        "5.4",
        Text("Current in the patient circuit"),
        inputs.patient_current,
        kinds=("initial",),
        reading="S shorts R8 and opens while the EUT records. A step in either direction counts.",
    ),
)

INSPECTIONS = (
    Inspection(
        "5.1",
        "manual",
        Text("Maker's manual"),
        Text(
            "Is the maker's manual at hand, with the characteristics and their tolerances, the "
            "diagrams needed for verification, and instructions for use, upkeep and special "
            "medical applications?"
        ),
    ),
    Inspection(
        "5.1",
        "inspection",
        Text("External examination"),
        Text("Is the EUT free of corrosion and mechanical damage, and are its cables undamaged?"),
    ),
)
PEN_TRIAL = Text(
    "Does every pen draw and deflect, with the right pressure and ink or heat? Does the paper run "
    "at every speed? Do the calibration signals and both sensitivity controls, stepped and "
    "continuous, work?"
)
SCREEN_TRIAL = Text(
    "Does every channel show a trace that deflects? Do the speeds, the calibration signals and "
    "the sensitivity controls that the EUT has all work?"
)


ATMOSPHERE = (
    Condition("temperature", Limits(15, 25)),
    Condition("pressure", Limits(96, 104)),
    Condition("humidity", Limits(50, 80)),
)


def _widened(condition: Condition, setup: Setup) -> Condition:
    """4.1 allows this for an extreme climate or a high altitude."""
    own = getattr(setup.climate, condition.key) or ()
    ends = [
        end for end in (condition.limits.lower, condition.limits.upper, *own) if end is not None
    ]
    return Condition(condition.key, Limits(min(ends), max(ends)))


def _conditions(setup: Setup) -> tuple[Condition, ...]:
    """4.1"""
    volts, hertz = setup.eut.mains_voltage, setup.eut.mains_frequency
    if hertz not in (50, 60):
        raise InputError(
            Text(
                "The EUT's mains frequency (`mains_frequency`) is {frequency}, but OIML R "
                "89 is for 50 Hz or 60 Hz.",
                frequency=figure(hertz, "Hz"),
            )
        )
    return (
        *(_widened(each, setup) for each in ATMOSPHERE),
        Condition("mains_voltage", within(0.02 * volts, of=volts)),
        Condition("mains_frequency", within(0.02 * hertz, of=hertz)),
    )


def _preparations(setup: Setup) -> Iterator[Text]:
    """4.2, 4.3, the first sentence of 5.2 and the note to 5.3.14"""
    yield Text("The supply voltage is within the range that the maker's manual allows.")
    yield Text("The EUT and the rack are connected as the metrology service requires.")
    yield Text("The rack's instruments have valid verification certificates or stamps.")
    yield Text(
        "The leads from the box to the EUT are unscreened, untwisted and at most 1.5 m long."
    )
    if warm_up_s := setup.eut.warm_up:
        yield Text("The EUT has been switched on for at least {time}.", time=duration(warm_up_s))
    else:
        yield Text("The EUT has warmed up for the time that its maker specifies.")


def _inspections(setup: Setup) -> tuple[Inspection, ...]:
    question = PEN_TRIAL if setup.eut.on_paper else SCREEN_TRIAL
    return (*INSPECTIONS, Inspection("5.2", "trial", Text("Trial after warm-up"), question))


def _exclusions(setup: Setup) -> Iterator[Text]:
    """1.1 and 1.2"""
    if not setup.eut.on_paper:
        yield Text(
            "Digital instruments are outside the scope of this standard (1.2). Its clauses are "
            "applied wherever they make sense without paper."
        )
    if len(setup.eut.channels) < 8:
        yield Text("An instrument with fewer than 8 channels is outside the scope (1.1).")


def _remarks(setup: Setup) -> Iterator[Remark]:
    yield from (Remark(text, "deviation") for text in _exclusions(setup))
    yield from filter_remarks(setup.eut)
    if not setup.eut.country:
        text = Text(
            "6.1 b asks for the country of origin, and none is stated. Add it to the "
            "EUT's details (`country in the EUT file`), or write it on the documents."
        )
        yield Remark(text, "warning")
    if not setup.eut.source.scaled:
        text = Text(
            "Without paper, the sensitivity and the speed are not set. They only name a "
            "test point. Points that differ in nothing else share one recording."
        )
        yield Remark(text)
    if any(_widened(each, setup) != each for each in ATMOSPHERE):
        text = Text("The lab has widened the atmospheric conditions for its site, as 4.1 allows.")
        yield Remark(text, "deviation")


STANDARD = Standard(
    "oiml-r89",
    "OIML R 89:1990",
    Text("Electroencephalographs: metrological characteristics and their verification"),
    tuple(map(with_revision_1, CLAUSES)),
    revision=2,
    requirements=REQUIREMENTS,
    scope=_exclusions,
    conditions=_conditions,
    preparations=_preparations,
    inspections=_inspections,
    remarks=_remarks,
    equipment=Equipment(
        "Table 2", sine_percent=1, square_percent=0.5, frequency_percent=1, divider_percent=0.2
    ),
    form=FORMS,
    simulated_eut="pen",
)
