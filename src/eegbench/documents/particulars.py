"""The parts of a document that say who verified what, when and with what (ISO/IEC 17025, 7.8)."""

from eegbench.documents import rounding
from eegbench.documents.blocks import (
    Block,
    Facts,
    Heading,
    Highlighted,
    Paragraph,
    Signatures,
    Statement,
    Table,
    facts,
)
from eegbench.documents.budgets import coverage_factor
from eegbench.documents.contents import Contents, designation, invalid_because
from eegbench.documents.register import Issue
from eegbench.documents.wording import NOTHING, VERDICTS, Words
from eegbench.evaluation.model import InstrumentUsed, Outcome
from eegbench.inputs import routes
from eegbench.inputs.rack import Route
from eegbench.language.figures import Figures, figure
from eegbench.language.text import Text

_KINDS = {
    "initial": Text("Initial verification"),
    "subsequent": Text("Subsequent verification"),
    "in-use": Text("In-use inspection"),
}
_TICK_A_PLACE = Text("☐ at the laboratory    ☐ at the place of use")
_BY_HAND = "_" * 40  # a line to write on
REMARKS = {"deviation": Text("Deviation"), "warning": Text("Warning"), "note": Text("Note")}
_RULES = {
    "simple": Text(
        "Simple acceptance (ILAC G8): a result passes if its value is within the limits. "
        "No guard band is applied."
    ),
    "guard-band": Text(
        "Guard band of one expanded uncertainty (ILAC G8): a result whose value is nearer to a "
        "limit than that is undecided."
    ),
}


def is_restricted(outcome: Outcome) -> bool:
    """Whether it has passed on some of its channels only."""
    return outcome.verdict == "pass" and 0 < len(outcome.good_channels) < len(outcome.eut.channels)


def statement(outcome: Outcome, words: Text | None = None) -> Statement:
    """The verdict, its reason and the channels that it concerns."""
    detail: list[Words] = [outcome.reason]
    if outcome.failed_channels:
        names = ", ".join(outcome.failed_channels)
        detail.append(Text("Failed channels: {channels}", channels=names))
    if outcome.undecided_channels:
        names = ", ".join(outcome.undecided_channels)
        detail.append(Text("Undecided channels: {channels}", channels=names))
    words = words or VERDICTS[outcome.verdict]
    if is_restricted(outcome):
        words = Text(
            "{verdict}, for {count} of its {total} channels only",
            verdict=words,
            count=len(outcome.good_channels),
            total=len(outcome.eut.channels),
        )
    if outcome.verdict in ("pass", "fail") and invalid_because(outcome):
        words = Text("{verdict} (not a valid verification)", verdict=words)
    return Statement(words, tuple(detail), outcome.verdict)


def reissue(contents: Contents) -> list[Block]:
    """Cites what this issue replaces, and says what was corrected since, and why."""
    if not contents.issue or not contents.earlier:
        return []
    original, last = contents.earlier[0], contents.earlier[-1]
    lines = [
        Text(
            "Reissue. It replaces and withdraws {numbers} of {date}.",
            numbers=_numbers(last),
            date=contents.day(last.issued),
        )
    ]
    if original is not last:
        when = contents.day(original.issued)
        lines.append(
            Text("The original was {numbers} of {date}.", numbers=_numbers(original), date=when)
        )
    since = [each for each in contents.outcome.changes if each.evaluation > (last.evaluation or 1)]
    changed = any(each.rows_changed or each.verdict != each.verdict_was for each in since)
    lines.append(
        Text("The results have changed.") if changed else Text("The results are unchanged.")
    )
    causes = [dict(cause.values) for each in since for cause in each.causes]
    lines += [Text("Corrected: {name}", name=each["what"]) for each in causes if "what" in each]
    reasons = dict.fromkeys((*(each.get("reason") for each in causes), contents.issue.reason))
    lines += [Text("Reason: {reason}", reason=each) for each in reasons if each]
    return [Paragraph(tuple(lines))]


def _numbers(issue: Issue) -> str:
    return ", ".join(entry.number for entry in issue.documents)


