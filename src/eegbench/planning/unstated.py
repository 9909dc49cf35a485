"""What the input files leave open, and what they state to no effect."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import get_args

from eegbench.errors import InputError
from eegbench.inputs.eut import Eut, EvokedProgramme
from eegbench.inputs.rack import Rack
from eegbench.language.text import Text
from eegbench.procedure.check import Check
from eegbench.procedure.standard import Clause, Remark, Setup, Standard

PLACEHOLDERS = {
    "manufacturer": "Its maker",
    "model": "Its model",
    "serial": "Its serial number",
    "lab.name": "Your laboratory",
}
# By key: the feature's name, and a value that an EUT which has it might state.
FEATURES: dict[str, tuple[Text, object]] = {
    "calibrator": (Text("a built-in calibrator"), (100.0,)),
    "calibrator_frequency": (Text("the calibrator's frequency"), 5.0),
    "time_marker": (Text("a time marker"), True),
    "ohmmeter": (Text("an electrode ohmmeter"), True),
    "spectrum": (Text("spectrum analysis"), True),
    "evoked": (Text("evoked potentials"), get_args(EvokedProgramme)),
}


def open_features(standard: Standard, setup: Setup, clauses: Sequence[Clause]) -> dict[str, str]:
    """The unstated features that would change this verification, with the clauses that they touch.

    The clauses are resolved with and without each, so no standard has to declare what it uses.
    """
    eut = setup.eut
    keys = [key for key in FEATURES if not eut.states(key)]
    if not eut.calibrator and "calibrator_frequency" in keys:
        keys.remove("calibrator_frequency")
    without = _demands(standard, setup, clauses) if keys else set()
    found = {}
    for key in keys:
        having = replace(setup, eut=eut.model_copy(update={key: FEATURES[key][1]}))
        try:
            touched = {number for number, *_ in without ^ _demands(standard, having, clauses)}
        except InputError:  # the rest of the file does not suit the feature, so it matters
            touched = {""}
        if touched:
            found[key] = ", ".join(sorted(touched - {""}))
    return found


def _demands(
    standard: Standard, setup: Setup, clauses: Sequence[Clause]
) -> set[tuple[str, object]]:
    checks = ((c.number, each) for c in clauses for each in c.checks(setup))
    return {
        ("", standard.good_channels_needed(setup.eut)),
        *((each.clause, each.key) for each in standard.inspections(setup)),
        *((n, (c.quantity.key, c.point, c.limits)) for n, c in checks if isinstance(c, Check)),
    }


def unused_keys(standard: Standard, setup: Setup, clauses: Sequence[Clause]) -> Iterator[Remark]:
    """The clauses are resolved with and without each entry that only some standards go by."""
    eut, trials = setup.eut, dict[str, dict[str, object]]()
    for key in eut.limits:
        trials[f"limits.{key}"] = {"limits": {k: v for k, v in eut.limits.items() if k != key}}
    for key in (key for key, value in eut.clinic if value is not None):
        trials[f"clinic.{key}"] = {"clinic": eut.clinic.model_copy(update={key: None})}

    def checks(of: Setup) -> list[Check | Remark]:
        return [each for clause in clauses for each in clause.checks(of)]

    whole = _comparable(checks(setup)) if trials else []
    for key, without in trials.items():
        if _comparable(checks(replace(setup, eut=eut.model_copy(update=without)))) == whole:
            text = Text(
                "The EUT file's {key} is ignored: it changes nothing in this verification to "
                "{standard}.",
                key=key,
                standard=standard.designation,
            )
            yield Remark(text, "warning")


def _comparable(items: Sequence[Check | Remark]) -> list[object]:
    return [(c.quantity.key, c.limits, c.inputs) for c in items if isinstance(c, Check)]


def unstated_remarks(features: dict[str, str]) -> Iterator[Remark]:
    for key, clauses in features.items():
        text = Text(
            "Nothing is stated about {feature}, and this affects {clauses}. A run can reach a "
            "verdict without it, but gives no valid certificate. State it in the EUT's details "
            "(`{key} in the EUT file`). After the run, you can add it as a correction (`eegbench "
            "amend`).",
            feature=FEATURES[key][0],
            clauses=clauses or Text("this verification"),
            key=key,
        )
        yield Remark(text, "warning", blocks="certificate")


def placeholder_remarks(eut: Eut, rack: Rack) -> Iterator[Remark]:
    given = {
        "manufacturer": eut.manufacturer,
        "model": eut.model,
        "serial": eut.serial,
        "lab.name": rack.lab.name,
    }
    names = (Text("Manufacturer"), Text("Model"), Text("Serial number"), Text("Laboratory"))
    for (key, value), name in zip(given.items(), names, strict=True):
        if value.casefold().split() == PLACEHOLDERS[key].casefold().split():
            text = Text(
                '{what} (`{key}`) still holds the example text "{value}". Replace it with '
                "the real one.",
                what=name,
                key=key,
                value=value,
            )
            yield Remark(text, "warning", blocks="certificate")
