"""Lost samples in every form: what is whole is measured, and the loss is reported."""

import edfio
import numpy as np
import pytest

from eegbench.readouts.samples.formats.opening import open_recording
from eegbench.readouts.samples.measuring.losses import find_whole_parts
from eegbench.readouts.samples.measuring.survey import survey
from tests.readouts.samples.measuring.signals import Amplifier
from tests.readouts.samples.measuring.spoiling import FORMS, lose, measured, spoilt
from tests.readouts.samples.measuring.sweeps import amplifier

RATE = 256
AMP = Amplifier(low_pass=None, offset=20)
RUNS = [(600, 612), (1404, 1428), (2004, 2016)]


@pytest.fixture
def rng():
    return np.random.default_rng(7)


def assert_covered(found, truth_uv=100, within_uv=0.5):
    assert abs(found["amplitude_uv"] - truth_uv) <= 1.5 * found["amplitude_uncertainty_uv"]
    assert found["amplitude_uncertainty_uv"] < within_uv


def from_edf(folder, samples, kind, **options):
    signal = edfio.EdfSignal(samples, RATE, physical_dimension="uV", physical_range=(-3200, 3200))
    edfio.Edf([signal]).write(folder / "one.edf")
    return survey(open_recording(folder / "one.edf"), kind, **options)["channels"][0]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("kind", "hertz"), [("sine", 7.3), ("square", 4.1)])
def test_each_form_of_loss_is_counted_and_left_out(tmp_path, rng, form, kind, hertz):
    samples = getattr(Amplifier(offset=20), kind)(100, hertz, 12, rng).samples_uv
    found = measured(tmp_path, lose(samples, RATE, RUNS, form, rng), RATE, kind)
    assert_covered(found, within_uv=1)
    assert found["frequency_hz"] == pytest.approx(hertz, rel=1e-3)
    assert found["lost_samples"] == pytest.approx(48, abs=1)


@pytest.mark.parametrize("form", ["zeros", "held", "straight"])
def test_filler_on_a_converters_codes(tmp_path, rng, form):
    (samples,) = lose(AMP.sine(100, 9, 12, rng).samples_uv, RATE, RUNS, form, rng).values()
    found = from_edf(tmp_path, samples, "sine")
    assert_covered(found)
    assert found["lost_samples"] == pytest.approx(48, abs=4) and "2.3" in found["remark"]


@pytest.mark.parametrize(("form", "expected"), [("counted", 0), ("stamped", 0), ("dropped", None)])
def test_a_whole_recording_says_so_only_if_it_can_tell(tmp_path, rng, form, expected):
    columns = lose(AMP.sine(100, 9, 12, rng).samples_uv, RATE, [], form, rng)
    found = measured(tmp_path, columns, RATE)
    assert (found["lost_samples"], found["remark"], found["stop_s"]) == (expected, None, 12)


def test_stamps_show_the_turns_that_a_counter_hides(tmp_path, rng):
    samples, runs = AMP.sine(100, 9, 20, rng).samples_uv, [(1200, 1200 + 2 * 256 + 24)]
    columns = lose(samples, RATE, runs, "stamped", rng) | lose(samples, RATE, runs, "counted", rng)
    assert measured(tmp_path, columns, RATE)["lost_samples"] == 536


def test_a_computers_stall_is_no_loss(tmp_path, rng):
    columns = lose(AMP.sine(100, 9, 12, rng).samples_uv, RATE, [], "stamped", rng)
    columns["timestamps"][1200:1300] = columns["timestamps"][1300]
    assert measured(tmp_path, columns, RATE)["lost_samples"] == 0


def test_lost_packets_between_a_stated_start_and_stop(tmp_path, rng):
    columns = lose(AMP.sine(100, 9, 12, rng).samples_uv, RATE, RUNS, "flagged", rng)
    found = measured(tmp_path, columns, RATE, start_s=1, stop_s=7)
    assert_covered(found)
    assert found["lost_samples"] == 36


@pytest.mark.parametrize("every", [100, 250])
@pytest.mark.parametrize("hertz", [3, 5.3, 10, 21])
def test_single_samples_dropped_throughout_never_pass_for_a_faster_sine(
    tmp_path, rng, every, hertz
):
    samples = np.delete(AMP.sine(100, hertz, 20, rng).samples_uv, np.s_[50::every])
    found = measured(tmp_path, {"C3 (uV)": samples}, RATE)
    assert found["lost_samples"] == pytest.approx(20 * RATE / every, rel=0.3)
    assert found["frequency_hz"] in (None, pytest.approx(hertz, rel=1.5e-3))


