"""What the clinic uses, where the text lets that narrow a verification: `[clinic]`."""

import difflib
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from typing import get_args

from eegbench_sequences import Eut, EvokedProgramme, InputError, Remark, Settings, Setup, Text
from eegbench_sequences.r50_2_087.appendix import POTENTIALS

EEG_MODES = ("table_4", "table_5", "table_6")
_NAMES: dict[str, Text] = {
    "eeg": Text("EEG"),
    **{mode: Text("EEG by Table {table}", table=mode[-1]) for mode in EEG_MODES},
    **{str(each.programme): each.title for each in POTENTIALS},
}
MODES = tuple(_NAMES)


def uses(setup: Setup, mode: str) -> bool:
    """Note 2 to Table 2: a periodic verification may cover only the clinic's modes."""
    modes = setup.eut.clinic.modes
    if modes is None or setup.kind == "initial":
        return True
    if mode == "eeg":
        return any(each in modes for each in ("eeg", *EEG_MODES))
    return mode in modes or (mode in EEG_MODES and "eeg" in modes)


def adapted(eut: Eut, settings: Settings) -> Settings:
    """Note 2 of 8.4.1.2: the clinic's own settings, wherever the EUT file gives them."""
    own = eut.clinic
    time_constant_s = _listed("time_constant", own.time_constant, eut.time_constants)
    low_pass_hz = _listed("low_pass", own.low_pass, eut.low_pass)
    uv_mm = _listed("sensitivity", own.sensitivity, eut.sensitivities)
    mm_s = _listed("speed", own.speed, eut.speeds)
    return replace(
        settings,
        time_constant_s=time_constant_s or settings.time_constant_s,
        low_pass_hz=low_pass_hz or settings.low_pass_hz,
        # Cursors read µV and seconds at any scale, so only paper has these two.
        sensitivity_uv_mm=settings.sensitivity_uv_mm and (uv_mm or settings.sensitivity_uv_mm),
        speed_mm_s=settings.speed_mm_s and (mm_s or settings.speed_mm_s),
    )


def _listed(key: str, wanted: float | None, settings: tuple[float, ...]) -> float | None:
    if wanted is None:
        return None
    for setting in settings or (wanted,):
        if math.isclose(setting, wanted):
            return setting
    raise InputError(
        Text(
            "A setting of the clinic (`clinic.{key}`) is not among the settings that are "
            "listed for the EUT. Add it to them, or correct the clinic's settings in the EUT "
            "file.",
            key=key,
        )
    )


def _named(modes: tuple[str, ...]) -> Text:
    names = (_NAMES[mode] for mode in modes)
    return reduce(
        lambda first, second: Text("{first}; {second}", first=first, second=second), names
    )


def scope(setup: Setup) -> Iterator[Text]:
    own = setup.eut.clinic
    if own.modes is not None and setup.kind != "initial":
        _check_modes(setup.eut, own.modes)
        yield Text("Only these modes were verified: {modes}.", modes=_named(own.modes))
    if uses(setup, "eeg") and (own.time_constant or own.low_pass or own.sensitivity or own.speed):
        yield Text("8.4.1.2 was verified only at the settings that the clinic uses.")


def remarks(setup: Setup) -> Iterator[Remark]:
    adapted(setup.eut, Settings())  # refuses a bad entry, whether or not this run needs it
    modes = setup.eut.clinic.modes
    if modes is None:
        return
    _check_modes(setup.eut, modes)
    if setup.kind == "initial":
        yield Remark(Text("An initial verification covers every mode, whichever the clinic uses."))
    else:
        text = Text(
            "At the clinic's request, only these modes are verified: {modes}. Its head or "
            "metrologist must sign an entry to that effect in the EUT's manual.",
            modes=_named(modes),
        )
        yield Remark(text, "deviation")


def _check_modes(eut: Eut, modes: tuple[str, ...]) -> None:
    if not modes:
        raise InputError(
            Text(
                "The list of the clinic's modes (`clinic.modes`) is empty. Name a mode in the EUT "
                "file, or remove the list."
            )
        )
    for mode in modes:
        if mode not in MODES:
            close = difflib.get_close_matches(mode.lower(), MODES, n=1)
            raise InputError(
                Text(
                    "The clinic's modes (`clinic.modes`) include {mode}, which is unknown. {hint} "
                    "Choose among these in the EUT file: {names}.",
                    mode=repr(mode),
                    hint=Text("Did you mean {name}?", name=close[0]) if close else "",
                    names=", ".join(MODES),
                )
            )
        if mode in get_args(EvokedProgramme) and mode not in eut.evoked:
            raise InputError(
                Text(
                    "The clinic's modes (`clinic.modes`) include {mode}, but the EUT's evoked "
                    "potentials (`evoked`) do not. Add it to them, or remove it from the clinic's "
                    "modes.",
                    mode=repr(mode),
                )
            )
