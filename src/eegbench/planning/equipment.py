"""A rack against a standard's table of equipment."""

from collections.abc import Iterator, Mapping

from eegbench.inputs import routes
from eegbench.inputs.rack import CalibratedEntry, GeneratorEntry, Rack
from eegbench.language.figures import figure
from eegbench.language.text import Text
from eegbench.planning.wording import joined
from eegbench.procedure.standard import Equipment, Remark
from eegbench.rack.drive import declared, ratio_of
from eegbench.rack.roles import Accuracy

DIVIDERS = {routes.DIVIDER, routes.DIVIDER_FINE, routes.PKU_EEG, routes.PKU_EMG}
POLARIZATION_V = 0.3


def missed_equipment(
    table: Equipment, rack: Rack, sheets: Mapping[str, Accuracy], used: set[str]
) -> Iterator[Text]:
    """`sheets` holds the instruments' data-sheet errors, `used` the routes of the run."""
    if "generator" not in sheets:
        return
    generator = rack.generator or GeneratorEntry()
    second = "square_generator" if "square_generator" in sheets else "generator"
    clock = generator.frequency_accuracy
    clock = sheets["generator"].frequency_percent if clock is None else clock
    dividers = [declared(name, rack)[0].accuracy or 0.0 for name in used & DIVIDERS]
    polarization = _polarization_percent(rack, sheets) if routes.POLARIZATION in used else None
    for what, asked, has in (
        (Text("sine amplitude"), table.sine_percent, level(rack, sheets, "generator").percent),
        (Text("square amplitude"), table.square_percent, level(rack, sheets, second).percent),
        (Text("frequency"), table.frequency_percent, clock),
        (Text("divider ratio"), table.divider_percent, max(dividers, default=None)),
        (Text("polarization voltage"), table.polarization_percent, polarization),
        (Text("sine distortion"), table.distortion_percent, generator.distortion),
        (Text("flatness"), table.flatness_percent, generator.flatness),
    ):
        if asked is not None and has is not None and has > asked:
            yield Text(
                "The rack does not meet {table}: its {what} is accurate to {has}, but "
                "{asked} is required.",
                table=table.clause,
                what=what,
                has=f"±{figure(has, '%', 3)}",
                asked=f"±{figure(asked, '%')}",
            )


def unstated_equipment(table: Equipment | None, rack: Rack) -> Iterator[Remark]:
    """What only the generator's certificate can tell."""
    generator = rack.generator or GeneratorEntry()
    names = {"distortion": Text("sine distortion"), "flatness": Text("flatness")}
    keys = [
        key
        for key in names
        if table and getattr(table, f"{key}_percent") and getattr(generator, key) is None
    ]
    if table and keys:
        text = Text(
            "The rack file does not state these figures of the generator: {what} "
            "(`{keys}`). The lab must check that the generator meets {table}.",
            what=joined([names[key] for key in keys]),
            keys=", ".join(f"generator.{key}" for key in keys),
            table=table.clause,
        )
        yield Remark(text)


def level(rack: Rack, sheets: Mapping[str, Accuracy], generator: str) -> Accuracy:
    """Of the instrument that gives the true level."""
    return _accuracy(rack, sheets, "voltmeter" if "voltmeter" in sheets else generator)


def _accuracy(rack: Rack, sheets: Mapping[str, Accuracy], name: str) -> Accuracy:
    """By its certificate, else its data sheet."""
    entry: CalibratedEntry = getattr(rack, name) or CalibratedEntry()
    return Accuracy(
        sheets[name].percent if entry.accuracy is None else entry.accuracy,
        sheets[name].floor_v if entry.accuracy_floor is None else entry.accuracy_floor,
    )


def _polarization_percent(rack: Rack, sheets: Mapping[str, Accuracy]) -> float | None:
    if "dc_source" not in sheets:
        return None
    source = _accuracy(rack, sheets, "dc_source")
    set_v = POLARIZATION_V * ratio_of(routes.POLARIZATION, rack)
    divider_percent = declared(routes.POLARIZATION, rack)[0].accuracy or 0.0
    return source.percent + 100 * source.floor_v / set_v + divider_percent
