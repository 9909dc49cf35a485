"""Whether a verdict is possible at all, and the lawful ways to one. It is known before the run."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from eegbench.errors import InputError
from eegbench.inputs.eut import Clinic, Eut
from eegbench.inputs.rack import Lab
from eegbench.inputs.toml_file import TomlTable, load
from eegbench.language.text import Text
from eegbench.procedure.check import Check
from eegbench.procedure.standard import Clause, Remark, Setup, Standard, Way

MARGIN = 0.9  # of the limits' half width, within which a perfect instrument passes despite noise


class Accepted(TomlTable):
    """What a way adds to the EUT file and to the rack file."""

    clinic: Clinic = Clinic()
    lab: Lab = Lab()

    @classmethod
    def parse(cls, data: bytes, name: str = "") -> "Accepted":
        return load(cls, data, name, lambda _: ())

    def completing(self, eut: Eut) -> Eut:
        given = {key: getattr(self.clinic, key) for key in self.clinic.model_fields_set}
        return eut.model_copy(update={"clinic": eut.clinic.model_copy(update=given)})


def undecidable(checks: Iterable[tuple[Clause, Check]]) -> list[tuple[Clause, Check]]:
    """The checks whose limits a perfect instrument misses, so that they can decide nothing."""
    return [
        (clause, check)
        for clause, check in checks
        if check.way_out and check.ideal is not None and not check.limits.admit(check.ideal)
    ]


def ways_to_a_verdict(standard: Standard, setup: Setup, clauses: Sequence[Clause]) -> list[Way]:
    """Each is tried on the clauses. Of those that set one table, the first that works counts."""
    found: dict[frozenset[str], Way] = {}
    for way in standard.ways(setup):
        accepted = Accepted.parse(way.toml.encode())
        tables = frozenset(accepted.model_fields_set)
        corrected = setup.filter_correction or accepted.lab.filter_correction
        trial = replace(setup, eut=accepted.completing(setup.eut), filter_correction=corrected)
        if tables not in found and _decides(trial, clauses):
            found[tables] = way
    return list(found.values())


def _decides(setup: Setup, clauses: Sequence[Clause]) -> bool:
    try:
        return all(_is_decided(each) for clause in clauses for each in clause.checks(setup))
    except InputError:
        return False


def _is_decided(item: Check | Remark) -> bool:
    if isinstance(item, Remark):
        return item.blocks != "verdict"
    ideal, limits, half_width = item.ideal, item.limits, item.limits.half_width
    if ideal is None or not item.way_out:
        return True
    if half_width and limits.lower is not None:
        return abs(ideal - limits.lower - half_width) <= MARGIN * half_width
    return limits.admit(ideal)


def forewarning(
    checks: Sequence[tuple[Clause, Check]], remarks: Sequence[Remark], ways: Sequence[Way]
) -> Text | None:
    """What must be said first, where even a fault-free EUT could not pass."""
    if missed := undecidable(checks):
        clause, check = missed[0]
        cause = Text(
            "A fault-free EEG with these filters misses the limits of {count} "
            "{count:check|checks}, such as {clause} at {point}.",
            count=len(missed),
            clause=clause.number,
            point=check.point,
        )
        remedies = [*(way.text for way in ways), *filter(None, [check.way_out])]
    elif undone := [each.text for each in remarks if each.blocks == "verdict"]:
        cause, remedies = undone[0], [way.text for way in ways]
    else:
        return None
    lines = [Text("As it is planned, this verification cannot end in a pass. {cause}", cause=cause)]
    lines += [Text("To get a verdict, do one of these:")] * bool(remedies)
    lines += (Text("{number}. {text}", number=n, text=each) for n, each in enumerate(remedies, 1))
    return Text.joined(lines)
