"""The page on which a rack is set up. It shows the usual keys of the file, and keeps the rest."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

import tomli_w
from starlette.responses import Response

from eegbench import plugins
from eegbench.disk import file_digest
from eegbench.errors import InputError, failure_text
from eegbench.inputs import routes
from eegbench.inputs.files import parse_rack
from eegbench.inputs.toml_file import toml_table
from eegbench.language.text import Text
from eegbench.planning.bundle import InputFile
from eegbench.rack.addresses import LINK_KEYS
from eegbench.rack.drivers import find_drivers
from eegbench.ui.console.fields import (
    Field,
    Table,
    Values,
    changed,
    naming_boxes,
    save_with_backup,
    values_in,
    within,
)
from eegbench.ui.console.page_request import PageRequest
from eegbench.workflow.review.amending import is_amendable


def page(request: PageRequest) -> Response:
    path, problem, table = _path(request), None, Table()
    try:
        table = _table(path)
    except InputError as error:
        problem = failure_text(error)
    shown, values = groups(table), values_of(table)
    return request.page("rack", groups=shown, values=values, problem=problem, saved=_version(path))


def save(request: PageRequest) -> Response:
    path = _path(request, writing=True)
    try:
        table = _table(path)
    except InputError:  # the page began afresh, and the file becomes a backup
        table = {}
    if request.fields.get("saved", _version(path)) != _version(path):
        raise InputError(
            Text(
                "The rack file has changed since this page was opened, so nothing was saved. "
                "Reload the page: what you typed is kept."
            )
        )
    with naming_boxes(_fields(table)):
        save_with_backup(path, edited(table, request.fields, path.name))
    return request.go("rack")


def load(request: PageRequest) -> Response:
    """Takes a whole rack file, such as a switch box's."""
    path, given = _path(request, writing=True), request.upload("files")
    if given is None:
        raise InputError(Text("Choose a file first."))
    rack = parse_rack(given.data, given.path.name)
    if not (rack.instruments or rack.routes):
        text = Text(
            "{file} names no instrument and no route, so it was not loaded.", file=given.path.name
        )
        raise InputError(text)
    find_drivers(rack, given.path.name)
    save_with_backup(path, given.data)
    return request.go("rack")


def _path(request: PageRequest, *, writing: bool = False) -> Path:
    station = request.station
    if station.rack is None:
        raise InputError(Text("The console is simulating, and the simulator brings its own rack."))
    if writing and station.active:
        raise InputError(Text("The rack is in use. Stop what it is doing first."))
    return station.rack


def _version(path: Path) -> str:
    return file_digest(path)[:16] if path.is_file() else ""


def _table(path: Path) -> Table:
    if not path.exists():
        return {}
    data = InputFile.read(path).data
    parse_rack(data, str(path))
    return toml_table(data)


_RULES = (("", Text("Simple acceptance")), ("guard-band", Text("Guard band")))
_LAB = (
    Field("name", Text("Name"), required=True),
    Field("address", Text("Postal address")),
    Field("accreditation", Text("Accreditation")),
    Field("signatory", Text("Approved by")),
)
_LAB_MORE = (
    Field("decision_rule", Text("Decision rule"), "choice", choices=_RULES),
    Field(
        "certificate_pattern", Text("Pattern of certificate numbers"), example="{year}-{number:04}"
    ),
    Field("stamp_code", Text("Code of the verification stamp")),
    Field("approval_required", Text("A certificate is valid only once approved"), "flag"),
)
_CERTIFICATE = Field("certificate", Text("Calibration certificate"))
_ACCURACY = Field("accuracy", Text("Accuracy from its certificate"), example="0.1 %")
_DUE = Field("due", Text("Calibration due"), "date")
_RULER = (Field("model", Text("Model")), Field("serial", Text("Serial number")), _CERTIFICATE, _DUE)
_CALIBRATION = (
    *(_CERTIFICATE, _DUE, _ACCURACY),
    Field("correction", Text("Correction from its certificate"), example="+0.2 %"),
    Field("register_number", Text("Number in the register of standards")),
)
_SERIAL = (
    Field("baud_rate", Text("Baud rate"), "number", "9600"),
    Field("parity", Text("Parity"), example="none"),
    Field("data_bits", Text("Data bits"), "number", "8"),
    Field("stop_bits", Text("Stop bits"), "number", "1"),
    Field("handshake", Text("Handshake"), example="none"),
    Field("line_end", Text("End of a line"), example="LF"),
)
_INSTRUMENTS = {
    "generator": (Text("Signal generator"), "generators"),
    "dc_source": (Text("DC source"), "dc_sources"),
    "voltmeter": (Text("Voltmeter"), "voltmeters"),
    "square_generator": (Text("Square-wave generator"), "generators"),
}
_USUAL_ROUTES = (routes.DIVIDER, routes.COMMON_MODE, routes.SHORTED, routes.POLARIZATION)


