"""R 50.2.087-2013: electroencephalographs, electroencephaloscopes and analysers."""

from collections.abc import Iterator
from functools import partial

from eegbench_sequences import Clause, Equipment, Remark, Setup, Standard, Stimulus, Text
from eegbench_sequences.r50_2_087 import (
    clinic,
    eeg7,
    eeg7_estimator,
    evoked,
    makers_limits,
    noise,
    pku,
    references,
    trial,
)
from eegbench_sequences.r50_2_087.appendix import POTENTIALS
from eegbench_sequences.r50_2_087.eeg7_modes import MODES
from eegbench_sequences.r50_2_087.evoked_waves import evoked_stimulus
from eegbench_sequences.r50_2_087.form import FORMS
from eegbench_sequences.r50_2_087.requirements import REQUIREMENTS

# Table 1
CLAUSES = (
    Clause(
        "8.4.1",
        Text("Electrode impedance"),
        references.impedance,
        reading="This applies only to analysers, and the value is read from the EUT's display. A "
        "failed ear electrode fails the EUT.",
    ),
    Clause(
        "8.4.1.1.1",
        Text("Amplitude calibrator of a recorder"),
        references.recorder_calibrator,
        reading="Every sensitivity is tested, with the calibrator level that draws nearest to 7 to "
        "10 mm.",
    ),
    Clause(
        "8.4.1.1.2",
        Text("Time marks of a recorder"),
        references.time_marks,
        reading="The first channel is tested at every speed. Each of the three sections is judged.",
    ),
    Clause(
        "8.4.1.1.3",
        Text("Calibration signal of an analyser"),
        references.analyser_calibrator,
        reading="Both the sizes as read and the errors against the generator are judged. The "
        "errors keep their sign.",
    ),
    Clause(
        "8.4.1.2",
        Text("Shape, amplitudes and intervals of EEG-7"),
        eeg7.shape_and_sizes,
        reading="The printed limits apply, with note 2 of each table. Shape and polarity are "
        "judged too. Where a perfect instrument would miss a limit and the EUT agrees with it, the "
        "result is undecided.",
    ),
    Clause(
        "8.4.1.3",
        Text("Noise, referred to the input"),
        noise.noise,
        reading="A deflection runs from crest to trough, and a smaller ripple on the way does not "
        "split it. A dead channel does not pass.",
    ),
    Clause(
        "8.4.1.4",
        Text("Spectrum of EEG-7"),
        eeg7.spectrum,
        kinds=("initial",),
        reading="It is read from the EUT's own spectrum. Table 7's amplitudes are peak values.",
    ),
    Clause(
        "8.4.2.1",
        Text("Shape of evoked potentials"),
        evoked.shape,
        formerly=partial(evoked.shape, at_once=None),
        reading="Every component of the table must show, in order and with its sign.",
    ),
    Clause(
        "8.4.2.2",
        Text("Amplitudes of evoked potentials"),
        evoked.amplitudes,
        formerly=partial(evoked.amplitudes, at_once=None),
        reading="Each level that the table gives is judged, with Б.3's footnote.",
    ),
    Clause(
        "8.4.2.3",
        Text("Latencies of evoked potentials"),
        evoked.latencies,
        formerly=partial(evoked.latencies, at_once=None),
        reading="Each level is judged, with Б.4's footnote.",
    ),
)


def _remarks(setup: Setup) -> Iterator[Remark]:
    eut = setup.eut
    evoked.validate(setup)
    yield from makers_limits.remarks(eut)
    yield from clinic.remarks(setup)
    if pku.montage(eut) == "bipolar":
        yield Remark(
            Text("The EUT has only bipolar leads, so the generator is set to half its level.")
        )
    if len(eut.channels) > pku.SOCKETS:
        text = Text(
            "The PKU-EEG has 16 sockets and this EEG has {count} channels. Use a larger "
            "one. Or set the switch box's number of sockets to 16 in the rack file "
            "(`sockets = 16 under [box]`), to record in groups.",
            count=len(eut.channels),
        )
        yield Remark(text, "warning")
    if eut.on_paper:
        return
    if eut.states("spectrum") and not eut.spectrum and setup.kind == "initial":
        yield Remark(Text("The EUT has no spectrum analysis, so 8.4.1.4 does not apply."))
    if eut.states("evoked") and not eut.evoked:
        yield Remark(Text("The EUT has no evoked-potential programme, so 8.4.2 does not apply."))


def _signals() -> dict[str, Stimulus]:
    signals = {f"eeg7_table{mode.table}": mode.signal for mode in MODES}
    for potential in POTENTIALS:
        for level_v, suffix in zip(potential.amplitudes_uv, ("", "_large"), strict=False):
            signals[potential.programme + suffix] = evoked_stimulus(potential, level_v)
    return signals


STANDARD = Standard(
    "r50.2.087",
    "R 50.2.087-2013",
    Text("Electroencephalographs, electroencephaloscopes and electroencephaloanalysers"),
    CLAUSES,
    revision=5,
    requirements=REQUIREMENTS,
    scope=lambda setup: (
        *clinic.scope(setup),
        *references.scope(setup),
        *eeg7.scope(setup),
        *evoked.scope(setup),
    ),
    ways=eeg7.ways,
    conditions=lambda setup: trial.CONDITIONS,
    preparations=trial.preparations,
    inspections=trial.inspections,
    remarks=_remarks,
    equipment=Equipment(
        "Table 2", sine_percent=1.5, square_percent=1.5, frequency_percent=0.1, divider_percent=0.5
    ),
    form=FORMS,
    simulated_eut="analyser",
    signals=_signals,
    estimators=eeg7_estimator.ESTIMATORS,
    signal_kinds=eeg7_estimator.SIGNAL_KINDS,
)
