"""The evaluation in force as a legal export. Nothing in the run folder changes."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from eegbench.disk import write_whole
from eegbench.documents.contents import Contents, invalid_because
from eegbench.documents.exports import LegalFile
from eegbench.documents.exports.arshin import STAMP_CODE, VerificationMark, arshin
from eegbench.documents.exports.dcc import dcc
from eegbench.errors import BenchError, InputError, cannot_write
from eegbench.evaluation.circumstances import is_simulated
from eegbench.inputs.files import parse_rack, read_input
from eegbench.inputs.rack import Rack
from eegbench.language.text import Text
from eegbench.record.folder import RunFolder, digest
from eegbench.workflow.issue.publishing import in_force, issues_of
from eegbench.workflow.review.audit import audit

ExportFormat = Literal["dcc", "arshin"]
MarkPlace = Literal["instrument", "passport", "both"]
# CLDR has names for these, but ISO 3166-1 gives them to no country.
_UNASSIGNED = ("AC", "CP", "CQ", "DG", "EA", "EU", "EZ", "IC", "QO", "TA", "UN", "XA", "XB", "ZZ")


@dataclass(frozen=True)
class ExportDetails:
    """What a format asks for and the run does not hold."""

    country: str | None = None  # the lab's, by ISO 3166-1
    mark: VerificationMark = field(default_factory=VerificationMark)
    rack: Rack | None = None  # today's rack file, for the details that the run's lacks


def write_export(
    run: Path,
    kind: ExportFormat,
    out: Path,
    country: str | None = None,
    sticker: str | None = None,
    mark: MarkPlace | None = None,
    rack: Path | None = None,
) -> tuple[Text, ...]:
    """Returns the warnings, each of which names a detail that is missing."""
    its_own = out.resolve().is_relative_to(run.resolve()) and out.exists()
    if its_own and (out.suffix != ".xml" or out.name == "junit.xml"):
        raise InputError(
            Text("{path} belongs to the run. Name another file (`--out`).", path=str(out))
        )
    placed = VerificationMark(sticker, mark in ("passport", "both"), mark in ("instrument", "both"))
    today = parse_rack(read_input(rack), str(rack)) if rack else None
    exported = legal_export(RunFolder(run), kind, ExportDetails(country, placed, today))
    try:
        write_whole(out, exported.content)
    except OSError as error:
        raise cannot_write(out, error) from None
    return exported.warnings


def legal_export(folder: RunFolder, kind: ExportFormat, details: ExportDetails) -> LegalFile:
    publication = in_force(folder)
    outcome, issues = publication.outcome, issues_of(folder)
    if is_simulated(folder.history):  # the first release did not know `eegbench sim` for one
        outcome = replace(outcome, simulated=True)
    if causes := invalid_because(outcome):
        refusal = Text("{folder} cannot be exported.", folder=str(folder.path))
        raise InputError(Text.joined([refusal, *causes]))
    if not issues or issues[-1].results_sha256 != digest(publication.results):
        raise InputError(
            Text("Its documents are not issued yet. Write them first (`eegbench report`).")
        )
    if mismatches := audit(folder.path, recompute=False).words:
        raise BenchError(Text("The run does not pass its audit: {cause}", cause=mismatches[0]))
    if details.rack:
        outcome = replace(outcome, rack=_with_numbers(outcome.rack, details.rack))
    contents = Contents(outcome, issue=issues[-1])
    if kind == "arshin":
        return arshin(contents, details.mark)
    country = details.country and details.country.upper()
    if country and not _is_country(country):
        raise InputError(Text("Give the country by its code in ISO 3166-1, such as DE or GB."))
    purpose: Literal["certificate", "notice"] = (
        "notice" if outcome.verdict == "fail" else "certificate"
    )
    return dcc(contents, issues[-1].number(outcome.run_id, purpose), country)


def _is_country(code: str) -> bool:
    from babel import Locale

    return code.isalpha() and code in Locale("en").territories and code not in _UNASSIGNED


def _with_numbers(used: Rack, today: Rack) -> Rack:
    """An instrument is the same one only while its table and its certificate are."""
    usable = STAMP_CODE.fullmatch(used.lab.stamp_code or "")
    stamp = used.lab.stamp_code if usable else today.lab.stamp_code
    address = used.lab.address or today.lab.address
    lab = used.lab.model_copy(update={"stamp_code": stamp, "address": address})
    entries = {}
    for name, entry in used.instruments.items():
        now = today.instruments.get(name)
        if now and now.certificate == entry.certificate and not entry.register_number:
            entries[name] = entry.model_copy(update={"register_number": now.register_number})
    return used.model_copy(
        update={"lab": lab, **{k: v for k, v in entries.items() if "." not in k}}
    )
