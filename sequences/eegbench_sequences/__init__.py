"""The standards, each a package of clauses.

`__all__` is what they are built from, and so can a lab's own procedure be.
See docs/reference/extending.md.
"""

from eegbench.errors import InputError
from eegbench.inputs import routes
from eegbench.inputs.eut import Eut, EvokedProgramme, nearest
from eegbench.inputs.quantities import labelled_hz, parse_quantity
from eegbench.language.figures import duration, figure
from eegbench.language.text import Text
from eegbench.procedure.check import (
    INFO,
    Bound,
    Check,
    Limits,
    Matched,
    Number,
    Quantity,
    Witness,
    as_read,
    at_least,
    at_most,
    decibels,
    error_percent,
    gain_change_percent,
    uncertainty_of,
    value_of,
    within,
)
from eegbench.procedure.filters import FilterDesign
from eegbench.procedure.form import Form, FormItem, Forms, Section, sections
from eegbench.procedure.settings import Averaging, Montage, Settings
from eegbench.procedure.standard import (
    Clause,
    Condition,
    Equipment,
    Inspection,
    Remark,
    Requirement,
    SettlingNeeds,
    Setup,
    Standard,
    Way,
)
from eegbench.procedure.step import (
    WHOLE_EUT,
    AppliedAmplitude,
    AppliedDistortion,
    AppliedFrequency,
    Impedance,
    Mean,
    Read,
    Recognised,
    Step,
    Stimulus,
    Switch,
    Waveform,
    sine,
    square,
    triangle,
)
from eegbench.readouts.reading import Trace
from eegbench.readouts.samples.measuring import toolkit as estimating
from eegbench.readouts.samples.measuring.registry import estimate
from eegbench_sequences import measurands

__all__ = [
    "INFO",
    "WHOLE_EUT",
    "AppliedAmplitude",
    "AppliedDistortion",
    "AppliedFrequency",
    "Averaging",
    "Bound",
    "Check",
    "Clause",
    "Condition",
    "Equipment",
    "Eut",
    "EvokedProgramme",
    "FilterDesign",
    "Form",
    "FormItem",
    "Forms",
    "Impedance",
    "InputError",
    "Inspection",
    "Limits",
    "Matched",
    "Mean",
    "Montage",
    "Number",
    "Quantity",
    "Read",
    "Recognised",
    "Remark",
    "Requirement",
    "Section",
    "Settings",
    "SettlingNeeds",
    "Setup",
    "Standard",
    "Step",
    "Stimulus",
    "Switch",
    "Text",
    "Trace",
    "Waveform",
    "Way",
    "Witness",
    "as_read",
    "at_least",
    "at_most",
    "decibels",
    "duration",
    "error_percent",
    "estimate",
    "estimating",
    "figure",
    "gain_change_percent",
    "labelled_hz",
    "measurands",
    "nearest",
    "parse_quantity",
    "routes",
    "sections",
    "sine",
    "square",
    "triangle",
    "uncertainty_of",
    "value_of",
    "within",
]
