"""The page on which a rack is set up and checked."""

from pathlib import Path

from starlette.responses import Response

from eegbench.errors import InputError
from eegbench.inputs.files import parse_rack
from eegbench.inputs.toml_file import toml_table
from eegbench.language.text import Text
from eegbench.planning.bundle import InputFile
from eegbench.ui.console import rack_form
from eegbench.ui.console.fields import Table
from eegbench.ui.console.page_request import PageRequest
from eegbench.ui.console.saving import save_with_backup
from eegbench.ui.console.words import failure_text


def page(request: PageRequest) -> Response:
    path, problem, table = _path(request), None, Table()
    try:
        table = _table(path)
    except InputError as error:
        problem = failure_text(error)
    groups, values = rack_form.groups(table), rack_form.values_of(table)
    return request.page("rack", groups=groups, values=values, problem=problem, saved=path.exists())


def save(request: PageRequest) -> Response:
    path = _path(request, writing=True)
    try:
        table = _table(path)
    except InputError:  # the page began afresh, and the file becomes a backup
        table = {}
    save_with_backup(path, rack_form.edited(table, request.fields, path.name))
    return request.go("rack")


def load(request: PageRequest) -> Response:
    """Takes a whole rack file, such as a switch box's."""
    path, given = _path(request, writing=True), request.upload("files")
    if given is None:
        raise InputError(Text("Choose a file first."))
    parse_rack(given.data, given.path.name)
    save_with_backup(path, given.data)
    return request.go("rack")


def _path(request: PageRequest, *, writing: bool = False) -> Path:
    station = request.station
    if station.rack is None:
        raise InputError(Text("The console is simulating, and the simulator brings its own rack."))
    if writing and station.active:
        raise InputError(Text("The rack is in use. Stop what it is doing first."))
    if writing and station.job and station.job.is_check:
        station.job.findings = ()  # they were of another rack
    return station.rack


def _table(path: Path) -> Table:
    if not path.exists():
        return {}
    data = InputFile.read(path).data
    parse_rack(data, str(path))
    return toml_table(data)
