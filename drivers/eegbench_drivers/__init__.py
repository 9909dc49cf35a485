"""Drivers for generators, relay boards, DC sources and voltmeters.

`__all__` is what a lab's own driver is built from, and all that the shipped ones know of the
core; see docs/reference/extending.md.
"""

from eegbench.errors import RackError
from eegbench.inputs.rack import (
    CalibratedEntry,
    GeneratorEntry,
    InstrumentEntry,
    RelayEntry,
    SourceEntry,
)
from eegbench.language.figures import figure as with_unit
from eegbench.language.text import Text
from eegbench.rack.addresses import locate
from eegbench.rack.roles import (
    Accuracy,
    Context,
    DcSource,
    EntryT,
    Generator,
    GeneratorLimits,
    HandSetting,
    Identity,
    Instrument,
    Relays,
    Voltmeter,
    Wave,
    Wire,
)
from eegbench_drivers.links.connected import LinkedDriver
from eegbench_drivers.links.scpi import ScpiDriver
from eegbench_drivers.links.serial_line import SerialLine
from eegbench_drivers.links.settings import Setting, choice, figure, high_impedance, switch

__all__ = [
    "Accuracy",
    "CalibratedEntry",
    "Context",
    "DcSource",
    "EntryT",
    "Generator",
    "GeneratorEntry",
    "GeneratorLimits",
    "HandSetting",
    "Identity",
    "Instrument",
    "InstrumentEntry",
    "LinkedDriver",
    "RackError",
    "RelayEntry",
    "Relays",
    "ScpiDriver",
    "SerialLine",
    "Setting",
    "SourceEntry",
    "Text",
    "Voltmeter",
    "Wave",
    "Wire",
    "choice",
    "figure",
    "high_impedance",
    "locate",
    "switch",
    "with_unit",
]