@pytest.mark.parametrize("kind", ["sine", "noise"])
@pytest.mark.parametrize("filler_uv", [0, -3200, None], ids=["zeros", "lowest code", "held"])
def test_a_padded_last_record_is_named_and_the_rest_is_measured(tmp_path, rng, kind, filler_uv):
    samples = AMP.sine(100 * (kind == "sine"), 9, 10, rng).samples_uv
    samples[-128:] = samples[-129] if filler_uv is None else filler_uv
    found = from_edf(tmp_path, samples, kind)
    assert "9.5 s" in found["remark"] and not found["lost_samples"]
    if kind == "sine":
        assert_covered(found)
    else:
        assert found["rms_uv"] == pytest.approx(0.3, rel=0.05)


def test_a_change_of_gain_is_no_loss_and_the_uncertainty_covers_both_sizes(tmp_path, rng):
    samples = Amplifier(offset=0).sine(100, 9, 12, rng).samples_uv
    samples[6 * RATE :] *= 0.8
    found = measured(tmp_path, {"C3 (uV)": samples}, RATE)
    assert found["lost_samples"] is None and " s." in found["remark"]
    assert found["amplitude_uv"] == pytest.approx(90, abs=0.5)
    assert found["amplitude_uncertainty_uv"] > 9.5


@pytest.mark.parametrize(
    ("order", "share"), [(2, 0.25), (3, 0.05), (3, 1 / 9), (4, 0.06), (5, 0.04)]
)
@pytest.mark.parametrize("noise", [0, 0.3])
def test_distortion_at_any_phase_is_not_clipping(tmp_path, rng, order, share, noise):
    turns = 2 * np.pi * 6.4 * np.arange(4 * RATE) / RATE
    for phase in np.arange(8) * np.pi / 4:
        wave = np.cos(turns) + share * np.cos(order * turns + phase)
        found = from_edf(tmp_path, 50 * wave + rng.normal(0, noise, wave.size), "sine")
        assert found["amplitude_uv"] == pytest.approx(100, abs=0.2), phase


@pytest.mark.parametrize(
    ("rail", "before", "after"),
    [(0.97, 0.3, 0), (0.9, 0.3, 0), (0.8, 0, 0), (0.8, 0, 0.3), (0.5, 0, 0.3)],
)
@pytest.mark.parametrize("sides", [1, 2])
def test_clipping_inside_the_range_gives_no_value(tmp_path, rng, rail, before, after, sides):
    wave = 50 * np.sin(2 * np.pi * 6.1 * np.arange(4 * RATE) / RATE)
    wave = np.clip(wave + rng.normal(0, before, wave.size), -50 * rail ** (sides - 1), 50 * rail)
    found = from_edf(tmp_path, wave + rng.normal(0, after, wave.size), "sine")
    assert (found["amplitude_uv"], found["remark"]) == (None, "It is clipped.")


@pytest.mark.parametrize("kind", ["sine", "square", "decay"])
@pytest.mark.parametrize("count", [14, pytest.param(140, marks=pytest.mark.exhaustive)])
def test_a_value_from_a_spoilt_recording_is_covered_by_its_uncertainty(tmp_path, kind, count):
    mild, harsh = ([spoilt(tmp_path, n, kind, most) for n in range(count)] for most in (2, 20))
    given = [each for each in (*mild, *harsh) if each.error is not None]
    worst = max(given, key=lambda each: each.error)
    assert worst.error < 3, worst
    assert np.mean([each.error <= 1 for each in given]) >= 0.95
    assert np.mean([each.error is not None for each in mild]) >= 0.95


@pytest.mark.parametrize("count", [40, pytest.param(600, marks=pytest.mark.exhaustive)])
def test_nothing_is_found_lost_in_a_whole_wave(count):
    for seed in range(count):
        rng = np.random.default_rng(seed)
        amp = amplifier(rng, noise=rng.choice([0, 0.05, 0.3]), step=rng.choice([0, 0.1, 1]))
        wave = (amp.sine, amp.square, amp.eeg7)[seed % 3]
        trace = wave(100, rng.choice([0.5, 1, 2, 5]) * rng.choice([1, 1.013]), 10, rng)
        assert not find_whole_parts(trace, periodic=True).losses, seed
