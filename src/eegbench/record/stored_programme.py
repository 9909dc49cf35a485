"""The programme as it is stored: whole but for its formulas, and needing no installed standard."""

from dataclasses import dataclass, replace

from eegbench.language.text import Text
from eegbench.planning.programme import Programme
from eegbench.procedure.standard import Condition, Inspection
from eegbench.record import codec


@dataclass(frozen=True)
class _Resolved:
    """With what the standard's functions gave for this setup."""

    programme: Programme
    conditions: tuple[Condition, ...]
    preparations: tuple[Text, ...]
    inspections: tuple[Inspection, ...]
    good_channels_needed: int


def programme_bytes(programme: Programme) -> bytes:
    standard, setup = programme.standard, programme.setup
    return codec.to_bytes(
        _Resolved(
            programme,
            tuple(standard.conditions(setup)),
            tuple(standard.preparations(setup)),
            tuple(standard.inspections(setup)),
            standard.good_channels_needed(setup.eut),
        )
    )


def read_programme(data: bytes) -> Programme:
    stored = codec.from_bytes(_Resolved, data)
    standard = replace(
        stored.programme.standard,
        conditions=lambda setup: stored.conditions,
        preparations=lambda setup: stored.preparations,
        inspections=lambda setup: stored.inspections,
        good_channels_needed=lambda eut: stored.good_channels_needed,
    )
    return replace(stored.programme, standard=standard)
