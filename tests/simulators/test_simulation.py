"""The operator, the export and the memory, driven by prompts as the engine drives them."""

from contextlib import closing

import edfio
import numpy as np
import pytest

from eegbench.errors import InputError
from eegbench.inputs.files import parse_eut, parse_rack
from eegbench.language.text import Text
from eegbench.procedure import measurands
from eegbench.procedure.settings import Settings
from eegbench.procedure.step import Waveform
from eegbench.rack.clock import VirtualClock
from eegbench.rack.roles import HandSetting, Wave
from eegbench.readouts.typed.rows import parse_row
from eegbench.running.prompts import Progress, Prompt, ReadingWanted, Wiring
from eegbench.running.simulation import SimulationRequest
from eegbench_simulators.signals.output import Output
from eegbench_simulators.simulator import SIMULATOR
from tests.simulators.benches import CLEAN, digital, sine_size

BY_HAND = ("generator=manual", "dc_source=manual", "relays=none", "voltmeter=none")
WORDS = Text("Set the EUT.")


class Rehearsed:
    def __init__(self, *faults, memory=None, instruments=BY_HAND, **eut):
        self.clock, self.eut = VirtualClock(), digital(**eut)
        request = SimulationRequest(self.eut, self.clock, faults, 3, instruments, memory)
        self.simulation = SIMULATOR.start(request)
        self.close = self.simulation.close

    def do(self, key, subject=None):
        assert self.simulation.operator.ask(Prompt(key, "instruction", WORDS, subject=subject))

    def apply(self, output, route="divider", settle_s=10):
        self.do("wiring", Wiring((route,), (route,)))
        self.simulation.bench.play(output)
        self.clock.sleep(settle_s)

    def record(self, seconds, step=1):
        for phase, wait_s in (("recording", seconds), ("recorded", 0)):
            self.simulation.operator.tell(Progress(phase, step, 9, WORDS, (), 0))
            self.clock.sleep(wait_s)

    def read(self, measurand, step=1):
        wanted = ReadingWanted(step, measurand, self.eut.channels)
        answer = self.simulation.operator.ask(Prompt("reading", "readings", WORDS, subject=wanted))
        cells = parse_row(answer.text, len(self.eut.channels), measurand.unit)
        return {name: cell.value for name, cell in zip(self.eut.channels, cells, strict=True)}

    def exported(self, folder, output, seconds=20):
        self.apply(output)
        self.do("start_recording")
        self.clock.sleep(seconds)
        self.do("stop_recording")
        (path,) = self.simulation.export(folder)
        return (edfio.read_edf if path.suffix == ".edf" else edfio.read_bdf)(path)


def test_the_export_holds_the_trace_on_the_euts_own_clock(tmp_path):
    edf = Rehearsed(*CLEAN, "clock=+25%", "dead=1@O1").exported(tmp_path, Output("sine", 0.1, 10))
    assert edf.labels == digital().channels
    signal = edf.get_signal("C3")
    assert (signal.physical_dimension, signal.sampling_frequency) == ("uV", 256)
    trace = signal.data[: 256 * 20]
    assert np.abs(np.fft.rfft(trace)).argmax() / 20 == 8
    assert sine_size(trace) == pytest.approx(100, rel=4e-3)
    assert np.diff(np.unique(trace)).min() >= 10_000 / 65_535
    assert not edf.get_signal("O1").data.any()


def test_the_converter_clips(tmp_path):
    trace = Rehearsed().exported(tmp_path, Output("sine", 15, 10), 2).signals[0].data
    assert (trace.min(), trace.max()) == pytest.approx((-5000, 5000))
    assert np.mean(np.abs(trace) > 4999) == pytest.approx(
        1 - np.arcsin(2 / 3) * 2 / np.pi, abs=0.03
    )


def test_an_unfiltered_export_keeps_what_the_display_takes_away(tmp_path):
    rehearsed = Rehearsed(export_filtered=False)
    rehearsed.do("settings", Settings(0.1, 15))
    trace = rehearsed.exported(tmp_path, Output("sine", 0.1, 1, offset_v=5)).signals[0].data[:5120]
    assert (trace.mean(), sine_size(trace)) == pytest.approx((5000, 100), rel=0.01)
    rehearsed.record(4)
    shown = rehearsed.read(measurands.SINE_AMPLITUDE)["C3"]
    assert shown == pytest.approx(100 / np.hypot(1, 1 / (0.2 * np.pi)), rel=0.02)


@pytest.mark.parametrize("rate_hz", [128, 200, 512.5, 2048])
def test_any_rate_and_label_can_be_exported(tmp_path, rate_hz):
    own = {
        "channels": ["Фп1", "C3"],
        "channel_map": {"C3": "EEG 5"},
        "sample_rate": f"{rate_hz} Hz",
    }
    edf = Rehearsed(**own).exported(tmp_path, None, 3)
    assert edf.signals[1].sampling_frequency == rate_hz
    labels = (tmp_path / "recording-1.edf").read_bytes()[256:288]
    assert labels.decode().split("  ")[0] == "Фп1"
    assert edf.labels[1] == "EEG 5"


def test_an_eut_that_is_read_by_eye_exports_nothing(tmp_path):
    rehearsed = Rehearsed(readout="operator")
    rehearsed.do("start_recording")
    assert rehearsed.simulation.export(tmp_path) == []