def identity(contents: Contents) -> Facts:
    outcome, eut = contents.outcome, contents.outcome.eut
    software = (eut.software.name, eut.software.version, eut.software.checksum)
    issue_date = contents.day(contents.issue.issued) if contents.issue else None
    to_fill_in = _BY_HAND if contents.issue else NOTHING
    return facts(
        (Text("Scope"), outcome.scope),
        (Text("Customer"), eut.customer or NOTHING),
        (Text("Job"), outcome.job),
        (Text("Instrument"), _instrument_kind(contents)),
        (Text("Model"), eut.model),
        (Text("Serial number"), eut.serial),
        (Text("Manufacturer"), eut.manufacturer),
        (Text("Country of origin"), eut.country or to_fill_in),
        (Text("Software"), ", ".join(filter(None, software))),
        (Text("Number of channels"), Figures(len(eut.channels))),
        (Text("Standard and method"), (designation(outcome.standard), outcome.standard.title)),
        (Text("Kind of verification"), _verification_kind(contents)),
        (Text("Date of verification"), _dates(contents)),
        (Text("Date of issue"), issue_date),
        (
            Text("Place of verification"),
            eut.location or ((_TICK_A_PLACE, _BY_HAND) if contents.issue else None),
        ),
        (Text("Verified by"), None if contents.issue else outcome.operator),
    )


def _instrument_kind(contents: Contents) -> Text:
    eut, forms = contents.outcome.eut, contents.forms
    if eut.on_paper:
        return Text("Pen-recording electroencephalograph")
    if eut.spectrum or eut.evoked:
        return forms.analyser or Text("Digital electroencephalograph with signal analysis")
    if eut.source.by_eye and forms.screen_only:
        return forms.screen_only
    return Text("Digital electroencephalograph")


def _verification_kind(contents: Contents) -> Words:
    kind = contents.outcome.kind
    boxes = contents.forms.kind_boxes if kind == "subsequent" and contents.issue else ()
    return (_KINDS[kind], *(Text("☐ {choice}", choice=each) for each in boxes))


def _dates(contents: Contents) -> Words:
    started, finished = contents.outcome.started, contents.outcome.finished
    if finished is None or finished.date() == started.date():
        return contents.day(started)
    return Text("{first} to {last}", first=contents.day(started), last=contents.day(finished))


def conditions(outcome: Outcome) -> list[Block]:
    rows: list[list[Words | Highlighted]] = [
        [
            each.label,
            Figures(figure(each.value, each.unit)),
            rounding.limits(each.limits, each.unit, upper_excluded=each.upper_excluded),
            Text("yes") if each.met else Highlighted(Text("no"), "fail"),
        ]
        for each in outcome.conditions
    ]
    head: list[Words] = [Text("Condition"), Text("Value"), Text("Limits"), Text("Met")]
    body = Table(head, rows, [2, 1, 1, 1]) if rows else Paragraph(Text("None recorded."))
    return [Heading(Text("Conditions of verification")), body]


def remarks(outcome: Outcome) -> list[Block]:
    rows: list[list[Words]] = [
        [label, each.text]
        for kind, label in REMARKS.items()
        for each in outcome.remarks
        if each.kind == kind
    ]
    if not any(each.kind == "deviation" for each in outcome.remarks):
        rows.insert(0, [REMARKS["deviation"], Text("None recorded.")])
    return [Heading(Text("Deviations and remarks")), Facts(rows)]


def decision_rule(outcome: Outcome) -> list[Block]:
    return [Heading(Text("Decision rule")), Paragraph(rule(outcome))]


def rule(outcome: Outcome) -> tuple[Words, ...]:
    needed = Text(
        "Channels that must pass every check: {needed} of {count}.",
        needed=outcome.good_channels_needed,
        count=len(outcome.eut.channels),
    )
    coverage = Text(
        "U is the expanded uncertainty by the GUM, for a coverage probability of about {share}.",
        share="95 %",
    )
    return (_RULES[outcome.decision_rule], needed, coverage, _coverage_factors(outcome))


def _coverage_factors(outcome: Outcome) -> Words:
    factors = [k for each in outcome.results if (k := coverage_factor(each))]
    if not factors:
        return ""
    extremes = dict.fromkeys(f"{each:.2f}" for each in (min(factors), max(factors)))
    return Text("Coverage factor: {factor}.", factor=Figures(f"k = {' … '.join(extremes)}"))


def basis(contents: Contents) -> list[Block]:
    """All that the results rest on."""
    return [*conditions(contents.outcome), *means_and_rules(contents)]


def means_and_rules(contents: Contents) -> list[Block]:
    return [*traceability(contents), *remarks(contents.outcome), *decision_rule(contents.outcome)]


def signers(contents: Contents) -> list[tuple[Text, str]]:
    """Each role, with the name if it is known."""
    outcome = contents.outcome
    reviewer = contents.issue.approved_by if contents.issue else None
    return [
        (Text("Verified by"), outcome.operator or ""),
        (Text("Approved by"), reviewer or outcome.rack.lab.signatory or ""),
    ]


