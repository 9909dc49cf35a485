"""What is wrong on every channel at once, and looks like the rack's doing, fails no EUT."""

import numpy as np
import pytest
from scipy.signal import iirnotch, lfilter

from eegbench import InputError
from eegbench_simulators.instruments.faults import InstrumentFault
from tests.benches import analysed, eut_toml, lab, remarks, rows
from tests.readouts.samples.locating.exports import Take


def spoilt(tmp_path, change, *arguments, eut=None, **options):
    with lab(tmp_path, eut) as bench:
        bench.run(*arguments, **options)
        take = Take.read(*bench.export())
    return analysed(bench.out, take.each(change).write(tmp_path / "spoilt.edf"))


@pytest.mark.parametrize("factor", [0.5, 2])
def test_a_factor_of_two_looks_like_a_termination_unless_a_voltmeter_rules_it_out(tmp_path, factor):
    fault = f"gain={factor - 1:+.0%}"
    with lab(tmp_path / "a", faults=[fault], instruments=["voltmeter=none"]) as bench:
        outcome = bench.verify(only=["5.2.4"])
    assert (outcome.verdict, outcome.failed_channels) == ("incomplete", ())
    assert "50 Ω" in remarks(outcome)
    with lab(tmp_path / "b", faults=[fault]) as bench:
        assert bench.verify(only=["5.2.4"]).verdict == "fail"


def test_mains_pick_up_on_every_channel_is_not_the_euts_noise(tmp_path):
    def hum(samples):
        return samples + 4 * np.sin(2 * np.pi * 50 * np.arange(len(samples)) / 256)

    outcome = spoilt(tmp_path, hum, only=["5.2.10"])
    assert (outcome.verdict, outcome.failed_channels) == ("incomplete", ())
    assert "mains pick-up" in remarks(outcome)


def test_plain_noise_on_every_channel_is_the_euts(tmp_path):
    with lab(tmp_path, faults=["noise=3uV"]) as bench:
        outcome = bench.verify(only=["5.2.10"])
    assert outcome.verdict == "fail"
    assert "Every channel fails 5.2.10" in remarks(outcome)


def test_a_notch_left_on_is_recognised(tmp_path):
    eut = eut_toml(low_pass='["120 Hz"]', sample_rate='"512 Hz"')
    notch = iirnotch(50, 2, 512)
    outcome = spoilt(tmp_path, lambda s: lfilter(*notch, s), "oiml-r89", eut=eut, only=["5.3.9"])
    assert (outcome.verdict, outcome.failed_channels) == ("incomplete", ())
    assert "notch" in remarks(outcome)


def test_filler_in_the_noise_step_is_not_low_noise(tmp_path):
    def filled(samples):
        samples[256 * 7 : 256 * 14] = 0
        return samples

    outcome = spoilt(tmp_path, filled, only=["5.2.10"])
    assert outcome.verdict == "incomplete"
    assert {row.verdict for row in rows(outcome, "5.2.10")} == {"undecided"}


def test_a_divider_relay_that_never_moves_fails_no_channel(tmp_path):
    with lab(tmp_path, instruments=["voltmeter=none"]) as bench:
        bench.instruments["relays.main"].inject(
            InstrumentFault("dead-relay", lasting=True, relay=4)
        )
        bench.run(kind="in-use")
        with pytest.raises(InputError, match="never reached the EUT"):
            analysed(bench.out, *bench.export())
