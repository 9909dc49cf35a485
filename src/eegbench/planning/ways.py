"""Whether a verdict is possible at all, and the lawful ways to one. It is known before the run."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

from eegbench.errors import InputError
from eegbench.inputs.eut import Clinic, Eut
from eegbench.inputs.rack import Lab
from eegbench.inputs.toml_file import TomlTable, load
from eegbench.language.text import Text
from eegbench.procedure.check import Check
from eegbench.procedure.standard import Clause, Remark, Setup, Standard, Way

MARGIN = 0.9  # of the limits' half width, within which a perfect instrument passes despite noise
GUARDED_RULER = Text(
    "With a guard band, this verification may end with no verdict, because a ruler's uncertainty "
    "can exceed the narrowest limits. If your laboratory allows it, use simple acceptance."
)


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


def in_doubt(check: Check) -> bool:
    """Whether a fault-free EUT may miss the limits. With no ideal, it reads in their middle."""
    limits, half_width, ideal, reach = (
        check.limits,
        check.limits.half_width,
        check.ideal,
        check.reach,
    )
    if not check.way_out:
        return False
    if half_width and limits.lower is not None:
        off = 0.0 if ideal is None else abs(ideal - limits.lower - half_width)
        return off + reach > MARGIN * half_width
    return ideal is not None and not (limits.admit(ideal - reach) and limits.admit(ideal + reach))


def is_at_risk(item: Check | Remark) -> bool:
    return item.blocks == "verdict" if isinstance(item, Remark) else in_doubt(item)


def ways_to_a_verdict(standard: Standard, setup: Setup, clauses: Sequence[Clause]) -> list[Way]:
    """Each is tried on the clauses, and then each pair of those that are not enough alone."""
    numbers = {each.number for each in clauses}
    ways = [way for way in standard.ways(setup) if numbers.isdisjoint(way.not_for)]
    found = [way for way in ways if _decides(way, setup, clauses)]
    pairs = (
        Way(Text("Do both of these. {one} {other}", one=a.text, other=b.text), a.toml + b.toml)
        for a, b in combinations([way for way in ways if way not in found], 2)
    )
    return found + [way for way in pairs if _decides(way, setup, clauses)]


def _decides(way: Way, setup: Setup, clauses: Sequence[Clause]) -> bool:
    try:
        accepted = Accepted.parse(way.toml.encode())  # Two that set one key do not go together.
        corrected = setup.filter_correction or accepted.lab.filter_correction
        trial = replace(setup, eut=accepted.completing(setup.eut), filter_correction=corrected)
        return not any(is_at_risk(each) for clause in clauses for each in clause.checks(trial))
    except InputError:
        return False


def forewarning(
    checks: Sequence[tuple[Clause, Check]], remarks: Sequence[Remark], ways: Sequence[Way]
) -> Text | None:
    """What must be said first, where even a fault-free EUT could not pass, or might not."""
    doubtful = [(clause, check) for clause, check in checks if in_doubt(check)]
    missed = [(n, c) for n, c in doubtful if c.ideal is not None and not c.limits.admit(c.ideal)]
    coarse = [(n, c) for n, c in doubtful if c.reach > (c.limits.half_width or math.inf) / 2]
    undone = [each.text for each in remarks if each.blocks == "verdict"]
    if not doubtful and not undone:
        return None
    causes = undone[:1]
    if missed:
        text = Text(
            "A fault-free EEG with these filters misses the limits of {count} "
            "{count:check|checks}, such as {clause} at {point}.",
            **_example(missed),
        )
        causes.append(text)
    if coarse:
        text = Text(
            "At this paper speed and sensitivity, a magnifier is too coarse for the limits of "
            "{count} {count:check|checks}, such as {clause} at {point}.",
            **_example(coarse),
        )
        causes.append(text)
    if not causes:
        text = Text(
            "These filters bring a fault-free EEG close to the limits of {count} "
            "{count:check|checks}, such as {clause} at {point}.",
            **_example(doubtful),
        )
        causes.append(text)
    cause = Text.joined(causes)
    lines = [
        Text("As it is planned, this verification cannot end in a pass. {cause}", cause=cause)
        if missed or undone
        else Text(
            "As it is planned, this verification may end with no verdict. {cause}", cause=cause
        )
    ]
    # A check's own remedy is listed only if it serves for all that is in doubt.
    own = {check.way_out for _, check in doubtful}
    remedies = dict.fromkeys(way.text for way in ways)
    remedies |= dict.fromkeys(filter(None, own if len(own) == 1 and not undone else ()))
    lines += [Text("To get a verdict, do one of these:")] * bool(remedies)
    lines += (Text("{number}. {text}", number=n, text=each) for n, each in enumerate(remedies, 1))
    return Text.joined(lines)


def _example(checks: Sequence[tuple[Clause, Check]]) -> dict[str, Any]:
    return {"count": len(checks), "clause": checks[0][0].number, "point": checks[0][1].point}
