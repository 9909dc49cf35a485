"""The names under which a release stored its runs. A name may be added, but never changed.

A stored field that is renamed loads as its default, and a step whose key changes counts as not
recorded. Both happen in silence. Run this file as a script to print a new release's names.
"""

import dataclasses
import json
import lzma
import sys
from importlib import import_module
from pathlib import Path
from typing import Literal, get_args, get_origin, get_type_hints

import pytest
from pydantic import BaseModel

STORED = Path(__file__).parents[1] / "stored" / "5126f15"
ROOTS = ("_Resolved", "Outcome", "ChartReadings", "PageCorrection", "Issue", "Entry")


def core(name):
    """What the core calls `name`, in whichever module it is kept."""
    import_module("eegbench.api")
    modules = (each for key, each in sys.modules.items() if key.startswith("eegbench."))
    return next(vars(each)[name] for each in modules if name in vars(each))


def stored_names():
    """`Class.field` for every field that is stored, and `Class.field=word` for its fixed words."""
    is_data, names, seen = core("_is_data"), set(), set()

    def visit(hint, place):
        if get_origin(hint) is Literal:
            names.update(f"{place}={word}" for word in get_args(hint))
        elif get_args(hint):
            for each in get_args(hint):
                visit(each, place)
        elif isinstance(hint, type) and hint not in seen:
            seen.add(hint)
            if issubclass(hint, BaseModel):
                fields = {name: each.annotation for name, each in hint.model_fields.items()}
            elif dataclasses.is_dataclass(hint):
                hints = get_type_hints(hint)
                fields = {each.name: hints[each.name] for each in dataclasses.fields(hint)}
            else:
                return
            for name in filter(lambda name: is_data(fields[name]), fields):
                names.add(f"{hint.__name__}.{name}")
                visit(fields[name], f"{hint.__name__}.{name}")

    for root in ROOTS:
        visit(core(root), root)
    return names


def step_keys(standard, kind, eut):
    source = core("InputFile")(eut.encode(), Path("eut.toml"))
    order = core("Order")(standard, kind, eut=source, simulate=True)
    return {each.key for each in order.plan.programme.steps}


def programmes():
    """Each holds a standard, a kind of verification, an EUT file and the keys of its steps."""
    pinned = json.loads(lzma.decompress((STORED / "step-keys.json.xz").read_bytes()))
    for name, each in pinned.items():
        slow = len(each["keys"]) > 100 and name != "oiml-r89 initial pen chart"
        yield pytest.param(each, id=name, marks=[pytest.mark.exhaustive] * slow)


def test_no_stored_class_or_field_is_renamed_or_removed():
    pinned = (STORED / "names.txt").read_text(encoding="utf-8").splitlines()
    assert len(pinned) > 500
    assert sorted(set(pinned) - stored_names()) == []


@pytest.mark.parametrize("pinned", list(programmes()))
def test_no_step_loses_its_key(pinned):
    today = step_keys(pinned["standard"], pinned["kind"], pinned["eut"])
    assert sorted(set(pinned["keys"]) - today) == []


if __name__ == "__main__":
    print(*sorted(stored_names()), sep="\n")
