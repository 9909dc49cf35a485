"""What the text prescribes beside its limits: signals, settings, equipment and validity."""

import json
import math
from datetime import date
from pathlib import Path

import pytest

from eegbench.planning.bundle import InputFile
from eegbench.planning.warnings import plan_remarks
from eegbench.rack.roles import Identity
from eegbench.workflow.run.order import Order
from tests.benches import eut_toml, lab

RACK = """
[generator]
driver = "keysight-33500"
resource = "TCPIP::127.0.0.1::1::SOCKET"
accuracy = "{level} %"
frequency_accuracy = "{frequency} %"
distortion = "{distortion} %"
flatness = "{flatness} %"
[dc_source]
driver = "manual"
accuracy = "{polarization} %"
accuracy_floor = "0 V"
[routes.divider]
ratio = 1000
accuracy = "{divider} %"
"""
TABLE_1 = {
    "level": 1,
    "frequency": 1,
    "distortion": 5,
    "flatness": 1,
    "polarization": 5,
    "divider": (10 ** (0.03 / 20) - 1) * 100,
}


def programme(**keys):
    eut = InputFile(eut_toml(**keys).encode(), Path("eut.toml"))
    return Order("jjg954", eut=eut, simulate=True).plan.programme


def steps(programme, clause):
    checks = (check for each, check in programme.checks if each.number == clause)
    return {read.step for check in checks for read in check.reads}


def said_of(rack):
    files = InputFile(rack.encode(), Path("rack")), InputFile(eut_toml().encode(), Path("eut"))
    plan = Order("jjg954", "initial", (), *files).plan
    texts = (str(each.text) for each in plan_remarks(plan, date(2030, 1, 1)))
    return [each for each in texts if "Table 1" in each]


def test_each_clause_applies_the_signals_and_filters_of_its_text():
    filters = {"time_constants": '["0.3 s", "1 s", "off"]', "low_pass": '["30 Hz", "70 Hz", "off"]'}
    made = programme(spectrum="true", **filters)
    text = {  # shape, µV, Hz, time constant, low-pass, mV
        "5.2.4": {("square", size, 5, 1, 30, 0) for size in (25, 50, 100, 200)},
        "5.2.5": {("square", 100, 1, 1, 30, 0)},
        "5.2.6": {("square", 100, 0.1, seconds, 30, 0) for seconds in (0.3, 1)},
        "5.2.7": {("sine", 100, hertz, 1, math.inf, 0) for hertz in (1, 5, 10, 20, 30)},
        "5.2.8": {("sine", 100, 6, 1, 30, 0)},
        "5.2.9": {("sine", 100, 6, 1, 30, 0)},
        "5.2.11": {("sine", size, 10, 1, 30, 0) for size in (100, 1e6)},
        "5.2.12": {("square", 100, 1, 1, 30, level) for level in (0, 300, -300)},
    }
    for clause, prescribed in text.items():
        played = {
            (
                *(step.stimulus.shape, step.stimulus.amplitude_uv, step.stimulus.frequency_hz),
                *(step.settings.time_constant_s, step.settings.low_pass_hz, step.polarization_mv),
            )
            for step in steps(made, clause)
        }
        assert played == prescribed, clause
    (noise,) = steps(made, "5.2.10")
    assert (noise.stimulus, noise.route, noise.seconds) == (None, ("shorted",), 10)
    assert (noise.settings.time_constant_s, noise.settings.low_pass_hz) == (1, 30)
    assert not [each for each in made.remarks if each.kind == "deviation"]


def test_on_paper_each_voltage_draws_about_ten_millimetres():
    for step in steps(programme(readout='"chart"'), "5.2.4"):
        assert 10 <= step.stimulus.amplitude_uv / step.settings.sensitivity_uv_mm <= 15


def test_noise_is_read_at_the_highest_gain():
    sensitivities = '["0.5 µV/mm", "1 µV/mm", "10 µV/mm"]'
    (drawn,) = steps(programme(readout='"chart"', sensitivities=sensitivities), "5.2.10")
    (shown,) = steps(programme(readout='"operator"', sensitivities=sensitivities), "5.2.10")
    assert drawn.settings.sensitivity_uv_mm == 0.5
    assert "0.5 µV/mm" in str(shown.instructions[0])


def test_a_pen_recorder_is_outside_the_scope():
    assert "outside the scope" in str(programme(type='"pen"').scope[0])
    assert programme().scope == ()


@pytest.mark.parametrize("key", TABLE_1)
def test_a_rack_is_compared_with_each_limit_of_table_1(key):
    inside = {name: round(0.97 * limit, 3) for name, limit in TABLE_1.items()}
    assert said_of(RACK.format(**inside)) == []
    missed = said_of(RACK.format(**inside | {key: round(1.03 * TABLE_1[key], 3)}))
    assert missed
    assert all("not meet" in each and key.replace("level", "amplitude") in each for each in missed)


def test_what_the_rack_file_does_not_state_of_table_1_is_named():
    rack = RACK.replace('flatness = "{flatness} %"', "").format(**dict.fromkeys(TABLE_1, 0.1))
    (note,) = said_of(rack)
    assert "generator.flatness" in note


def test_the_operator_confirms_surroundings_earthing_and_a_monopolar_montage(tmp_path):
    with lab(tmp_path) as bench:
        answers = bench.run(only=["5.2.5"]).folder.history.answers
    assert all(word in answers["preparation"].prompt for word in ("magnetic", "earthed"))
    assert "monopolar" in answers["settings"].prompt


@pytest.mark.parametrize(("kind", "years"), [("subsequent", 2), ("in-use", None)])
def test_only_a_verification_renews_the_validity_and_for_two_years_at_most(
    tmp_path, monkeypatch, kind, years
):
    monkeypatch.setattr(Identity, "simulated", False)
    with lab(tmp_path, eut_toml(interval_months=36)) as bench:
        outcome = bench.verify(kind=kind)
    results = json.loads((bench.out / "results.json").read_bytes())
    assert (outcome.verdict, bool(results["certificate_blocks"])) == ("pass", years is None)
    if years:
        days = (date.fromisoformat(results["valid_until"]) - outcome.finished.date()).days
        assert days == pytest.approx(365 * years, abs=2)
    else:
        assert results["valid_until"] is None
