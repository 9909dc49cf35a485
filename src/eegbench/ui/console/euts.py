"""The EUTs that the start page offers, and the models that are kept for reuse."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path

import tomli_w

from eegbench.errors import InputError
from eegbench.inputs.files import parse_eut
from eegbench.inputs.toml_file import toml_table
from eegbench.language.text import Text
from eegbench.planning.bundle import EUT, InputFile
from eegbench.planning.unstated import PLACEHOLDERS
from eegbench.procedure.standard import find_standard
from eegbench.record.folder import INPUTS
from eegbench.running.simulation import find_simulator
from eegbench.ui.console.saving import save_with_backup
from eegbench.ui.console.station import Station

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


def chosen(station: Station, key: str, standard: str) -> InputFile:
    if key == NEW:
        return InputFile(b"", Path("EUT"))
    if key == SIMULATED and station.simulated:
        text = find_simulator().eut_toml(find_standard(standard).simulated_eut)
        return InputFile(text.encode(), Path("simulated EUT"))
    for path in chain(_own(station), _earlier(station)):
        if path.as_posix() == key:
            return InputFile.read(path)
    raise InputError(Text("That EUT file is no longer there. Reload the page."))


def keep_model(source: InputFile) -> Path:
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
    MODELS.mkdir(exist_ok=True)
    save_with_backup(path, tomli_w.dumps(table).encode())
    return path


def _own(station: Station) -> list[Path]:
    found = (path for folder in FOLDERS for path in sorted(folder.glob("*.toml")))
    return [*filter(None, [station.eut]), *found]


def _earlier(station: Station) -> Iterator[Path]:
    runs = (each for each in station.archive.summaries() if station.simulated or not each.simulated)
    for run in islice(runs, EARLIER):
        folder = station.archive.root / run.folder
        if (folder / INPUTS / EUT).resolve().is_relative_to(folder.resolve()):
            yield folder / INPUTS / EUT


def _named(paths: Iterable[Path]) -> Iterator[tuple[Path, str]]:
    """Leaves out what is no EUT file."""
    for path in paths:
        with suppress(InputError):
            eut = parse_eut(InputFile.read(path).data, str(path))
            serial = "" if eut.serial == PLACEHOLDERS["serial"] else eut.serial
            yield path, f"{eut.manufacturer} {eut.model} {serial}".strip()
