"""The standards, each a package of clauses.

`__all__` is what a lab's own procedure is built from; see docs/extending.md.
"""

from eegbench.language.text import Text
from eegbench.procedure import measurands, routes
from eegbench.procedure.check import Check, Limits, Quantity, at_least, at_most, within
from eegbench.procedure.formulas import as_read, decibels, error_percent, gain_change_percent
from eegbench.procedure.settings import Settings
from eegbench.procedure.standard import Clause, Condition, Inspection, Remark, Setup, Standard
from eegbench.procedure.step import AppliedAmplitude, AppliedFrequency, Step
from eegbench.procedure.stimulus import sine, square, triangle

__all__ = [
    "AppliedAmplitude",
    "AppliedFrequency",
    "Check",
    "Clause",
    "Condition",
    "Inspection",
    "Limits",
    "Quantity",
    "Remark",
    "Settings",
    "Setup",
    "Standard",
    "Step",
    "Text",
    "as_read",
    "at_least",
    "at_most",
    "decibels",
    "error_percent",
    "gain_change_percent",
    "measurands",
    "routes",
    "sine",
    "square",
    "triangle",
    "within",
]
