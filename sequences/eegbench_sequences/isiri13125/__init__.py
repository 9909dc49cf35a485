"""ISIRI 13125, first edition: Iran's adoption of OIML R 89, for 50 Hz mains only."""

from collections.abc import Iterator
from dataclasses import replace

from eegbench_sequences import InputError, Remark, Requirement, Setup, Text, figure, oiml_r89
from eegbench_sequences.isiri13125.form import FORMS


def _remarks(setup: Setup) -> Iterator[Remark]:
    if setup.eut.mains_frequency != 50:
        raise InputError(
            Text(
                "The EUT's mains frequency (`mains_frequency`) is {frequency}, but ISIRI "
                "13125 is for 50 Hz only (4.1, 5.3.11). OIML R 89 also covers 60 Hz.",
                frequency=figure(setup.eut.mains_frequency, "Hz"),
            )
        )
    yield Remark(Text("Test points and limits are those of its source, OIML R 89:1990."))
    yield from oiml_r89.STANDARD.remarks(setup)


_TEST = "test_isiri.py::test_"
_OWN = (
    Requirement(
        "4.1, 5.3.11",
        "Mains of 50 Hz only",
        "recorded",
        _TEST + "60_hz_mains_is_refused_before_anything_is_written",
    ),
    Requirement(
        "5.3.11, 5.3.12, 5.4",
        "R 89's limits, where our copy prints others",
        "measured",
        _TEST + "r_89s_limits_decide_where_our_copy_is_looser",
    ),
    Requirement(
        "6.1",
        "A Persian report with Solar Hijri dates",
        "recorded",
        _TEST + "its_persian_report_has_a_solar_hijri_date",
    ),
)

STANDARD = replace(
    oiml_r89.STANDARD,
    name="isiri13125",
    designation="ISIRI 13125, 1st edition",
    remarks=_remarks,
    requirements=(*_OWN, *oiml_r89.STANDARD.requirements),
    form=FORMS,
)
