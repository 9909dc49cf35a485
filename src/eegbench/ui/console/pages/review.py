"""What follows a verdict: a correction, the approval, and the legal export."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from urllib.parse import quote

import tomli_w
from starlette.responses import JSONResponse, Response

from eegbench.documents.exports import LegalFile
from eegbench.documents.exports.arshin import VerificationMark
from eegbench.errors import InputError
from eegbench.inputs.files import parse_rack
from eegbench.inputs.toml_file import toml_table
from eegbench.language.text import Text
from eegbench.planning.bundle import EUT, RACK, InputFile
from eegbench.planning.wording import CONDITIONS
from eegbench.record.folder import RunFolder
from eegbench.ui.console import euts
from eegbench.ui.console.fields import Field, Table, Values, changed, naming_boxes, values_in
from eegbench.ui.console.page_request import PageRequest
from eegbench.ui.console.pages.rack import amendable_groups
from eegbench.ui.console.pages.results import edit, state_of, warn_first
from eegbench.workflow.issue.publishing import Publication
from eegbench.workflow.review.amending import amend
from eegbench.workflow.review.approving import SigningKey, approve
from eegbench.workflow.review.exporting import ExportDetails, legal_export
from eegbench.workflow.review.recall import withdraw

_JUDGED = (("", ""), ("pass", Text("Pass")), ("fail", Text("Fail")))
_EXPORT_KEYS = ("as", "country", "sticker", "passport", "instrument")


def correction(request: PageRequest) -> Response:
    folder = RunFolder(request.run)
    answers, rack = dict(_answers(folder)), toml_table(folder.bundle.files[RACK])
    groups = amendable_groups(rack)
    values = euts.values_of(_eut(folder)) | {f.name: text for f, text in answers.items()}
    return request.page(
        "amend",
        **state_of(folder),
        programme=folder.programme,
        identity=euts.IDENTITY,
        abilities=euts.ABILITIES,
        answers=list(answers),
        groups=groups,
        values=values | values_in({"rack": rack}, (f for each in groups for f in each.fields)),
    )


def correct(request: PageRequest) -> Response:
    def change(folder: RunFolder) -> Publication:
        if request.seen is not None:
            warn_first(request, folder)
        eut, given = euts.edited(_eut(folder), request.fields), dict(_answers(folder))
        before: Values = {field.name: text for field, text in given.items()}
        answers = _as_file(changed({}, given, before, request.fields), "answers")
        old = {"rack": toml_table(folder.bundle.files[RACK])}
        boxes = [field for each in amendable_groups(old["rack"]) for field in each.fields]
        shown = "rack.lab.name" in request.fields
        new = changed(old, boxes, values_in(old, boxes), request.fields) if shown else old
        rack = _as_file(new.get("rack", {}), RACK) if new != old else None
        with naming_boxes((*euts.FIELDS, *given, *boxes)):
            return amend(folder, request.field("reason"), eut, answers, rack=rack)

    return edit(request, change)


def _as_file(table: Table, name: str) -> InputFile:
    return InputFile(tomli_w.dumps(table).encode(), Path(name))


def withdrawal(request: PageRequest) -> Response:
    return edit(request, lambda folder: withdraw(folder, request.field("reason")))


def approval(request: PageRequest) -> Response:
    """The key and its password are used once, and kept nowhere."""
    file, password = request.upload("key"), request.fields.get("password", "")
    key = SigningKey.load(file, password) if file else None

    def change(folder: RunFolder) -> Publication:
        earlier = folder.history.published and folder.history.published.approval
        if earlier and earlier.by != request.field("by") and request.seen is not None:
            warn_first(request, folder)
        return approve(folder, request.field("by"), key)

    return edit(request, change)


def export(request: PageRequest) -> Response:
    """Says what is missing, and where the file can be fetched."""
    warnings = _exported(request).warnings
    query = {key: request.field(key) for key in _EXPORT_KEYS}
    address = request.url("runs", request.run.name, "export.xml", **query)
    return JSONResponse({"said": request.say(warnings), "download": address})


def exported_file(request: PageRequest) -> Response:
    content = _exported(request).content
    name = f"{RunFolder(request.run).history.began.run_id}-{request.field('as')}.xml"
    headers = {"Content-Disposition": f'attachment; filename="{quote(name)}"'}
    return Response(content, media_type="application/xml", headers=headers)


def _exported(request: PageRequest) -> LegalFile:
    kind, path = request.field("as"), request.station.rack
    if kind not in (kinds := ("dcc", "arshin")):
        raise InputError(Text("Choose one of these: {names}.", names=", ".join(kinds)))
    today = None
    if path and path.exists():
        today = parse_rack(InputFile.read(path).data, str(path))
    ticked = (bool(request.field(each)) for each in ("passport", "instrument"))
    mark = VerificationMark(request.field("sticker") or None, *ticked)
    details = ExportDetails(request.field("country") or None, mark, today)
    return legal_export(RunFolder(request.run), "dcc" if kind == "dcc" else "arshin", details)


def _eut(folder: RunFolder) -> InputFile:
    return InputFile(folder.bundle.files[EUT], folder.path / "EUT")


def _answers(folder: RunFolder) -> Iterator[tuple[Field, str]]:
    """Each answer's box, with what stands in it."""
    standard, setup = folder.programme.standard, folder.programme.setup

    def given(key: str) -> str:
        return answer.text if (answer := folder.history.answers.get(key)) else ""

    yield Field("operator", Text("Verified by")), given("operator")
    for condition in standard.conditions(setup):
        label, unit = CONDITIONS[condition.key]
        answer = folder.history.answers.get(f"condition.{condition.key}")
        text = "" if answer is None or answer.value is None else f"{answer.value:g} {unit}"
        yield Field(condition.key, label, example=unit, table=("conditions",)), text
    for each in standard.inspections(setup):
        field = Field(each.key, each.label, table=("inspections",))
        judged = field if each.expected else replace(field, kind="choice", choices=_JUDGED)
        yield judged, given(f"inspection.{each.key}")
