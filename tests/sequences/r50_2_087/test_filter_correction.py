"""EEG-7 behind filters that SciPy designs, judged with the lab's filter correction and without."""

import math
from itertools import product

import numpy as np
import pytest
from scipy import signal

import eegbench
import eegbench_sequences as seq
from eegbench.inputs.files import parse_eut
from eegbench_sequences.r50_2_087 import STANDARD
from tests.benches import eut_toml, rows

CLINIC = {"time_constants": '["0.5 Hz", "1 s"]', "low_pass": '["35 Hz", "70 Hz"]'}
(CLAUSE,) = (each for each in STANDARD.clauses if each.number == "8.4.1.2")
LOW_PASSES = {
    **{f"butter{n}": lambda hz, fs, n=n: signal.butter(n, hz, fs=fs) for n in (1, 2, 4, 8)},
    "bessel4": lambda hz, fs: signal.bessel(4, hz, norm="mag", fs=fs),
    "cheby4": lambda hz, fs: signal.cheby1(4, 0.05, ripple_edge(hz, fs, 1.286), fs=fs),
    "ellip4": lambda hz, fs: signal.ellip(4, 0.05, 60, ripple_edge(hz, fs, 1.26), fs=fs),
    "fir": lambda hz, fs: (signal.firwin(fs // 4 | 1, hz + 1.5, fs=fs), [1]),
}


def ripple_edge(corner_hz, rate, ratio):
    """Where the ripple ends, if the analogue prototype is 3 dB down at `ratio` times that."""
    return rate / math.pi * math.atan(math.tan(math.pi * corner_hz / rate) / ratio)


def recorded(step, rate, low, high_order, twice, gain=1.0, clock=1.0, high=1.0, corner=1.0):
    """Table 7's four sines behind the filters. `twice` runs those forward and backward."""
    wave, settings = step.stimulus, step.settings
    numbers, shares = np.array([1, 4, 8, 20]), np.array([0.125, 0.1, 0.125, 0.05])
    hertz = numbers * wave.frequency_hz / clock
    edge_hz = high / (2 * math.pi * settings.time_constant_s)
    gains = signal.freqz(*LOW_PASSES[low](corner * settings.low_pass_hz, rate), hertz, fs=rate)[1]
    gains *= signal.freqz(*signal.butter(high_order, edge_hz, "high", fs=rate), hertz, fs=rate)[1]
    gains = np.abs(gains) ** 2 if twice else gains
    turns = np.exp(2j * np.pi * np.outer(np.arange(8 * rate) / rate, hertz))
    samples = gain * wave.amplitude_uv * (turns @ (shares * gains)).imag
    return seq.Trace(samples + np.random.default_rng(1).normal(0, 0.05, samples.size), rate)


def misses(rate, *design, **fault):
    """The points whose corrected value is outside the printed limits, with any ideal value."""
    eut = parse_eut(eut_toml(["Fp1"], sample_rate=f'"{rate} Hz"', **CLINIC).encode(), "eut")
    setup = seq.Setup(eut, filter_correction=True)
    checks = [each for each in CLAUSE.checks(setup) if isinstance(each, seq.Check)]
    traces = {c.reads[0].step: None for c in checks}
    traces = {step: recorded(step, rate, *design, **fault) for step in traces}
    read = {r: seq.estimate(r.measurand, traces[r.step]).value for c in checks for r in c.reads}

    def value(source):
        match source:
            case seq.Read():
                return read[source]
            case seq.AppliedAmplitude(step):
                return step.stimulus.amplitude_uv
            case seq.AppliedFrequency(step):
                return step.stimulus.frequency_hz
            case seq.Recognised():
                return source.work_out(tuple(read[each] for each in source.reads))[0]
        return source

    values = ((c, c.quantity.formula(*map(value, c.inputs))) for c in checks)
    missed = ((c, v) for c, v in values if not c.limits.admit(v))
    return [(c.quantity.key, c.point, round(v, 2), value(c.ideal_by)) for c, v in missed]


def designs(*quick):
    for case in product((200, 500), LOW_PASSES, (1, 2), (False, True)):
        yield pytest.param(*case, marks=[] if case in quick else [pytest.mark.exhaustive])


@pytest.mark.parametrize(
    ("rate", "low", "high_order", "twice"),
    list(designs((500, "butter4", 2, False), (200, "butter2", 1, True), (500, "fir", 1, False))),
)
def test_a_fault_free_eeg_passes_whatever_its_filters(rate, low, high_order, twice):
    assert misses(rate, low, high_order, twice) == []


@pytest.mark.parametrize(
    "fault",
    [
        {"gain": 1.08},
        {"gain": 0.92},
        {"clock": 1.025},
        {"clock": 0.975},
        {"high": 1.5},
        {"corner": 0.7},
    ],
    ids=str,
)
@pytest.mark.parametrize(
    "design",
    [
        ("butter2", 1, False),
        *(
            pytest.param(each, marks=pytest.mark.exhaustive)
            for each in [
                ("butter4", 2, False),
                ("butter2", 1, True),
                ("butter1", 1, False),
                ("butter2", 2, True),
            ]
        ),
    ],
    ids=str,
)
def test_a_fault_is_not_taken_for_a_design(design, fault):
    assert misses(500, *design, **fault)


@pytest.mark.parametrize(("corrected", "verdict"), [(True, "pass"), (False, "incomplete")])
def test_a_second_order_high_pass_is_recognised_in_a_run(tmp_path, corrected, verdict):
    eut, rack = tmp_path / "eut.toml", tmp_path / "rack.toml"
    eut.write_text(eut_toml(["Fp1", "Fp2"], sample_rate='"500 Hz"', **CLINIC), encoding="utf-8")
    generator = 'driver = "keysight-33500"\nresource = "USB0::1::2::3::INSTR"'
    lab = f"filter_correction = {str(corrected).lower()}"
    rack.write_text(f"[lab]\n{lab}\n[generator]\n{generator}\n", encoding="utf-8")
    options = {"only": ["8.4.1.2"], "faults": ["high-pass-order=2"], "documents": False}
    outcome = eegbench.simulate("r50.2.087", tmp_path / "run", eut=eut, rack=rack, **options)
    assert (outcome.verdict, outcome.failed_channels) == (verdict, ())
    assert len(outcome.scope) == 1 + corrected
    if corrected:  # Table 4 prints 91.8 µV, and its four sines give 92.17 µV.
        point = {"point": "3 V, 2 Hz, 1-20", "channel": "Fp1"}
        (row,) = rows(outcome, "8.4.1.2", quantity="eeg7_amplitude", **point)
        (plain,) = rows(outcome, "8.4.1.2", quantity="eeg7_amplitude_uncorrected", **point)
        assert row.value == pytest.approx(92.17, abs=row.uncertainty + 0.5)
        assert (row.limits.lower, plain.verdict) == (85.3, "info")
        assert plain.value < 85.3


RAW = {"export_filtered": "false", "screen": '"extremes"'}
SLOW = {"sample_rate": '"200 Hz"', "time_constants": '["0.3 s"]'}
STEEP = RAW | SLOW | {"low_pass_order": 8}  # Point 4 of Table 6 is no trough behind it.


@pytest.mark.parametrize(
    ("keys", "faults", "verdict"),
    [
        ({"readout": '"operator"'}, ["high-pass-order=2"], "pass"),
        ({}, ["phase=zero"], "pass"),
        ({}, ["phase=zero", "time-constant=-33%"], "fail"),
        (STEEP, [], "pass"),
        (SLOW, ["high-pass-order=4"], "pass"),
        *(
            pytest.param(*each, marks=pytest.mark.exhaustive)
            for each in [
                (RAW | {"high_pass_order": 2}, [], "pass"),
                (RAW | {"sample_rate": '"200 Hz"'}, ["high-pass-order=2"], "pass"),
                (RAW | {"sample_rate": '"200 Hz"'}, ["bandwidth=50Hz"], "fail"),
                ({"sample_rate": '"200 Hz"', "low_pass_order": 8}, ["high-pass-order=2"], "pass"),
                ({}, ["phase=forward-backward"], "pass"),
                ({}, ["raw-export=1"], "incomplete"),
                ({}, ["high-pass-order=3"], "pass"),
                ({}, ["high-pass-order=2", "time-constant=-33%"], "fail"),
                (RAW, ["phase=forward-backward"], "pass"),
                (RAW | SLOW, ["phase=forward-backward", "high-pass-order=4"], "pass"),
                (STEEP | {"screen": '"all"', "low_pass_order": 4}, ["high-pass-order=2"], "pass"),
                (STEEP, ["gain=-8%"], "fail"),
                (STEEP, ["clock=+2.5%"], "fail"),
                (STEEP, ["time-constant=-33%"], "fail"),
                (STEEP, ["bandwidth=50Hz"], "fail"),
            ]
        ),
    ],
    ids=str,
)
def test_a_design_is_told_from_a_fault_whoever_reads_the_wave(tmp_path, keys, faults, verdict):
    assert simulated(tmp_path, keys, faults).verdict == verdict


def test_without_the_correction_a_flattened_point_fails_nobody(tmp_path):
    outcome = simulated(tmp_path, STEEP, [], corrected=False)
    assert (outcome.verdict, outcome.failed_channels) == ("incomplete", ())


def test_filters_that_only_the_run_shows_are_decided_with_no_new_recording(tmp_path):
    wide = {"clinic.time_constant": '"1 s"', "clinic.low_pass": '"70 Hz"', "low_pass_order": 1}
    outcome = simulated(tmp_path, wide, ["high-pass-order=2"], corrected=False)
    assert outcome.verdict == "incomplete"
    assert any("high_pass_order, filter_phase" in str(each.text) for each in outcome.remarks)
    assert any("eegbench amend" in str(each) for each in outcome.ways_out)
    rack = tmp_path / "rack.toml"
    rack.write_text(rack.read_text(encoding="utf-8").replace("false", "true"), encoding="utf-8")
    assert eegbench.amend(tmp_path / "run", "Approved", rack=rack).verdict == "pass"


def simulated(tmp_path, keys, faults, *, corrected=True):
    eut, rack = tmp_path / "eut.toml", tmp_path / "rack.toml"
    keys = CLINIC | {"sample_rate": '"500 Hz"'} | keys
    eut.write_text(eut_toml(["Fp1", "Fp2"], **keys), encoding="utf-8")
    generator = 'driver = "keysight-33500"\nresource = "USB0::1::2::3::INSTR"'
    lab = f"filter_correction = {str(corrected).lower()}"
    rack.write_text(f"[lab]\n{lab}\n[generator]\n{generator}\n", encoding="utf-8")
    options = {"only": ["8.4.1.2"], "faults": faults, "documents": False}
    return eegbench.simulate("r50.2.087", tmp_path / "run", eut=eut, rack=rack, **options)
