import math
import shutil
import subprocess
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

from eegbench.inputs import routes
from eegbench.inputs.files import parse_rack
from eegbench.rack.drive import SIGNAL_ROUTES
from eegbench_simulators.box import circuit, page
from eegbench_simulators.box.as_built import as_built
from eegbench_simulators.box.netlist import netlist
from eegbench_simulators.box.outfit import Outfit
from eegbench_simulators.box.rack_file import rack_toml
from eegbench_simulators.box.solver import solve

BOX = circuit.reference_box()
LOADS = [20e6] * 16
HERTZ = np.array([0.1, 1, 10, 100, 3000])
MODIFIERS = [name for name in BOX.routes[:21] if name not in SIGNAL_ROUTES]
STATES = [
    *((name,) for name in SIGNAL_ROUTES),
    *((routes.DIVIDER, name) for name in MODIFIERS),
    (routes.COMMON_MODE, routes.UNBALANCE, routes.METER_OUTPUT),
    (routes.COMMON_MODE, routes.SKIN),
    (routes.DIVIDER_FINE, routes.SERIES, routes.POLARIZATION, routes.REVERSED),
    (routes.DIVIDER, routes.SKIN, routes.POLARIZATION, routes.METER_OUTPUT),
    (routes.DIVIDER, routes.DIFFERENTIATOR, routes.SQUARE_GENERATOR),
]


def reference_rack(*choices, box=BOX):
    return parse_rack(rack_toml(Outfit.parse(choices), box).encode(), "rack.toml")


def to_reference(made, hertz=10.0, source=circuit.SINE, box=BOX, loads=LOADS):
    volts = solve(box, made, loads).sources[source].at(np.array([2j * math.pi * hertz]))[:, 0]
    return volts[:-2] - volts[-2]


def by_ngspice(made, source, loads, folder, box=BOX):
    """Inputs, reference and meter × HERTZ. "leak" is 1 A from earth into the DC source."""
    nodes = [*(f"in{n}" for n in range(1, 17)), "ref", "meter"]
    level = {name: int(name == source) for name in ("g1", "g2", "dc_plus", "leak")}
    lines = [
        netlist(box, made),
        f"I1 0 dc_minus AC {level['leak']}",
        f"V1 s1 0 AC {level['g1']}\nRs1 s1 g1 50\nV2 s2 0 AC {level['g2']}\nRs2 s2 g2 50",
        f"V3 s3 dc_minus AC {level['dc_plus']}\nRs3 s3 dc_plus 1\nRfloat dc_minus 0 1e11",
        *(f"Rload{n} {n} 0 {ohm}" for n, ohm in zip(nodes, [*loads, 20e6, 10e6], strict=True)),
        ".control\nset numdgt=12\nset appendwrite",
        *(f"ac lin 1 {hz} {hz}\nwrdata {source}.txt {' '.join(nodes)}" for hz in HERTZ),
        "quit\n.endc\n.end\n",
    ]
    (folder / "box.cir").write_text("\n".join(lines), encoding="utf-8")
    subprocess.run(["ngspice", "-b", "box.cir"], cwd=folder, check=True, capture_output=True)
    table = np.loadtxt(folder / f"{source}.txt")
    return (table[:, 1::3] + 1j * table[:, 2::3]).T


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
@pytest.mark.parametrize("made", STATES, ids="+".join)
def test_solver_agrees_with_ngspice(made, tmp_path):
    loads = [20e6, 20e6, 0.8e6, *LOADS[3:]]
    sources = ["g2" if routes.SQUARE_GENERATOR in made else "g1"]
    for source in sources + ["dc_plus"] * (routes.POLARIZATION in made):
        theirs = by_ngspice(made, source, loads, tmp_path)
        ours = solve(BOX, made, loads).sources[source].at(2j * math.pi * HERTZ)
        # The netlist's closed contacts have 1 mΩ, which shows where ours is exactly nothing.
        floor = 5e-8 if {routes.SHORTED, routes.COMMON_MODE} & set(made) else 1e-9
        np.testing.assert_allclose(ours, theirs, rtol=1e-4, atol=floor)
        np.testing.assert_allclose(ours[:-2] - ours[-2], theirs[:-2] - theirs[-2], 1e-4, floor)


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
@pytest.mark.parametrize(("tap", "ohm"), [(routes.DIVIDER, 100), (routes.DIVIDER_FINE, 10)])
def test_the_dc_sources_leakage_crosses_the_tap(tap, ohm, tmp_path):
    volts = by_ngspice((tap, routes.POLARIZATION), "leak", LOADS, tmp_path)
    assert abs(volts[0] - volts[-2]) == pytest.approx(ohm, rel=2e-3)


