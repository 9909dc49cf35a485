"""The start page: what to verify, its plan, and the check of the rack."""

from datetime import date

from starlette.responses import JSONResponse, Response

from eegbench import plugins
from eegbench.console import euts
from eegbench.console.visit import Visit
from eegbench.console.words import WORDS
from eegbench.errors import InputError
from eegbench.inputs.bundle import Source
from eegbench.language.figures import duration
from eegbench.planning.warnings import plan_remarks
from eegbench.planning.wording import describe_remark, describe_step
from eegbench.running.order import Order


def page(visit: Visit) -> Response:
    standards = {name: plugins.standard(name) for name in plugins.names("standards")}
    return visit.page(
        "start",
        standards=sorted(standards.items(), key=lambda each: len(each[1].clauses)),
        euts=euts.offered(visit.station),
        earlier=euts.of_earlier_runs(visit.station),
        identity=euts.IDENTITY,
        abilities=euts.ABILITIES,
    )


def eut_fields(visit: Visit) -> Response:
    return JSONResponse({"values": euts.values_of(_chosen(visit))})


def plan(visit: Visit) -> Response:
    planned = _order(visit).plan
    remarks = [(each.kind, describe_remark(each)) for each in plan_remarks(planned, date.today())]
    html = visit.render(
        "parts/plan",
        plan=planned,
        steps=[each.numbered for each in planned.records],
        describe=describe_step,
        time=duration(planned.bench_seconds),
        warnings=[text for kind, text in remarks if kind != "note"],
        notes=[text for kind, text in remarks if kind == "note"],
    )
    return JSONResponse({"html": html})


def start(visit: Visit) -> Response:
    return visit.go("runs", visit.station.start(_order(visit), visit.language).name)


def check(visit: Visit) -> Response:
    if not visit.field("no_patient"):
        raise InputError(WORDS["no_patient"])
    visit.station.check()
    return JSONResponse({})


def _chosen(visit: Visit) -> Source:
    return euts.chosen(visit.station, visit.field("eut"), visit.field("standard"))


def _order(visit: Visit) -> Order:
    station, standard = visit.station, plugins.standard(visit.field("standard"))
    kind = next((each for each in standard.kinds if each == visit.field("kind")), None)
    if kind is None:
        raise InputError(f"{standard.designation} has these kinds: {', '.join(standard.kinds)}.")
    if station.rack and not station.rack.exists():
        raise InputError(
            f"There is no {station.rack}. `eegbench init` writes one to fill in. Or start the "
            "console with --rack FILE, or with --simulate."
        )
    return Order(
        visit.field("standard"),
        kind,
        tuple(visit.field("only").replace(",", " ").split()),
        Source.read(station.rack) if station.rack else None,
        euts.edited(_chosen(visit), visit.fields),
        job=visit.field("job") or None,
        simulate=station.simulated,
        faults=tuple(filter(None, map(str.strip, visit.field("faults").split(";")))),
    )