@dataclass(frozen=True)
class Group:
    """The boxes of one table. It is folded away unless it is `usual` or has something in it."""

    title: Text
    fields: tuple[Field, ...]
    more: tuple[Field, ...]
    usual: bool = True
    about: Text | str = ""


def groups(table: Table) -> dict[str, list[Group]]:
    lab = _group(Text("Laboratory"), ("lab",), _LAB, _LAB_MORE)
    ruler = replace(_group(Text("Ruler"), ("ruler",), _RULER, ()), usual="ruler" in table)
    sockets = Field("sockets", Text("Number of sockets for channels"), "number", "32")
    box = _group(Text("Switch box"), ("box",), (sockets,), ())
    return {
        "lab": [lab],
        "instruments": [*_instruments(table), ruler],
        "routes": [box, *_routes(table)],
    }


def amendable_groups(table: Table) -> list[Group]:
    """The boxes of a run's own rack file that can be corrected, named "rack." and their key."""
    found = []
    for group in (group for each in groups(table).values() for group in each):
        every = (each for each in (*group.fields, *group.more) if each.key not in LINK_KEYS)
        kept = [replace(f, table=("rack", *f.table)) for f in every if is_amendable(f.name)]
        if kept and (kept[0].table[1] in ("lab", "ruler") or within(table, kept[0].table[1:])):
            found.append(Group(group.title, tuple(kept), (), usual=False))
    return found


def values_of(table: Table) -> Values:
    return values_in(table, _fields(table))


def edited(table: Table, form: Mapping[str, str], name: str) -> bytes:
    """Raises InputError unless the result is a rack file that can be used."""
    data = tomli_w.dumps(changed(table, _fields(table), values_of(table), form)).encode()
    find_drivers(parse_rack(data, name), name)
    return data


def _fields(table: Table) -> list[Field]:
    return [f for each in groups(table).values() for g in each for f in (*g.fields, *g.more)]


def _group(
    title: Text, path: tuple[str, ...], fields: tuple[Field, ...], more: tuple[Field, ...]
) -> Group:
    first, rest = (
        tuple(replace(f, table=path, group=title) for f in each) for each in (fields, more)
    )
    return Group(title, first, rest)


def _instruments(table: Table) -> Iterator[Group]:
    for name, (title, kind) in _INSTRUMENTS.items():
        fields = _link(kind, table.get(name, {}), "resource")
        group = _group(title, (name,), fields, (*_CALIBRATION, *_SERIAL))
        yield replace(group, usual=name in table or name != "square_generator")
    boards = table.get("relays", {})
    spare = next(n for n in (f"board{i}" if i > 1 else "main" for i in count(1)) if n not in boards)
    for name in (*boards, spare):
        fields = _link("relays", boards.get(name, {}), "port")
        more = (
            Field("count", Text("Number of relays"), "number", "8"),
            Field("unit", Text("Modbus address"), "number", "1"),
        )
        title = Text("Relay board {name}", name=name)
        group = _group(title, ("relays", name), fields, (*more, *_SERIAL))
        yield replace(group, usual=name in boards or not boards)


def _link(kind: str, entry: Table, usual: str) -> tuple[Field, ...]:
    key = next((each for each in ("resource", "port") if each in entry), usual)
    drivers = tuple((name, name) for name in ("", *plugins.names(kind)))
    example = "COM3" if key == "port" else "TCPIP::192.0.2.10::5025::SOCKET"
    return (
        Field("driver", Text("Driver"), "choice", choices=drivers),
        Field(key, Text("Address"), example=example),
    )


def _routes(table: Table) -> Iterator[Group]:
    given = table.get("routes", {})
    for name in dict.fromkeys((*_USUAL_ROUTES, *given, *routes.NAMES)):
        if (kind := routes.kind_of(name)) is None:
            continue
        sizes = (
            (kind.ratio or 1) > 1
            and Field("ratio", Text("Calibrated ratio"), "number", f"{kind.ratio:g}"),
            kind.resistance_ohm and Field("resistance", Text("Resistance"), example="10 kΩ"),
            kind.capacitance_f and Field("capacitance", Text("Capacitance"), example="100 pF"),
        )
        measured = tuple(each for each in sizes if isinstance(each, Field))
        fields = (Field("close", Text("Relays that it closes"), "names", "main:0"), *measured)
        more = (_ACCURACY, _CERTIFICATE, _DUE) if measured else ()
        group = _group(Text("Route {name}", name=name), ("routes", name), fields, more)
        yield replace(group, usual=name in given or name in _USUAL_ROUTES, about=kind.wiring)