def signatures(contents: Contents) -> Signatures:
    unnamed = (*contents.forms.further_signers, Text("Date and stamp"))
    places = (*signers(contents), *((role, "") for role in unnamed))
    return Signatures([[role, name] for role, name in places])


def small_print(outcome: Outcome) -> Paragraph:
    version = outcome.changes[-1].version if outcome.changes else outcome.version
    lines = (
        Text(
            "The results relate only to the instrument named here. This document may be reproduced "
            "only in full, unless the laboratory agrees otherwise."
        ),
        Text("Run {run}, made with eegbench {version}.", run=outcome.run_id, version=version),
        Text("SHA-256 of the journal: {hash}", hash=outcome.journal_sha256),
    )
    return Paragraph(lines, small=True)


def letterhead(outcome: Outcome) -> Words:
    """The lines under the laboratory's name."""
    lab = outcome.rack.lab
    accredited = lab.accreditation and Text("Accreditation: {number}", number=lab.accreditation)
    return (lab.address or "", accredited or "")


_ROLES = {
    "generator": Text("Signal generator"),
    "square_generator": Text("Square-wave generator"),
    "dc_source": Text("DC source"),
    "voltmeter": Text("Voltmeter"),
    "ruler": Text("Ruler and magnifier"),
}
_ACCURACY = {
    "certificate": Text("Accuracy from its certificate"),
    "data sheet": Text("Accuracy from the data sheet"),
}


def traceability(contents: Contents) -> list[Block]:
    head: list[Words] = [
        Text("Equipment"),
        Text("Model"),
        Text("Serial number"),
        Text("Calibration certificate"),
        Text("Calibration due"),
        Text("Remarks"),
    ]
    outcome = contents.outcome
    # Relays only switch. No result is traceable to them.
    measuring = (each for each in outcome.instruments if not each.name.startswith("relays"))
    rows = [_instrument(each, contents) for each in measuring]
    networks = (_network(name, contents) for name in sorted(outcome.routes))
    rows += [each for each in networks if each]
    heading = Heading(Text("Equipment and traceability"))
    if not rows:
        return [heading, Paragraph(Text("None recorded."))]
    notes = [Paragraph(each, small=True) for each in contents.forms.further_equipment]
    return [heading, Table(head, rows, [3.6, 4.6, 2.8, 2.8, 2.6, 4]), *notes, *_claim(outcome)]


def _claim(outcome: Outcome) -> list[Block]:
    """Traceability is claimed only if every instrument that has an accuracy has a certificate."""
    measuring = [
        each
        for each in outcome.instruments
        if each.accuracy_source or each.certificate or each.name == "ruler"
    ]
    if outcome.simulated:
        return []
    if measuring and all(each.certificate for each in measuring):
        claim = Text("The results are traceable through the calibration certificates listed here.")
    else:
        claim = Text("Not every instrument has a certificate listed, so no traceability is stated.")
    return [Paragraph(claim, small=True)]


def _instrument(used: InstrumentUsed, contents: Contents) -> list[Words | Highlighted]:
    due = contents.day(used.due) if used.due else NOTHING
    role = used.name.partition(".")[0]
    maker = "" if used.model.startswith(used.maker) else used.maker
    remarks = (
        _ACCURACY.get(used.accuracy_source or "", ""),
        "" if used.verified else Text("Its state cannot be read back"),
    )
    return [
        _ROLES.get(role, role),
        f"{maker} {used.model}".strip() or NOTHING,
        used.serial or NOTHING,
        used.certificate or NOTHING,
        Highlighted((due, Text("Overdue")), "fail") if used.overdue else due,
        remarks,
    ]


def _network(name: str, contents: Contents) -> list[Words | Highlighted] | None:
    """A divider or a component that a result rests on. Its value identifies it."""
    route, kind = contents.outcome.rack.routes.get(name, Route()), routes.kind_of(name)
    ohms = route.resistance or (kind and kind.resistance_ohm)
    farads = route.capacitance or (kind and kind.capacitance_f)
    values = (
        route.ratio and f"{figure(route.ratio, digits=8)} : 1",
        ohms and figure(ohms / 1e3, "kΩ"),
        farads and figure(farads * 1e12, "pF"),
    )
    if not any((*values, route.certificate, route.due)):
        return None
    role = Text("Voltage divider") if route.ratio else Text("Route {name}", name=name)
    size = Figures(", ".join(each for each in values if each))
    accuracy = "" if route.accuracy is None else Figures(f"±{figure(route.accuracy, '%')}")
    due = contents.day(route.due) if route.due else NOTHING
    return [role, size or NOTHING, NOTHING, route.certificate or NOTHING, due, accuracy]
