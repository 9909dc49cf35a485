"""The start page: what to verify, its plan, and the check of the rack."""

from dataclasses import replace
from datetime import date

from starlette.responses import JSONResponse, Response

from eegbench.errors import InputError
from eegbench.language.figures import Figures, duration
from eegbench.language.text import Text
from eegbench.planning import effort
from eegbench.planning.bundle import InputFile
from eegbench.planning.warnings import plan_remarks
from eegbench.planning.wording import describe_remark, describe_step
from eegbench.procedure.standard import Standard
from eegbench.record.folder import RunFolder
from eegbench.ui.console import euts, procedures
from eegbench.ui.console.fields import naming_boxes
from eegbench.ui.console.page_request import PageRequest
from eegbench.ui.console.station import Station
from eegbench.ui.console.words import WORDS
from eegbench.workflow.run.order import Order


def page(request: PageRequest) -> Response:
    after, offered, preset = request.field("after"), euts.offered(request.station), {}
    if after:
        key, folder = (
            euts.of_run(request.station, after).as_posix(),
            RunFolder(request.station.archive.run(after)),
        )
        eut = folder.bundle.eut
        offered = {key: f"{eut.manufacturer} {eut.model} {eut.serial}"}
        preset = {"standard": procedures.of_run(folder), "eut": key, "kind": "subsequent"}
    return request.page(
        "start",
        after=after,
        preset=preset,
        standards=procedures.offered(request.station, after).items(),
        euts=offered,
        earlier={} if after else euts.of_earlier_runs(request.station),
        identity=euts.IDENTITY,
        abilities=euts.ABILITIES,
        left_live=_left_live(request.station),
        no_rack=request.station.rack and not request.station.rack.exists(),
    )


def _left_live(station: Station) -> str | None:
    """A check of the rack makes it safe, as does a run."""
    checked = station.job and station.job.findings and not station.dangers
    return None if station.simulated or station.active or checked else station.archive.left_live()


def eut_fields(request: PageRequest) -> Response:
    return JSONResponse({"values": euts.values_of(_chosen(request))})


def keep_model(request: PageRequest) -> Response:
    form = request.fields | {"serial": request.field("serial") or "?"}
    with naming_boxes(euts.FIELDS):
        path = euts.keep_model(euts.edited(_chosen(request), form), request.confirm)
    kept = Text("It is saved as {path}, and is in the list from now on.", path=str(path))
    return JSONResponse({"said": request.say(kept)})


def load_procedure(request: PageRequest) -> Response:
    if (upload := request.upload("procedure")) is None:
        raise InputError(Text("Choose a file first."))
    return JSONResponse({"standard": procedures.keep(upload, request.confirm)})


def plan(request: PageRequest) -> Response:
    with naming_boxes(euts.FIELDS):
        order = _order(request)
        planned = order.plan
    remarks = [(each.kind, describe_remark(each)) for each in plan_remarks(planned, date.today())]
    html = request.render(
        "parts/plan",
        plan=planned,
        accepted=next(
            (
                w
                for w in replace(order, way=b"").plan.programme.ways
                if w.toml.encode() == order.way
            ),
            None,
        )
        if order.way
        else None,
        minutes=Figures(duration(60 * round(effort.operator_minutes(planned)))),
        steps=[each.numbered for each in planned.records],
        describe=describe_step,
        time=Figures(duration(planned.bench_seconds)),
        warnings=[text for kind, text in remarks if kind != "note"],
        notes=[text for kind, text in remarks if kind == "note"],
    )
    return JSONResponse({"html": html, "unstated": list(planned.programme.unstated)})


def start(request: PageRequest) -> Response:
    return request.go("runs", request.station.start(_order(request), request.language).name)


def check(request: PageRequest) -> Response:
    if not request.field("no_patient"):
        raise InputError(WORDS["no_patient"])
    request.station.check()
    return JSONResponse({})


def _chosen(request: PageRequest) -> InputFile:
    key, after = request.field("eut"), request.field("after")
    return euts.chosen(request.station, key, lambda: _standard(request), after)


def _standard(request: PageRequest) -> Standard:
    return procedures.chosen(request.station, request.field("standard"), request.field("after"))


def _order(request: PageRequest) -> Order:
    station, standard = request.station, _standard(request)
    kind = next((each for each in standard.kinds if each == request.field("kind")), None)
    if kind is None:
        raise InputError(
            Text(
                "{standard} has no {kind} verification. Choose one of these kinds: {kinds}.",
                standard=standard.designation,
                kind=request.field("kind"),
                kinds=", ".join(standard.kinds),
            )
        )
    if station.rack and not station.rack.exists():
        raise InputError(
            Text("There is no {path} yet. Set the rack up first.", path=str(station.rack))
        )
    order = Order(
        standard,
        kind,
        tuple(request.field("only").replace(",", " ").split()),
        InputFile.read(station.rack) if station.rack else None,
        euts.edited(_chosen(request), request.fields),
        job=request.field("job") or None,
        simulate=station.simulated,
        after=station.archive.run(after) if (after := request.field("after")) else None,
        repair=request.field("repair") if after else None,
        faults=tuple(filter(None, map(str.strip, request.field("faults").split(";")))),
    )
    # A way that was accepted for other entries of the form is no longer offered, so it lapses.
    way = request.field("way").split()
    offered = (each.toml for each in order.plan.programme.ways) if way else ()
    return next(
        (replace(order, way=each.encode()) for each in offered if each.split() == way), order
    )
