"""Lets a run of the first revision keep the steps that it recorded behind a low-pass of 70 Hz."""

from collections.abc import Iterator
from dataclasses import replace

from eegbench_sequences import Check, Clause, Remark, Setup, Text, figure
from eegbench_sequences.available import wider_filters
from eegbench_sequences.oiml_r89.panel import common_filters

# 70 Hz would hide overshoot, common mode, noise and crosstalk, and cannot pass 5.3.9.
_SOUND_BEHIND_70_HZ = (
    *("5.3.1", "5.3.2", "5.3.3", "5.3.4", "5.3.5", "5.3.6"),
    *("5.3.8", "5.3.10", "5.3.13", "5.3.16", "5.4"),
)


def with_revision_1(clause: Clause) -> Clause:
    def formerly(setup: Setup) -> Iterator[Check | Remark]:
        hz = wider_filters(setup.eut, 1, 70).low_pass_hz
        if hz >= common_filters(setup.eut).low_pass_hz:
            return
        text = Text(
            "{clause} was begun with a low-pass filter of {value}, so the run keeps that setting.",
            clause=clause.number,
            value=figure(hz, "Hz"),
        )
        yield Remark(text, "deviation")
        eut = setup.eut.model_copy(update={"low_pass": (hz,)})
        yield from clause.checks(replace(setup, eut=eut))

    return replace(clause, formerly=formerly) if clause.number in _SOUND_BEHIND_70_HZ else clause
