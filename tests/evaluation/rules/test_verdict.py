"""From rows to the verdict, to what page 1 says of it, and to what blocks a certificate."""

from types import SimpleNamespace

import pytest

import eegbench
import eegbench_sequences as api
from eegbench import plugins
from tests.benches import CHANNELS, eut_toml, lab, remarks, rows


def simulated(folder, standard="jjg954", eut=None, **options):
    if eut:
        (folder / "eut.toml").write_text(eut, encoding="utf-8")
    eut = eut and folder / "eut.toml"
    return eegbench.simulate(standard, folder / "run", eut=eut, documents=False, **options)


def blocks(outcome):
    return " ".join(map(str, outcome.certificate_blocks))


def test_weak_channels_do_not_drag_the_mean_of_the_spectrum_down(tmp_path):
    outcome = simulated(tmp_path, only=["5.2.4", "5.2.8"], faults=["gain=-90%@O1,T5"])
    assert (outcome.verdict, outcome.failed_channels) == ("pass", ("O1", "T5"))
    assert abs(rows(outcome, "5.2.8", channel="C3")[0].value) < 1
    (deviation,) = (each for each in outcome.remarks if "O1, T5" in str(each.text))
    assert deviation.kind == "deviation"


def test_a_pass_on_some_channels_says_which_may_be_used(tmp_path):
    names = [f"E{number}" for number in range(1, 25)]
    dead = "dead=1@" + ",".join(names[:15])
    outcome = simulated(tmp_path, eut=eut_toml(names), only=["5.2.4"], faults=[dead])
    assert outcome.verdict == "pass"
    assert f"restricted to 9 of 24 channels: {', '.join(names[15:])}" in str(outcome.reason)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, "exported samples, not on its screen"),
        ({"export_filtered": "false"}, "with readings from its screen in 5.2.10."),
        ({"readout": '"operator"'}, "on the EUT's screen"),
        ({"type": '"pen"'}, "paper"),
    ],
)
def test_page_1_says_what_was_read(tmp_path, keys, words):
    outcome = simulated(tmp_path, eut=eut_toml(CHANNELS[:8], **keys), only=["5.2.5", "5.2.10"])
    assert words in str(outcome.scope[-1])


def test_each_error_stands_beside_what_it_is_compared_with(tmp_path):
    outcome = simulated(tmp_path, only=["5.2.4", "5.2.5", "5.2.6"], faults=["clock=+3%"])
    for row in (row for row in outcome.results if row.unit == "%"):
        assert row.measured / row.applied == pytest.approx(1 + row.value / 100)
    assert rows(outcome, "5.2.5")[0].applied == pytest.approx(1.0)
    assert rows(outcome, "5.2.4", point="25 µV, 5 Hz")[0].applied == pytest.approx(25, rel=0.01)


@pytest.mark.parametrize("served", [True, False])
def test_a_rack_of_simulated_instruments_gives_no_certificate(tmp_path, served):
    with lab(tmp_path, eut_toml(CHANNELS[:8], spectrum="false")) as bench:
        for each in bench.instruments.values():
            each.identity = each.identity.replace("MY0", "SIM")
            each.identity = each.identity if served else each.identity.replace("SIM", "MY0")
        outcome = bench.verify(kind="subsequent")
    assert (outcome.verdict, outcome.simulated) == ("pass", served)
    assert blocks(outcome) == ("The run was simulated." if served else "")


def test_an_in_use_inspection_renews_nothing(tmp_path):
    outcome = simulated(tmp_path, kind="in-use")
    assert outcome.verdict == "pass"
    assert "renews no validity" in blocks(outcome)


@pytest.mark.parametrize(
    ("blocked", "gain", "verdict"),
    [("certificate", "0%", "pass"), ("verdict", "0%", "incomplete"), ("verdict", "+20%", "fail")],
)
def test_what_was_left_undone_can_fail_but_never_certify(
    tmp_path, monkeypatch, blocked, gain, verdict
):
    def checks(setup):
        yield api.Remark(api.Text("Half of it cannot be run."), "warning", blocks=blocked)
        step = api.Step(api.sine(100, 10), api.Settings(1.0, 70.0), 1)
        inputs = (step.read(api.measurands.SINE_AMPLITUDE), api.AppliedAmplitude(step))
        error = api.Quantity("error", api.Text("Error"), "%", api.error_percent)
        yield api.Check(error, "10 Hz", api.within(10), inputs)

    own = api.Standard("own", "Own", api.Text("Own"), (api.Clause("1", api.Text("All"), checks),))
    monkeypatch.setitem(plugins._installed()["standards"], "own", SimpleNamespace(load=lambda: own))
    outcome = simulated(tmp_path, "own", faults=[f"gain={gain}"])
    assert outcome.verdict == verdict
    assert "Half of it" in blocks(outcome) and "Half of it" in remarks(outcome)


def test_a_channel_that_was_never_tested_is_not_counted_as_good(tmp_path):
    """R 89 measures time intervals on the outermost channels alone."""
    outcome = simulated(tmp_path, "oiml-r89", only=["5.3.3"])
    assert (outcome.verdict, outcome.good_channels) == ("pass", ("Fp1", "T6"))
    assert str(outcome.reason).startswith("2 of 16 channels passed: Fp1, T6.")


def test_the_ohmmeter_alone_makes_no_channel_good(tmp_path):
    keys = {"ohmmeter": "true", "evoked": '["vep_flash"]', "evoked_channels": '["F3", "F4"]'}
    eut = eut_toml(CHANNELS[:6], **keys, **{"clinic.modes": '["vep_flash"]'})
    outcome = simulated(tmp_path, "r50.2.087", eut, kind="subsequent")
    assert len(rows(outcome, "8.4.1", quantity="electrode_impedance", verdict="pass")) == 6
    assert (outcome.verdict, outcome.good_channels) == ("pass", ("F3", "F4"))
