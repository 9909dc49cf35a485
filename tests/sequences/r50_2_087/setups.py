"""The simulated analyser and paper recorder, with changes to their EUT files."""

import json
import tomllib
from importlib.resources import files

import numpy as np

import eegbench
from eegbench.inputs.files import parse_eut
from eegbench.procedure.check import Check
from eegbench.procedure.standard import Remark, Setup
from eegbench_sequences.r50_2_087 import STANDARD

FEW = ["C3", "C4", "P3", "P4"]
GF_05 = "generator=gf-05"


def _inline(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_inline(each)}" for key, each in value.items()) + "}"
    return json.dumps(value, ensure_ascii=False)


def eut_text(profile="analyser", **changes):
    text = (files("eegbench_simulators") / "euts" / f"{profile}.toml").read_text(encoding="utf-8")
    table = tomllib.loads(text) | ({"evoked_channels": None} if "channels" in changes else {})
    table |= changes
    return "".join(
        f"{key} = {_inline(value)}\n" for key, value in table.items() if value is not None
    )


def planned(profile="analyser", kind="initial", waveforms=(), **changes):
    """The checks by clause, and the remarks."""
    eut = parse_eut(eut_text(profile, **changes).encode(), "eut.toml")
    setup = Setup(eut, kind, waveforms=dict(waveforms))
    checks, remarks = {}, list(STANDARD.remarks(setup))
    for clause in STANDARD.clauses:
        items = list(clause.checks(setup)) if kind in clause.kinds else []
        remarks += [each for each in items if isinstance(each, Remark)]
        if found := [each for each in items if isinstance(each, Check)]:
            checks[clause.number] = found
    return checks, remarks


def run(folder, profile="analyser", eut=(), **options):
    """A simulated verification into `folder`/run, of four channels unless `eut` says otherwise."""
    path = folder / "eut.toml"
    path.write_text(eut_text(profile, **{"channels": FEW, **dict(eut)}), encoding="utf-8")
    return eegbench.simulate("r50.2.087", folder / "run", eut=path, documents=False, **options)


def values(outcome, quantity, channel, point=""):
    rows = (
        each for each in outcome.results if (each.quantity, each.channel) == (quantity, channel)
    )
    found = [each.value for each in rows if each.point.endswith(point)]
    assert found
    return found


def failed(outcome):
    """The quantities that fail, by channel. Nothing may be left undecided."""
    assert outcome.verdict in ("pass", "fail"), outcome.reason
    quantities = {}
    for each in outcome.results:
        if each.verdict == "fail":
            quantities.setdefault(each.channel, set()).add(each.quantity)
    assert bool(quantities) == (outcome.verdict == "fail")
    return quantities


def said(remarks, kind):
    return "\n".join(f"{each.text} {each.case or ''}" for each in remarks if each.kind == kind)


def at(checks, point):
    (check,) = (each for each in checks if each.point == point)
    return check


def own_wave():
    """Table Б.4 in 256 samples, as half cosines."""
    knots_ms = [0, 50.8, 101.6, 164.1, 205.1, 293.0, 400, 500]
    levels_uv = [0, 1.5, -1.8, 4.79, -2.9, 6.55, 0, 0]
    arcs = np.interp(np.arange(256) * 500 / 256, knots_ms, range(8))
    return np.interp(arcs // 1 + (1 - np.cos(np.pi * (arcs % 1))) / 2, range(8), levels_uv)
