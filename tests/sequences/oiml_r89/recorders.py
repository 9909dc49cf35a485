"""The simulated pen recorder, and variants of it."""

import json
import tomllib
from importlib.resources import files

import eegbench
from eegbench.inputs.files import parse_eut

PEN_TOML = files("eegbench_simulators").joinpath("euts/pen.toml").read_text(encoding="utf-8")
PEN = parse_eut(PEN_TOML.encode(), "pen.toml")
EIGHT = ("Fp1", "Fp2", "F3", "F4", "C3", "C4", "P3", "P4")


def eut_text(**changes):
    """The pen recorder's file with eight channels and some keys changed."""
    table = tomllib.loads(PEN_TOML) | {"channels": EIGHT} | changes
    return "".join(f"{key} = {json.dumps(value)}\n" for key, value in table.items())


def described(**changes):
    return parse_eut(eut_text(**changes).encode(), "eut.toml")


def eut_file(folder, **changes):
    path = folder / "eut.toml"
    path.write_text(eut_text(**changes), encoding="utf-8")
    return path


def verify(folder, *faults, only=(), kind="initial", seed=0, **changes):
    return eegbench.simulate(
        "oiml-r89",
        folder / "run",
        kind=kind,
        only=only,
        faults=faults,
        seed=seed,
        eut=eut_file(folder, **changes),
        documents=False,
    )


def values(outcome, quantity, channel):
    found = [r.value for r in outcome.results if (r.quantity, r.channel) == (quantity, channel)]
    assert found
    return found


def failed(outcome):
    return {(r.clause, r.channel) for r in outcome.results if r.verdict == "fail"}
