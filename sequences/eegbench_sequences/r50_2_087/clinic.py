"""What the clinic uses, where the text lets that narrow a verification: `[clinic]`."""

import difflib
import math
from collections.abc import Iterator
from typing import get_args

from eegbench.errors import InputError
from eegbench.inputs.eut import Eut, Programme
from eegbench.language.figures import figure
from eegbench.language.text import Text
from eegbench.procedure.standard import Remark, Setup

EEG_MODES = ("table_4", "table_5", "table_6")
MODES = ("eeg", *EEG_MODES, *get_args(Programme))


def uses(setup: Setup, mode: str) -> bool:
    """Note 2 to Table 2: a periodic verification may cover only the clinic's modes."""
    modes = setup.eut.clinic.modes
    if modes is None or setup.kind == "initial":
        return True
    if mode == "eeg":
        return any(each in modes for each in ("eeg", *EEG_MODES))
    return mode in modes or (mode in EEG_MODES and "eeg" in modes)


def filters(eut: Eut) -> tuple[float | None, float | None]:
    """Note 2 of 8.4.1.2: the clinic's time constant and low-pass, as the EUT file lists them."""
    return (
        _listed("time_constant", eut.clinic.time_constant, eut.time_constants, "time_constants"),
        _listed("low_pass", eut.clinic.low_pass, eut.low_pass, "low_pass"),
    )


def _listed(key: str, wanted: float | None, settings: tuple[float, ...], name: str) -> float | None:
    if wanted is None:
        return None
    for setting in settings:
        if math.isclose(setting, wanted):
            return setting
    raise InputError(f"The EUT file's clinic.{key} is not one of its {name} settings.")


def cut_off(hertz: float) -> str:
    return figure(hertz, "Hz") if math.isfinite(hertz) else "∞ Hz"


def remarks(setup: Setup) -> Iterator[Remark]:
    filters(setup.eut)
    modes = setup.eut.clinic.modes
    if modes is None:
        return
    _check_modes(setup.eut, modes)
    if setup.kind == "initial":
        yield Remark(Text("A primary verification covers every mode, whichever the clinic uses."))
    else:
        text = Text(
            "At the clinic's request, only these modes are verified: {modes}. Its head or "
            "metrologist must sign an entry to that effect in the EUT's manual.",
            modes=", ".join(modes),
        )
        yield Remark(text, "deviation")


def _check_modes(eut: Eut, modes: tuple[str, ...]) -> None:
    if not modes:
        raise InputError("The EUT file's clinic.modes is empty. Name a mode, or leave the key out.")
    for mode in modes:
        if mode not in MODES:
            close = difflib.get_close_matches(mode.lower(), MODES, n=1)
            hint = f"Did you mean {close[0]}? " if close else ""
            raise InputError(
                f"The EUT file's clinic.modes has {mode!r}, which is unknown. "
                f"{hint}Known: {', '.join(MODES)}."
            )
        if mode in get_args(Programme) and mode not in eut.evoked:
            raise InputError(f"The EUT file's clinic.modes has {mode!r}, but `evoked` does not.")
