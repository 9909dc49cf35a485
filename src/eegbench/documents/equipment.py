"""The equipment that a verification used, and the certificates that make it traceable."""

from eegbench.documents.blocks import Block, Heading, Highlighted, Paragraph, Table
from eegbench.documents.contents import Contents
from eegbench.documents.wording import NOTHING, Words
from eegbench.evaluation.model import InstrumentUsed, Outcome
from eegbench.inputs.rack import Route
from eegbench.language.figures import figure
from eegbench.language.spelling import Figures
from eegbench.language.text import Text

_ROLES = {
    "generator": Text("Signal generator"),
    "square_generator": Text("Square-wave generator"),
    "dc_source": Text("DC source"),
    "voltmeter": Text("Voltmeter"),
    "relays": Text("Relay board"),
    "ruler": Text("Ruler"),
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
    rows = [_instrument(each, contents) for each in contents.outcome.instruments]
    rows += [
        _network(route)
        for name, route in contents.outcome.rack.routes.items()
        if name in contents.outcome.routes and (route.ratio or route.certificate)
    ]
    heading = Heading(Text("Equipment and traceability"))
    if not rows:
        return [heading, Paragraph(Text("None recorded."))]
    return [heading, Table(head, rows, [3, 5, 2.8, 2.6, 2.3, 4.6]), *_claim(contents.outcome)]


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


def _network(route: Route) -> list[Words | Highlighted]:
    """A divider or a calibrated component, which its value identifies."""
    values = (
        route.ratio and f"{figure(route.ratio, digits=8)} : 1",
        route.resistance and figure(route.resistance / 1e3, "kΩ"),
        route.capacitance and figure(route.capacitance * 1e12, "pF"),
    )
    kind = Text("Voltage divider") if route.ratio else Text("Test network")
    size = Figures(", ".join(each for each in values if each))
    accuracy = "" if route.accuracy is None else Figures(f"±{figure(route.accuracy, '%')}")
    return [kind, size or NOTHING, NOTHING, route.certificate or NOTHING, NOTHING, accuracy]
