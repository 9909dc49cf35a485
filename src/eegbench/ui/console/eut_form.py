"""The form for changing an EUT file or describing a new EUT."""

from collections.abc import Mapping

import tomli_w

from eegbench.errors import InputError
from eegbench.inputs.eut import Eut
from eegbench.inputs.files import parse_eut
from eegbench.inputs.toml_file import toml_table
from eegbench.language.text import Text
from eegbench.planning.bundle import InputFile
from eegbench.planning.unstated import PLACEHOLDERS
from eegbench.planning.wording import joined
from eegbench.ui.console.fields import FEATURE, Field, Values, changed, values_in

IDENTITY = (
    Field("manufacturer", Text("Manufacturer"), required=True),
    Field("model", Text("Model"), required=True),
    Field("serial", Text("Serial number"), required=True),
    Field("customer", Text("Customer")),
    Field(
        "type",
        Text("Instrument"),
        "choice",
        choices=(
            ("digital", Text("Digital electroencephalograph")),
            ("pen", Text("Pen-recording electroencephalograph")),
        ),
    ),
    Field(
        "readout",
        Text("Readings come from"),
        "choice",
        choices=(
            ("export", Text("its exported file")),
            ("chart", Text("scans or printed pages")),
            ("lsl", Text("its live stream (LSL)")),
            ("operator", Text("the operator")),
        ),
    ),
)
ABILITIES = (
    Field("channels", Text("Channels"), "names", "Fp1; Fp2; C3; C4", required=True),
    Field("time_constants", Text("Time constants"), "list", "0.1 s; 0.3 s; 1 s", required=True),
    Field("low_pass", Text("Low-pass filters"), "list", "30 Hz; 70 Hz; off", required=True),
    Field("sensitivities", Text("Sensitivities"), "list", "5 µV/mm; 10 µV/mm"),
    Field("speeds", Text("Speeds"), "list", "15 mm/s; 30 mm/s"),
    Field("sample_rate", Text("Sample rate"), example="256 Hz"),
    Field("lsl_stream", Text("Name of its live stream")),
    Field("export_filtered", Text("Its filters also shape its export"), "flag"),
    Field("hardware_time_constant", Text("Fixed time constant of its amplifier"), example="3 s"),
    Field("recovery_time", Text("Time to recover from an overload"), example="10 s"),
    Field("spectrum", Text("It has spectrum analysis"), "feature", choices=FEATURE),
    Field("time_marker", Text("It has a time marker"), "feature", choices=FEATURE),
    Field("ohmmeter", Text("It measures electrode impedance"), "feature", choices=FEATURE),
    Field("calibrator", Text('Calibrator levels, or "-" for none'), "list", "50 µV; 100 µV"),
    Field("calibrator_frequency", Text("Calibrator frequency"), example="5 Hz"),
    Field("evoked", Text('Evoked potentials, or "-" for none'), "names", "p300"),
    Field("type_approval", Text("Number in the register of types"), example="12345-06"),
    Field("interval_months", Text("Verification interval, in months"), "number"),
)
FIELDS = (*IDENTITY, *ABILITIES)
_DEFAULTED = [each.key for each in FIELDS if each.kind in ("flag", "choice")]


def values_of(source: InputFile) -> Values:
    """What the form's boxes hold for a file. A placeholder is no value."""
    table = {key: Eut.model_fields[key].default for key in _DEFAULTED}
    if source.data:
        eut = parse_eut(source.data, str(source.path))
        table = toml_table(source.data) | {key: getattr(eut, key) for key in _DEFAULTED}
    return values_in({k: v for k, v in table.items() if v != PLACEHOLDERS.get(k)}, FIELDS)


def edited(source: InputFile, form: Mapping[str, str]) -> InputFile:
    """The file itself, byte for byte, unless the form differs."""
    if empty := [each.label for each in FIELDS if each.required and not form.get(each.key)]:
        raise InputError(Text("Still to fill in: {names}", names=joined(empty)))
    table = toml_table(source.data)
    if (new := changed(table, FIELDS, values_of(source), form)) == table:
        return source
    return InputFile(tomli_w.dumps(new).encode(), source.path.with_name("EUT"))
