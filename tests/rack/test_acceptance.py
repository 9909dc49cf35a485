"""The acceptance test, with a person who moves the meter about the simulated box."""

import math
from dataclasses import replace

import numpy as np
import pytest

from eegbench.planning.bundle import InputFile
from eegbench.running.prompts import Answer
from eegbench.workflow.rack.accepting import accept_box
from eegbench_simulators.box.circuit import DC_PLUS
from eegbench_simulators.box.solver import solve
from eegbench_simulators.instruments.faults import InstrumentFault
from eegbench_simulators.signals.output import Output
from tests.benches import eut_toml, lab


class Technician:
    def __init__(self, served, changed=None, source_noise_uv=0.0):
        self.bench, self.hookup, self.noise_uv = served.simulation.bench, None, source_noise_uv
        parts = [
            replace(each, value=each.value * (changed or {}).get(each.name, 1))
            for each in self.bench.circuit.parts
        ]
        self.box = replace(self.bench.circuit, parts=tuple(parts))
        if meter := served.instruments.get("voltmeter"):
            meter.probe = lambda usual=meter.probe: self.seen() if self.hookup else usual()

    def seen(self):
        state, at = self.bench.state, self.hookup
        loads = [1e4 if at.loaded and n + 1 == at.socket else 1e12 for n in range(self.box.inputs)]
        ways = solve(self.box, state.routes, loads).sources

        def gain(port, hertz=0.0):
            volts = ways[port].at(np.array([1j * math.tau * hertz]))[:, 0]
            return volts[at.socket - 1] - (volts[-2] if at.socket and not at.to_earth else 0)

        seen = Output("dc", 0.0, 0.0, gain(DC_PLUS).real * state.dc_v)
        for port, wave in ((each.port, each.output) for each in state.playing):
            level_v = abs(gain(port, wave.frequency_hz)) * wave.amplitude_v
            seen = replace(wave, amplitude_v=level_v, offset_v=gain(port).real * wave.offset_v)
        return seen

    def ask(self, prompt):
        self.hookup = prompt.subject or self.hookup
        if prompt.kind == "instruction":
            return Answer()
        seen = self.seen()
        if prompt.unit == "µV":
            noise_uv = math.hypot(2, self.noise_uv * bool(self.bench.state.dc_v))
            return Answer(f"{seen.amplitude_v * 1e6 * 1.02 + noise_uv:.0f}")
        volts = seen.offset_v if seen.shape == "dc" else seen.amplitude_v / 8**0.5
        return Answer(f"{volts * 1e3:.2f}")

    def tell(self, event):
        pass


def accepted(tmp_path, box, meter, *, dead=None, **quirks):
    choices = [f"rack={box}", *["voltmeter=none"] * (meter != "voltmeter")]
    with lab(tmp_path, eut_toml(["A", "B"]), instruments=choices) as served:
        if dead is not None:
            fault = InstrumentFault("dead-relay", lasting=True, relay=dead)
            served.instruments["relays.main"].inject(fault)
        person = Technician(served, **quirks)
        findings = accept_box(InputFile.read(served.rack), person, meter, clock=served.clock)
        assert served.is_safe()
    return findings


def failures(findings):
    return {(each.subject, each.test) for each in findings if each.status == "fail"}


@pytest.mark.parametrize("meter", ["voltmeter", "hand-held", "eeg"])
@pytest.mark.parametrize("box", ["full", "small-box"])
def test_a_sound_box_is_accepted(tmp_path, box, meter):
    findings = accepted(tmp_path, box, meter)
    assert not failures(findings)
    assert {("routes.shorted", "input 2"), ("routes.common_mode", "level")} <= {
        (each.subject, each.test) for each in findings if each.status == "pass"
    }


@pytest.mark.parametrize(("factor", "sound"), [(1.002, True), (1.0035, False)])
def test_a_ratio_is_measured_and_held_to_its_accuracy(tmp_path, factor, sound):
    findings = accepted(tmp_path, "small-box", "voltmeter", changed={"R1": factor})
    (found,) = (f for f in findings if (f.subject, f.test) == ("routes.divider", "ratio"))
    assert float(found.detail.split()[0]) == pytest.approx(1001 * factor, rel=2e-4)
    assert (found.status == "pass") == sound


@pytest.mark.parametrize(
    ("changed", "route"),
    [
        ({"R11_2": 1.03}, "resistor_20k"),
        ({"Cz2_2": 0.5}, "series"),
        ({"Cd_2": 1.1}, "differentiator"),
    ],
    ids=str,
)
def test_a_wrong_part_is_found_in_its_lead(tmp_path, changed, route):
    findings = accepted(tmp_path, "full", "voltmeter", changed=changed)
    assert failures(findings) == {(f"routes.{route}", "input 2")}


@pytest.mark.parametrize(
    ("box", "relay", "route"),
    [("full", 10, "series"), ("full", 1, "common_mode"), ("small-box", 4, "divider_fine")],
)
def test_an_eeg_shows_a_contact_that_does_not_follow_its_coil(tmp_path, box, relay, route):
    findings = accepted(tmp_path, box, "eeg", dead=relay)
    assert {subject for subject, _ in failures(findings)} == {f"routes.{route}"}


@pytest.mark.parametrize(("noise_uv", "found"), [(4, set()), (7, {("dc_source", "noise")})])
def test_an_eeg_shows_a_noisy_dc_source(tmp_path, noise_uv, found):
    assert failures(accepted(tmp_path, "small-box", "eeg", source_noise_uv=noise_uv)) == found
