"""JJG 954-2000: digital electroencephalographs and brain mappers."""

from collections.abc import Iterator

from eegbench_sequences import (
    Clause,
    Condition,
    Equipment,
    Inspection,
    Remark,
    SettlingNeeds,
    Setup,
    Standard,
    Text,
    at_most,
    within,
)
from eegbench_sequences.jjg954 import clauses
from eegbench_sequences.jjg954.form import FORMS
from eegbench_sequences.jjg954.requirements import REQUIREMENTS
from eegbench_sequences.jjg954.time_constants import time_constant

# Table 2
CLAUSES = (
    Clause(
        "5.2.4",
        Text("Voltage measurement"),
        clauses.voltage,
        reading="The square wave's size is its step height, so droop and overshoot do not count.",
    ),
    Clause(
        "5.2.5",
        Text("Time interval"),
        clauses.interval,
        reading="The text measures any one channel. We measure each, because 5.3 judges each "
        "channel.",
    ),
    Clause(
        "5.2.6",
        Text("Time constant"),
        time_constant,
        kinds=("initial",),
        reading="It is the time to fall to 1/e above the zero line, and is not fitted. Every "
        "setting is tested.",
    ),
    Clause(
        "5.2.7",
        Text("Frequency response"),
        clauses.frequency_response,
        kinds=("initial", "subsequent"),
        reading="The two limits differ in size, so each frequency is judged, and not only the "
        "largest deviation.",
    ),
    Clause(
        "5.2.8",
        Text("Power spectrum amplitude"),
        clauses.spectrum_amplitude,
        kinds=("initial",),
        reading="It is read from the EUT's own spectrum. The mean leaves out any channel that "
        "fails 5.2.4.",
    ),
    Clause(
        "5.2.9",
        Text("Power spectrum frequency"),
        clauses.spectrum_frequency,
        kinds=("initial",),
        reading="It is read from the EUT's own spectrum.",
    ),
    Clause(
        "5.2.10",
        Text("Noise level"),
        clauses.noise,
        kinds=("initial",),
        reading="It is measured on the trace as recorded. A flat or clipped channel fails.",
    ),
    Clause(
        "5.2.11",
        Text("Common-mode rejection ratio"),
        clauses.common_mode,
        kinds=("initial", "subsequent"),
        reading="Ud is the applied size and Uc the recorded one, so a high gain lowers the result. "
        "A residual lost in the noise gives a lower bound.",
    ),
    Clause(
        "5.2.12",
        Text("Polarization voltage tolerance"),
        clauses.polarization,
        kinds=("initial",),
        reading="Each sign is judged, once the high-pass has settled.",
    ),
)

# 5.1.2
CONDITIONS = (
    Condition("temperature", within(10, of=20)),
    Condition("humidity", at_most(80), upper_excluded=True),
    Condition("mains_voltage", within(11, of=220)),
    Condition("mains_frequency", within(1, of=50)),
)
SURROUNDINGS = (
    Text("No strong magnetic field or vibration disturbs the EUT."),
    Text("The EUT and the rack are well earthed."),
)

# 5.2.2, against 4.1 to 4.3
INSPECTION = Inspection(
    "5.2.2",
    "inspection",
    Text("Appearance and function"),
    Text(
        "Are maker, model and serial number marked, accessories and papers complete, the case "
        "undamaged, keyboard and mouse working smoothly, and the display clear and undistorted?"
    ),
)
OUT_OF_SCOPE = Text("A pen recorder is outside the scope of JJG 954.")


def _remarks(setup: Setup) -> Iterator[Remark]:
    yield Remark(Text("Verified to the edition of 2000, which JJG 954-2019 has replaced."))
    eut = setup.eut
    if eut.on_paper:
        yield Remark(OUT_OF_SCOPE, "deviation")
    if eut.states("spectrum") and not eut.spectrum and setup.kind == "initial":
        yield Remark(Text("The EUT has no spectrum analysis, so 5.2.8 and 5.2.9 do not apply."))


STANDARD = Standard(
    "jjg954",
    "JJG 954-2000",
    Text("Digital electroencephalographs and brain mappers"),
    CLAUSES,
    revision=2,
    kinds=("initial", "subsequent", "in-use"),
    scope=lambda setup: (OUT_OF_SCOPE,) if setup.eut.on_paper else (),
    conditions=lambda setup: CONDITIONS,
    preparations=lambda setup: SURROUNDINGS,
    inspections=lambda setup: (INSPECTION,),
    remarks=_remarks,
    # 5.3. By section 2, spectrum analysis is what makes an instrument a brain mapper.
    good_channels_needed=lambda eut: 14 if eut.spectrum else 8,
    equipment=Equipment(
        "Table 1",
        sine_percent=1,
        square_percent=1,
        frequency_percent=1,
        divider_percent=0.35,  # 0.03 dB
        polarization_percent=5,
        distortion_percent=5,
        flatness_percent=1,
    ),
    settling=SettlingNeeds(slowest=1.2, residual=1e-4),  # at the limits of 3.3 and 3.8
    valid_months=24,
    requirements=REQUIREMENTS,
    form=FORMS,
)
