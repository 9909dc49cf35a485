"""The form that describes an EUT, the EUTs that it offers, and the models kept for reuse."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path

import tomli_w

from eegbench.errors import InputError
from eegbench.inputs.eut import Eut
from eegbench.inputs.files import parse_eut
from eegbench.inputs.toml_file import toml_table
from eegbench.language.text import Text
from eegbench.planning.bundle import EUT, InputFile
from eegbench.planning.unstated import PLACEHOLDERS
from eegbench.planning.wording import joined
from eegbench.procedure.standard import Standard
from eegbench.record.folder import INPUTS
from eegbench.running.simulation import find_simulator
from eegbench.ui.console.fields import FEATURE, Field, Values, changed, save_with_backup, values_in
from eegbench.ui.console.station import Station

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
            ("brainflow", Text("its BrainFlow board")),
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
    Field(
        "screen",
        Text("If they do not, its screen is read from"),
        "choice",
        choices=(
            ("all", Text("typed values of every channel")),
            ("extremes", Text("typed values of two channels")),
            ("pictures", Text("captures or printed pages")),
        ),
    ),
    Field("hardware_time_constant", Text("Fixed time constant of its amplifier"), example="3 s"),
    Field("recovery_time", Text("Time to recover from an overload"), example="10 s"),
    Field("spectrum", Text("It has spectrum analysis"), "feature", choices=FEATURE),
    Field("time_marker", Text("It has a time marker"), "feature", choices=FEATURE),
    Field("ohmmeter", Text("It measures electrode impedance"), "feature", choices=FEATURE),
    Field("calibrator", Text('Calibrator levels, or "-" for none'), "list", "50 µV; 100 µV"),
    Field("calibrator_frequency", Text("Calibrator frequency"), example="5 Hz"),
    Field("evoked", Text('Evoked potentials, or "-" for none'), "names", "p300"),
    Field("evoked_channels", Text("Channels that can average, if not all"), "names", "C3; C4"),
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


SIMULATED, NEW = "simulated", "new"
MODELS = Path("euts")
FOLDERS = (Path(), MODELS)  # in which EUT files are looked for
EARLIER = 30  # EUTs of the latest runs


def offered(station: Station) -> dict[str, Text | str]:
    """Labels by the keys that the page sends back. The first is the default."""
    labels: dict[str, Text | str] = {
        path.as_posix(): f"{name} ({path.name})" for path, name in _named(_own(station))
    }
    if station.simulated:
        simulated: dict[str, Text | str] = {SIMULATED: Text("The simulated EUT")}
        labels = labels | simulated if station.eut else simulated | labels
    return labels | {NEW: Text("Another instrument…")}


def of_earlier_runs(station: Station) -> dict[str, str]:
    """As `offered`, with each instrument as its latest run describes it."""
    latest: dict[str, str] = {}
    for path, name in _named(_earlier(station)):
        latest.setdefault(name, path.as_posix())
    return {key: name for name, key in latest.items()}


def chosen(
    station: Station, key: str, standard: Callable[[], Standard], after: str = ""
) -> InputFile:
    if key == NEW:
        return InputFile(b"", Path("EUT"))
    if key == SIMULATED and station.simulated:
        text = find_simulator().eut_toml(standard().simulated_eut)
        return InputFile(text.encode(), Path("simulated EUT"))
    for path in chain(_own(station), _earlier(station), [of_run(station, after)] if after else ()):
        if path.as_posix() == key:
            return InputFile.read(path)
    raise InputError(Text("That EUT file is no longer there. Reload the page."))


def keep_model(source: InputFile, confirm: Callable[[Text], None]) -> Path:
    """Without what belongs to one instrument. An earlier file of that model is kept as a backup."""
    eut = parse_eut(source.data, str(source.path))
    table = {k: v for k, v in toml_table(source.data).items() if k not in ("customer", "location")}
    table["serial"] = PLACEHOLDERS["serial"]
    if eut.waveforms:
        beside = (source.path.parent / file for file in eut.waveforms.values())
        table["waveforms"] = dict(
            zip(eut.waveforms, (str(p.resolve()) for p in beside), strict=True)
        )
    name = re.sub(r"\W+", "-", f"{eut.manufacturer[:40]} {eut.model[:40]}").strip("-")
    path = MODELS / f"eut-{name}.toml"
    if path.is_file() and path.read_bytes() != tomli_w.dumps(table).encode():
        confirm(Text("{path} holds a model of this name already. Replace it?", path=str(path)))
    MODELS.mkdir(exist_ok=True)
    save_with_backup(path, tomli_w.dumps(table).encode())
    return path


def _own(station: Station) -> list[Path]:
    found = (path for folder in FOLDERS for path in sorted(folder.glob("*.toml")))
    return [*filter(None, [station.eut]), *found]


def of_run(station: Station, name: str) -> Path:
    """A run's EUT file, as it was last corrected."""
    run = station.archive.run(name)
    amended = sorted(run.glob(f"amendments/*/{EUT}"), key=lambda each: each.parent.name.zfill(9))
    path = amended[-1] if amended else run / INPUTS / EUT
    if not path.resolve().is_relative_to(run.resolve()):
        raise InputError(Text("That EUT file is no longer there. Reload the page."))
    return path


def _earlier(station: Station) -> Iterator[Path]:
    runs = (each for each in station.archive.summaries() if station.simulated or not each.simulated)
    for run in islice(runs, EARLIER):
        with suppress(InputError):
            yield of_run(station, run.folder)


def _named(paths: Iterable[Path]) -> Iterator[tuple[Path, str]]:
    """Leaves out what is no EUT file."""
    for path in paths:
        with suppress(InputError):
            eut = parse_eut(InputFile.read(path).data, str(path))
            serial = "" if eut.serial == PLACEHOLDERS["serial"] else eut.serial
            yield path, f"{eut.manufacturer} {eut.model} {serial}".strip()
