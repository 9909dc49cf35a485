"""The protocol of Appendix Г, and the notice of unfitness of 9.3."""

from dataclasses import replace

from eegbench_sequences import Form, FormItem, Forms, Section, Text, sections

# By the table of Appendix Б, with which each point's label begins.
_POTENTIALS = (
    ("Б.1", Text("Somatosensory, short latency")),
    ("Б.2", Text("Somatosensory, long latency")),
    ("Б.3", Text("Visual, to a flash")),
    ("Б.4", Text("Auditory, long latency")),
    ("Б.5", Text("Cognitive (P300)")),
)
_INSPECTIONS = Section(
    "inspections",
    Text("Results of external inspection, trial and functional check"),
    (FormItem("1", clauses=("8.1", "8.2", "8.3")),),
    "1",
)
_ITEMS = (
    FormItem(
        "2.1",
        Text("Relative error of the amplitude calibrator"),
        quantities=("calibrator_error", "calibrator_size"),
    ),
    FormItem(
        "2.2",
        Text("Relative error of the time-mark calibrator"),
        quantities=("calibrator_period", "calibrator_period_error", "time_mark_error"),
    ),
    FormItem(
        "2.3", Text("Error of voltage measurement"), quantities=("eeg7_amplitude",), as_error=True
    ),
    FormItem(
        "2.4",
        Text("Relative error of time-interval measurement"),
        quantities=("eeg7_interval",),
        as_error=True,
    ),
    FormItem("2.5", Text("Noise level referred to the input"), clauses=("8.4.1.3",)),
    FormItem("2.6", Text("Relative error of the spectrum"), clauses=("8.4.1.4",)),
    FormItem(
        "2.7",
        Text("Error of measuring evoked potentials"),
        clauses=("8.4.2",),
        as_error=True,
        absolute=("evoked_latency",),
        tables=_POTENTIALS,
    ),
    FormItem("2.8", Text("Further checks")),  # the rest, for which the form has no line
)
_ANNULLED = Text(
    "By 9.3 of R 50.2.087, the instrument is unfit for use, and its verification mark and "
    "certificate are annulled."
)

FORMS = Forms(
    report=Form(
        Text("Verification protocol"),
        sections(
            *("opening", "conditions", "failures", "missing_steps", _INSPECTIONS),
            Section("numbered_items", Text("Metrological parameters"), _ITEMS, "2"),
            *("means_and_rules", "conclusion", "signatures", "annexes"),
        ),
        passed=Text("The instrument is fit"),
        failed=Text("The instrument is rejected"),
    ),
    notice=replace(
        Forms().notice,
        title=Text("Notice of unfitness"),
        sections=sections(
            *("opening", Section("paragraph", _ANNULLED), "failures", "signatures"),
            *("conditions", "means_and_rules"),
        ),
    ),
    designation=Text("R 50.2.087-2013"),
    analyser=Text("Electroencephalogram analyser"),
    screen_only=Text("Electroencephaloscope"),
    kind_boxes=(Text("unscheduled"),),
)
