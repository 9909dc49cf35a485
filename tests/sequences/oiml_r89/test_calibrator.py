"""5.3.6: every channel is judged, and a ruler's scatter fails none."""

import numpy as np
import pytest

from eegbench.procedure.check import Matched
from eegbench_sequences.oiml_r89.calibrator import CALIBRATOR_ERROR, TABLE_5
from tests.sequences.oiml_r89.recorders import failed, values, verify

DIGITAL = {"type": "digital", "sample_rate": "500 Hz"}


def recorder_fails(draw, error_percent=0.0, channels=16):
    """Table 5 read to 0.1 mm with a scatter of 0.05 mm, on channels whose gains differ."""
    for level_uv, uv_mm in TABLE_5.items():
        true_mm = level_uv / uv_mm * draw.uniform(0.97, 1.03, (channels, 1, 1))
        true_mm = true_mm * np.array([1 + error_percent / 100, 1])
        for read_uv in np.round(draw.normal(true_mm, 0.05, (channels, 3, 2)), 1) * uv_mm:
            for first in range(3):
                heights = [*read_uv[first:].flat, *read_uv[:first].flat]
                error = CALIBRATOR_ERROR.formula(*heights, level_uv, level_uv, uv_mm, 1)
                if not isinstance(error, Matched) and abs(error) > 2 + 1e-6:
                    return True
    return False


@pytest.mark.parametrize("count", [100, pytest.param(2000, marks=pytest.mark.exhaustive)])
def test_a_rulers_scatter_fails_few_perfect_recorders_and_hides_no_bad_channel(count):
    draw = np.random.default_rng(89)
    assert sum(recorder_fails(draw) for _ in range(count)) < 0.05 * count
    assert all(recorder_fails(draw, sign * 3, channels=1) for sign in (1, -1) * (count // 2))


@pytest.mark.parametrize(("others_uv", "decided"), [(100, False), (103, True)])
def test_one_wild_height_decides_nothing_unless_the_others_bear_it_out(others_uv, decided):
    error = CALIBRATOR_ERROR.formula(107, 100, others_uv, 100, others_uv, 100, 100, 100, 10, 1)
    assert error == pytest.approx(7) if decided else np.isnan(error)


def test_a_sound_recorder_passes_under_an_unsteady_eye(tmp_path, monkeypatch):
    monkeypatch.setattr("eegbench_simulators.pen.chart.SCATTER_MM", 0.05)
    assert verify(tmp_path, only=["5.3.6"]).verdict == "pass"


@pytest.mark.parametrize("eut", [{"sensitivities": ["3 µV/mm"]}, DIGITAL])
def test_a_small_level_is_judged_on_each_channel(tmp_path, eut):
    outcome = verify(tmp_path, "calibrator=-9%@P3", only=["5.3.6"], calibrator=["10 µV"], **eut)
    assert failed(outcome) == {("5.3.6", "P3")}
    assert outcome.undecided_channels == ()
    assert values(outcome, "calibrator_error", "P3") == pytest.approx([-9] * 3, abs=3.5)


def test_a_row_says_how_much_a_match_by_eye_can_hide(tmp_path):
    outcome = verify(tmp_path, only=["5.3.6"], calibrator=["2 µV", "100 µV"], time_marker=False)
    notes = {row.point: str(row.note) for row in outcome.results if row.point}
    assert "9 %" in notes["2 µV, 1 µV/mm"]  # 0.18 mm in 2 mm
    assert notes["100 µV, 10 µV/mm"] == "None"
    (warning,) = (str(each.text) for each in outcome.remarks if "match by eye" in str(each.text))
    assert "2 µV" in warning and "9 %" in warning