def test_the_box_makes_every_route():
    assert set(circuit.ROUTES) == set(routes.NAMES)
    assert {name for each in BOX.contacts for name in each.routes} == set(BOX.routes)


@pytest.mark.parametrize("name", [n for n in SIGNAL_ROUTES if n != routes.COMMON_MODE])
def test_ratios_are_the_standards(name):
    assert 1 / abs(to_reference([name])) == pytest.approx(routes.kind_of(name).ratio, rel=2e-3)


def test_pku_eeg_gives_odd_and_even_inputs_opposite_signs():
    assert np.sign(to_reference([routes.PKU_EEG]).real).tolist() == [1, -1] * 8


def test_z2_is_610_kilohms_at_10_hz():
    share = to_reference([routes.DIVIDER, routes.SERIES]) / to_reference([routes.DIVIDER])
    assert abs(20e6 / share - 20e6) == pytest.approx(609.9e3, rel=1e-3)


def test_the_reversing_relay_reverses():
    made = [routes.DIVIDER, routes.POLARIZATION]
    assert to_reference(made, 0, "dc_plus").real == pytest.approx(1, rel=1e-3)
    assert to_reference([*made, routes.REVERSED], 0, "dc_plus").real == pytest.approx(-1, rel=1e-3)


def test_no_source_reaches_the_eut_at_rest():
    for way in solve(BOX, [], LOADS).sources.values():
        assert abs(way.at_dc[:-1]).max() < 1e-12


@pytest.mark.parametrize("pair", list(combinations(SIGNAL_ROUTES, 2)), ids="+".join)
def test_two_signal_relays_never_put_the_undivided_generator_across_an_input(pair):
    assert abs(to_reference(pair)).max() < 1e-3


@pytest.mark.parametrize(("kohm", "name"), routes.RESISTORS.items())
def test_each_test_resistor_is_what_an_ohmmeter_finds(kohm, name):
    assert solve(BOX, [name], LOADS).electrode_ohms == pytest.approx(kohm * 1e3, rel=3e-3)


def test_the_first_four_relays_are_those_of_a_small_rack():
    first = ("divider", "common_mode", "shorted", "polarization")
    expected = {name: (f"main:{number}",) for number, name in enumerate(first)}
    small, full = reference_rack("rack=small"), reference_rack()
    assert {name: route.close for name, route in small.routes.items()} == expected
    assert {name: full.routes[name].close for name in first} == expected
    assert small.voltmeter is None


@pytest.mark.parametrize("relays", ["numato", "modbus-rtu", "lcus", "keysight-34970"])
@pytest.mark.parametrize("inputs", [1, 16, 64])
def test_each_route_has_a_relay_of_its_own(relays, inputs):
    box = circuit.reference_box(inputs)
    rack = reference_rack(f"relays={relays}", box=box)
    closed = [relay for route in rack.routes.values() for relay in route.relays]
    assert tuple(rack.routes) == box.routes
    assert len(set(closed)) == len(box.routes)
    assert all(number < rack.relays[board].count for board, number in closed)


def test_errors_fill_the_stated_accuracy_and_stay_inside_it():
    text = '[routes.divider]\nratio = 1000.4\naccuracy = "0.3 %"\ninput_resistance = "10 kΩ"'
    rack, small = parse_rack(text.encode(), "rack.toml"), circuit.reference_box(1)
    loaded = 10e3 / 10_050 / 1000.4
    errors = [
        to_reference(["divider"], box=as_built(small, rack, seed), loads=[1e10])[0].real / loaded
        - 1
        for seed in range(100)
    ]
    assert -0.003 <= min(errors) < -0.0025
    assert 0.0025 < max(errors) <= 0.003


def test_the_page_and_its_drawings_are_current():
    docs = Path(__file__).parents[2] / "docs" / "reference"
    for name, text in page.files(docs).items():
        assert (docs / name).read_text(encoding="utf-8") == text, page.__doc__
