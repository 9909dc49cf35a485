"""The properties of a digital EEG that are computed sample by sample, and runs on them."""

import math

import numpy as np
import pytest

import eegbench
from eegbench.procedure.settings import Settings
from eegbench_simulators.digital.converter import Converter
from eegbench_simulators.signals.output import Output
from tests.benches import rows
from tests.simulators.benches import UV_PER_V, clean_bench, sine_size

SIZE_UV = 0.1 * UV_PER_V


def recorded(*faults, hertz=10, dc_v=0.0, seconds=12):
    """By label, at 256 samples/s behind 0.3 s and 30 Hz. The polarization comes after 1 s."""
    bench, clock = clean_bench(*faults, channels=["Fp1", "C3", "C4"])
    bench.set(Settings(0.3, 30))
    bench.wire(["divider", "polarization"])
    bench.play(Output("sine", 0.1, hertz))
    converter = Converter(bench.amplifier, clock.now())
    clock.sleep(1)
    bench.polarize(dc_v)
    clock.sleep(seconds)
    return dict(zip(converter.names, converter.microvolts(0, 256 * seconds), strict=True))


@pytest.mark.parametrize(
    "faults", [["fir=0.25s"], ["low-pass=elliptic", "low-pass-order=6"], ["low-pass=bessel"]]
)
def test_every_low_pass_is_3_db_down_at_its_setting(faults):
    got = sine_size(recorded(*faults, hertz=30)["C3"][-256:])
    assert got == pytest.approx(SIZE_UV / math.sqrt(2), rel=0.01)


def test_a_raw_export_has_only_the_fixed_high_pass():
    got = recorded("raw-export=1", "hardware-time-constant=0.1s", hertz=1)["C3"][-256:]
    assert sine_size(got) == pytest.approx(SIZE_UV / math.hypot(1, 1 / (0.2 * math.pi)), rel=0.01)


def test_the_input_range_clips_ahead_of_the_filters():
    got = recorded("input-range=187mV@C3", dc_v=0.3)
    assert np.ptp(got["C3"][-256:]) == 0
    assert sine_size(got["C4"][-256:]) == pytest.approx(SIZE_UV, rel=0.02)


def test_blocking_lasts_as_long_as_is_said():
    trace = recorded("blocking=8s", dc_v=0.3)["C3"]
    assert np.count_nonzero(trace == trace.max()) == pytest.approx(8 * 256, abs=1)


def test_a_reference_moves_the_signal_to_the_ears():
    got = recorded("reference=1@C3,C4", "step=0.5uV")
    assert np.ptp(got["Fp1"]) == 0
    assert sine_size(got["A1"][-256:]) == pytest.approx(SIZE_UV, rel=0.02)
    assert np.diff(np.unique(got["A1"])).min() == pytest.approx(0.5)


@pytest.mark.exhaustive
@pytest.mark.parametrize("channels", ["C3,C4", "C3,F3"])
def test_a_driven_reference_is_undone_behind_the_pku_eeg(tmp_path, channels):
    options = {"only": "8.4.1", "faults": f"reference=1@{channels}", "documents": False}
    outcome = eegbench.simulate("r50.2.087", tmp_path / "run", **options)
    assert (outcome.verdict, outcome.failed_channels) == ("incomplete", ())
    assert "--reference A1,A2" in str(outcome.ways_out[0])
    assert eegbench.analyze(tmp_path / "run", reference=["A1", "A2"]).verdict == "pass"


@pytest.mark.exhaustive
def test_saturation_is_found_in_every_group_of_channels(tmp_path):
    options = {"faults": "input-range=187mV", "instruments": "sockets=8", "documents": False}
    outcome = eegbench.simulate("jjg954", tmp_path / "run", only="5.2.12", **options)
    assert {each.verdict for each in rows(outcome, "5.2.12")} == {"fail"}
