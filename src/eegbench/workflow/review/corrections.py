"""How two declarations of an EUT differ, in the words of the files themselves."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel

from eegbench.inputs.eut import Features
from eegbench.inputs.toml_file import toml_table
from eegbench.planning.bundle import ANSWERS, EUT, FEATURES, Bundle
from eegbench.record.entries import Correction

NOTHING = "-"


def eut_corrections(old: Bundle, new: Bundle) -> Iterator[Correction]:
    """Another spelling of the same value is none, but a feature that is now stated is one."""
    was, now = _written(old), _written(new)
    before, after = _flat(_meant(old.eut)), _flat(_meant(new.eut))
    for key in before | after:
        newly = key in Features.model_fields and (key in was) != (key in now)
        if before.get(key) != after.get(key) or newly:
            shown = (_shown(was.get(key, before.get(key))), _shown(now.get(key, after.get(key))))
            first = NOTHING if newly and key not in was else shown[0]
            yield Correction(key=f"eut.{key}", was=first, now=shown[1])
    for name, samples in new.waveforms.items():
        if old.waveforms.get(name, samples) != samples:
            file = new.eut.waveforms[name]
            yield Correction(key=f"eut.waveforms.{name}", was="its samples", now=f"those in {file}")


def features_toml(earlier: bytes, answers: bytes) -> bytes:
    """The features that were stated before, with those of an answers file over them."""
    features = toml_table(earlier) | toml_table(answers).get("features", {})
    lines = (
        f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in features.items()
    )
    return "".join(lines).encode()


def _written(bundle: Bundle) -> dict[str, Any]:
    files = bundle.files
    features = toml_table(files.get(FEATURES, b"")) | toml_table(files.get(ANSWERS, b"")).get(
        "features", {}
    )
    return _flat(features | toml_table(files[EUT]))


def _meant(table: BaseModel) -> dict[str, Any]:
    return {key: _meant(value) if isinstance(value, BaseModel) else value for key, value in table}


def _flat(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in table.items():
        inner = isinstance(value, Mapping)
        flat |= _flat(value, f"{prefix}{key}.") if inner else {f"{prefix}{key}": value}
    return flat


def _shown(value: object) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(_shown, value)) or NOTHING
    if isinstance(value, bool):
        return str(value).lower()
    return NOTHING if value is None else str(value)
