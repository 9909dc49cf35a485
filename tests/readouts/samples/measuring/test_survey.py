"""Whole files, measured with no run."""

import edfio
import numpy as np
import pytest

from eegbench.readouts.samples.formats.opening import open_recording
from eegbench.readouts.samples.measuring.survey import survey


def surveyed(path, samples, rate, kind, **ranges):
    signal = edfio.EdfSignal(samples, rate, label="C3", physical_dimension="uV", **ranges)
    edfio.Edf([signal]).write(path / "one.edf")
    return survey(open_recording(path / "one.edf"), kind)


def square(size, rate=250):
    return size * (np.arange(8 * rate) // (rate // 2) % 2 - 0.5)


def test_a_clean_square_that_fills_a_fitted_range(tmp_path):
    (channel,) = surveyed(tmp_path, square(70), 250, "square")["channels"]
    assert channel["amplitude_uv"] == pytest.approx(70, rel=1e-3)


def test_a_square_on_a_converters_limits_is_clipped(tmp_path):
    (channel,) = surveyed(tmp_path, square(1000), 250, "square")["channels"]
    assert (channel["amplitude_uv"], channel["remark"]) == (None, "It is clipped.")


def test_a_slow_crest_may_rest_on_one_code(tmp_path):
    samples = np.round(30 * np.sin(np.pi * np.arange(2000) / 200))
    ranges = {"physical_range": (-32768, 32767)}
    (channel,) = surveyed(tmp_path, samples, 200, "sine", **ranges)["channels"]
    assert channel["amplitude_uv"] == pytest.approx(60, rel=3e-3)


@pytest.mark.exhaustive
def test_only_the_start_of_a_very_long_wave_is_fitted_but_all_of_its_noise(tmp_path):
    samples = np.sin(np.arange(1100 * 1024) / 7) * 50
    samples[-1] = 90
    sine, noise = (surveyed(tmp_path, samples, 1024, kind) for kind in ("sine", "noise"))
    assert sine["stop_s"] == 1024 and "0 to 1024 s" in sine["notes"][-1]
    assert sine["channels"][0]["amplitude_uv"] == pytest.approx(100, rel=1e-3)
    assert noise["channels"][0]["peak_to_peak_uv"] == pytest.approx(140, rel=1e-3)