def test_the_stream_has_every_sample_once_at_its_true_time():
    rehearsed = Rehearsed(*CLEAN, "clock=+6%")
    rehearsed.apply(Output("sine", 0.1, 10), settle_s=20)
    stream = rehearsed.simulation.stream()
    assert stream.open().rate_hz == 256
    blocks = [stream.take(*span) for span in ((10, 12.34), (12.34, 20))]
    times = np.concatenate([block.times_s for block in blocks])
    assert np.diff(times) == pytest.approx(1 / (256 * 1.06))
    values = np.concatenate([block.values for block in blocks])[:, 4]
    assert 4 * abs(np.mean(values * np.exp(20j * np.pi * times))) == pytest.approx(100, rel=4e-3)


def test_the_spectrum_shows_its_faults_and_the_trace_does_not():
    faults = ("spectrum-gain=+20%@C3", "spectrum-frequency=+8%@C4", "dead=1@O1")
    rehearsed = Rehearsed(*CLEAN, *faults)
    rehearsed.apply(Output("sine", 0.1, 6))
    rehearsed.record(8)
    level, hertz = map(rehearsed.read, (measurands.SPECTRUM_LEVEL, measurands.SPECTRUM_FREQUENCY))
    assert (level["C3"], level["C4"]) == pytest.approx((60, 50), rel=5e-3)
    assert (hertz["C3"], hertz["C4"]) == pytest.approx((6, 6.48), abs=0.015)
    assert level["O1"] is None
    assert rehearsed.read(measurands.SINE_AMPLITUDE)["C3"] == pytest.approx(100, rel=0.01)


def test_the_spectrum_tells_harmonics_apart():
    turns = np.arange(1000) / 1000
    shares = {1: 0.25, 4: 0.2, 8: 0.25, 20: 0.1}
    samples = sum(share * np.sin(2 * np.pi * n * turns) for n, share in shares.items())
    rehearsed = Rehearsed(*CLEAN, time_constants=["10 s"])
    rehearsed.apply(Output("arbitrary", 0.2, 1, samples=tuple(samples)))
    rehearsed.record(8)
    for n, share in shares.items():
        assert rehearsed.read(measurands.harmonic_frequency(n))["C3"] == pytest.approx(n, abs=0.015)
        size = rehearsed.read(measurands.harmonic_amplitude(n))["C3"]
        assert size == pytest.approx(100 * share, rel=0.01)


def test_the_ohmmeter_shows_what_is_wired():
    rehearsed = Rehearsed("ohmmeter=+15%@C3", ohmmeter=True)
    rehearsed.do("settings", Settings(mode="impedance"))
    rehearsed.apply(None, "resistor_20k")
    rehearsed.record(1)
    shown = rehearsed.read(measurands.RESISTANCE)
    assert shown["C4"] == pytest.approx(20, rel=0.012)
    assert shown["C3"] / shown["C4"] == pytest.approx(1.15, abs=1e-3)


def test_a_later_sitting_goes_on_from_a_crash(tmp_path):
    first = Rehearsed(memory=tmp_path / "memory", low_pass=["off"])
    first.do("start_recording")
    first.do("wiring", Wiring(("divider",), ("divider",)))
    wave = Wave("arbitrary", 0.1, 3, Waveform("W", (0.0, 1.0, 0.5, -1.0)))
    first.do("instrument", HandSetting("generator", wave))
    first.record(5)
    (before,) = first.simulation.export(tmp_path / "before")
    with (tmp_path / "memory/history.jsonl").open("a", encoding="utf-8") as file:
        file.write('\n{"now_s": 7, "tab')

    for step in (2, 3):
        later = Rehearsed(memory=tmp_path / "memory", low_pass=["off"])
        later.do("start_recording")
        later.record(2, step)
    kept, *added = (edfio.read_edf(p) for p in later.simulation.export(tmp_path / "after"))
    original = edfio.read_edf(before).signals[0].data[: 6 * 256]
    assert np.ptp(original) > 80
    assert np.array_equal(kept.signals[0].data[: len(original)], original)
    assert [np.ptp(each.signals[0].data) < 2 for each in added] == [True, True]


@pytest.mark.parametrize("profile", ["digital", "pen", "analyser"])
def test_each_profile_has_the_16_usual_channels(profile):
    assert parse_eut(SIMULATOR.eut_toml(profile).encode(), profile).channels == digital().channels


def test_the_served_rack_differs_from_the_stored_one_in_addresses_only():
    chosen = ("square_generator=rigol-dg1000z", "relays=lcus", "dc_source=cell", "timeout=200ms")
    with closing(Rehearsed(instruments=chosen)) as rehearsed:
        texts = (rehearsed.simulation.rack_toml, SIMULATOR.rack_toml(digital(), chosen))
        rack = parse_rack(texts[0].encode(), "rack")
        assert set(rehearsed.simulation.instruments) == set(rack.instruments) - {"dc_source"}
    served, stored = ([x for x in text.splitlines() if "127.0.0.1" not in x] for text in texts)
    assert served == stored
    assert rack.generator.timeout == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("choice", "words"),
    [("scope=x", "tables are: generator"), ("relays=gf-05", "numato"), ("timeout=soon", "timeout")],
)
def test_a_bad_instrument_is_refused(choice, words):
    with pytest.raises(InputError, match=words):
        SIMULATOR.validate(SimulationRequest(digital(), VirtualClock(), instruments=(choice,)))
