"""The standards and procedure files that the start page offers, and the loading of another."""

import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from eegbench import plugins
from eegbench.errors import InputError
from eegbench.language.text import Text
from eegbench.planning.bundle import PROCEDURE, InputFile
from eegbench.procedure.standard import Standard, find_standard, installed_standard, own_procedure
from eegbench.record.folder import INPUTS, RunFolder
from eegbench.ui.console.fields import save_with_backup
from eegbench.ui.console.station import Station

KEPT = Path("procedures")


def offered(station: Station, after: str = "") -> dict[str, Standard]:
    """By the keys that the page sends back, the shortest verification first."""
    installed = {name: find_standard(name) for name in plugins.names("standards")}
    found = dict(sorted(installed.items(), key=lambda x: (bool(x[1].file), len(x[1].clauses))))
    for key in _files(station, after):
        with suppress(InputError):  # such as a rack file
            found[key] = find_standard(Path(key))
    return found


def chosen(station: Station, key: str, after: str = "") -> Standard:
    """The page cannot name a file that it was not offered."""
    return find_standard(Path(key)) if key in _files(station, after) else installed_standard(key)


def of_run(folder: RunFolder) -> str:
    """The key of what a run followed."""
    began = folder.history.began
    return began.standard if began.installed else (folder.path / INPUTS / PROCEDURE).as_posix()


def keep(upload: InputFile, confirm: Callable[[Text], None]) -> str:
    """Returns its key. A file with a mistake is not kept."""
    standard = own_procedure(upload.data, str(upload.path))
    name = re.sub(r"\W+", "-", standard.name).strip("-")
    path = KEPT / f"procedure-{name}.toml"
    if path.is_file() and path.read_bytes() != upload.data:
        confirm(Text("{path} holds a procedure of this name already. Replace it?", path=str(path)))
    KEPT.mkdir(exist_ok=True)
    save_with_backup(path, upload.data)
    return path.as_posix()


def _files(station: Station, after: str) -> list[str]:
    keys = [path.as_posix() for folder in (Path(), KEPT) for path in sorted(folder.glob("*.toml"))]
    earlier = [of_run(RunFolder(station.archive.run(after)))] if after else []
    return [*keys, *(each for each in earlier if each.endswith(PROCEDURE))]
