import math
import shutil
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from eegbench.inputs import routes as r
from eegbench_simulators.box import small
from eegbench_simulators.box.circuit import Circuit, Contact
from eegbench_simulators.box.solver import solve
from tests.benches import lab
from tests.simulators.test_box import HERTZ, LOADS, by_ngspice, reference_rack, to_reference

BOX = small.small_box()
RACK = reference_rack("rack=small-box", box=BOX)
needs_ngspice = pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
POLARIZED = (r.DIVIDER, r.POLARIZATION)


@needs_ngspice
@pytest.mark.parametrize(
    "made",
    [
        *((name,) for name in (r.DIVIDER, r.DIVIDER_FINE, r.SHORTED)),
        (r.COMMON_MODE, r.METER_OUTPUT),
        POLARIZED,
        (r.DIVIDER_FINE, r.POLARIZATION, r.REVERSED, r.METER_OUTPUT),
    ],
    ids="+".join,
)
def test_solver_agrees_with_ngspice(made, tmp_path):
    for source in ["g1", *["dc_plus"] * (r.POLARIZATION in made)]:
        theirs = by_ngspice(made, source, LOADS, tmp_path, BOX)
        ours = solve(BOX, made, LOADS).sources[source].at(2j * math.pi * HERTZ)
        np.testing.assert_allclose(ours[:-2] - ours[-2], theirs[:-2] - theirs[-2], 1e-4, 2e-9)
        np.testing.assert_allclose(ours[-1], theirs[-1], 1e-4, 2e-9)


@needs_ngspice
def test_the_rack_file_and_the_page_give_what_ngspice_finds(tmp_path):
    def gain(made, source):
        (folder := tmp_path / "+".join((*made, source))).mkdir()
        volts = by_ngspice(made, source, LOADS, folder, BOX)[:, 2]
        return (volts[0] - volts[-2]).real

    for name in (r.DIVIDER, r.DIVIDER_FINE):
        route = RACK.routes[name]
        loaded = route.input_resistance / (route.input_resistance + 50)
        assert gain((name,), "g1") == pytest.approx(loaded / route.ratio, rel=2e-4)
    assert abs(20 * math.log10(RACK.routes[r.DIVIDER].ratio) - 60) < 0.03  # JJG 954, Table 1
    dc_gain = gain(POLARIZED, "dc_plus")  # from a source of 1 Ω
    assert dc_gain == pytest.approx(1 / RACK.routes[r.POLARIZATION].ratio, rel=1.2e-3)
    assert gain((*POLARIZED, r.REVERSED), "dc_plus") == pytest.approx(-dc_gain, rel=1e-4)
    assert gain(POLARIZED, "g1") * RACK.routes[r.DIVIDER].ratio == pytest.approx(1, rel=1e-3)
    assert abs(gain(POLARIZED, "leak")) < 0.001


def test_polarization_leaves_the_ratio_alone():
    change = to_reference(POLARIZED, box=BOX) / to_reference([r.DIVIDER], box=BOX) - 1
    assert abs(change) == pytest.approx(1e-6 / 0.011012, rel=0.01)  # 1 Ω in 1 kΩ, of the tap


def test_no_state_of_the_relays_shorts_a_source_or_puts_it_undivided_on_an_input():
    sockets = small.small_box(1).contacts[len(small.RELAYS) :]
    for operated in product((False, True), repeat=len(small.RELAYS)):
        contacts = (
            Contact((), each.common, each.operated if on else each.released, None)
            for each, on in zip(small.RELAYS, operated, strict=True)
        )
        ways = solve(Circuit(1, small.PARTS, (*contacts, *sockets)), (), LOADS[:1]).sources
        for way in ways.values():
            assert abs(way.at_dc[0] - way.at_dc[-2]) < 0.1
        assert operated[7] or ways["g1"].at_dc[-1] > 0.9


@pytest.mark.parametrize(
    "source", ["keysight-e36", pytest.param("cell", marks=pytest.mark.exhaustive)]
)
def test_jjg_954_needs_no_hand_on_it(tmp_path, source):
    choices, faults = ["rack=small-box", f"dc_source={source}"], ["polarization=-8%@C3"]
    with lab(tmp_path, instruments=choices, faults=faults) as served:
        outcome = served.verify(only=["5.2.10", "5.2.11", "5.2.12"])
    assert outcome.failed_channels == ("C3",)
    assert {each.verdict for each in outcome.results if each.channel != "C3"} == {"pass"}
    assert not {"wiring", "instrument"} & {each.key for each in served.person.prompts}


@pytest.mark.parametrize(
    ("dead", "faults", "verdict"),
    [
        (True, ["input-impedance=8Mohm"], "incomplete"),
        pytest.param(False, ["cmrr=77dB"], "fail", marks=pytest.mark.exhaustive),
    ],
)
def test_an_open_relay_2_is_not_taken_for_poor_rejection(
    tmp_path, monkeypatch, dead, faults, verdict
):
    relays = list(small.RELAYS)
    if dead:
        relays[2] = replace(relays[2], operated=None)
    monkeypatch.setattr(small, "RELAYS", relays)
    with lab(tmp_path, instruments=["rack=small-box"], faults=faults) as served:
        outcome = served.verify(only=["5.2.11"])
    assert outcome.verdict == verdict
    assert ("shorted" in str(outcome.reason)) == dead
    assert max(each.value for each in outcome.results if each.quantity == "cmrr") < 80


@pytest.mark.parametrize(
    ("dead", "faults", "verdict"),
    [
        (True, [], "incomplete"),
        (True, ["gain=+2%"], "incomplete"),
        (False, ["gain=+12%"], "fail"),
        (False, ["polarization=-9%"], "fail"),
    ],
)
def test_an_open_relay_3_is_not_taken_for_the_euts_gain(
    tmp_path, monkeypatch, dead, faults, verdict
):
    relays = list(small.RELAYS)
    if dead:
        relays[3] = replace(relays[3], released=None)
    monkeypatch.setattr(small, "RELAYS", relays)
    with lab(tmp_path, instruments=["rack=small-box"], faults=faults) as served:
        outcome = served.verify(only=["5.2.4", "5.2.12"])
    assert outcome.verdict == verdict
    assert ("bad contact" in str(outcome.reason)) == dead
    assert bool(outcome.failed_channels) != dead
