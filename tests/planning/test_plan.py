import math
import re
from datetime import date
from itertools import groupby
from pathlib import Path

import pytest

from eegbench import InputError
from eegbench.planning.bundle import InputFile
from eegbench.planning.schedule import Adjust
from eegbench.planning.warnings import plan_remarks
from eegbench.workflow.run.order import Order
from tests.benches import eut_toml, lab

RACK = """
[generator]
driver = "keysight-33500"
resource = "TCPIP::127.0.0.1::1::SOCKET"
{generator}
[routes.divider]
ratio = {ratio}
{divider}
"""


def planned(*only, standard="jjg954", ratio=1000, generator="", divider="", **eut):
    rack = RACK.format(ratio=ratio, generator=generator, divider=divider)
    files = (
        InputFile(rack.encode(), Path("rack.toml")),
        InputFile(eut_toml(**eut).encode(), Path("eut")),
    )
    return Order(standard, "initial", only, *files).plan


def warnings(plan):
    return "\n".join(str(each.text) for each in plan_remarks(plan, date(2030, 1, 1)))


@pytest.mark.parametrize(
    ("standard", "kind", "seconds"),
    [("jjg954", "subsequent", 90), ("jjg954", "initial", 300), ("oiml-r89", "initial", 4500)],
)
def test_rack_time_and_each_setting_made_once(standard, kind, seconds):
    plan = Order(standard, kind, simulate=True).plan
    assert plan.recording_seconds + plan.settling_seconds < plan.bench_seconds < seconds
    settings = [each.settings for each in plan.actions if isinstance(each, Adjust) and each.changes]
    assert len(settings) == len(set(settings))


def test_each_sign_of_polarization_is_applied_once():
    levels = [
        each.numbered.step.polarization_mv for each in Order("jjg954", simulate=True).plan.records
    ]
    assert [level for level, _ in groupby(levels)] == [0, 300, -300]


def test_clauses_share_a_recording():
    shared = {each.numbered.clauses for each in planned().records}
    assert {("5.2.5", "5.2.12"), ("5.2.7", "5.2.11")} <= shared


@pytest.mark.parametrize("seconds", [0.3, 1, 5])
def test_settling_follows_the_time_constant(seconds):
    *_, reversed_sign = planned("5.2.12", time_constants=f'["{seconds} s"]').records
    to_5_uv = seconds * math.log(600e3 / 5)  # from a 600 mV step to 5 % of the signal
    assert to_5_uv < reversed_sign.settle_s < 1.3 * to_5_uv


def test_volts_follow_the_calibrated_ratio():
    volts = {each.drive.wave.amplitude_v for each in planned("5.2.4", ratio=1020).records}
    assert volts == {0.0255, 0.051, 0.102, 0.204}


@pytest.mark.parametrize(
    ("rack", "words"),
    [
        ({"ratio": 10}, "below the generator's"),
        ({"ratio": 90000}, "above the route's highest"),
        ({"divider": 'ceiling = "0.15 V"'}, "level of 0.15 V"),
    ],
)
def test_what_the_rack_cannot_produce_is_refused_before_the_run(rack, words):
    with pytest.raises(InputError, match=rf"(?s)rack\.toml.*5\.2\.4.*{words}"):
        planned("5.2.4", **rack)


def test_a_coarse_rack_is_warned_of_and_a_fine_one_is_not():
    coarse = warnings(planned("5.2.4", generator='accuracy = "4 %"'))
    assert "5.2.4: the uncertainty" in coarse
    assert "does not meet Table 1" in coarse
    fine = warnings(planned("5.2.4", generator='accuracy = "0.5 %"\naccuracy_floor = "0.1 mV"'))
    assert "uncertainty" not in fine
    assert "does not meet" not in fine


def test_a_hand_set_generator_is_warned_of_the_steps_that_need_a_time():
    plan = Order("jjg954", "initial", simulate=True, instruments=("generator=manual",)).plan
    blind = {"5.2.6", "5.2.10", "5.2.11", "5.2.12"}
    (named,) = re.findall(r"Note the time at which step ([\d, ]+) begins", warnings(plan))
    steps = [each for each in plan.programme.steps if str(each.number) in named.split(", ")]
    assert {clause for each in steps for clause in each.clauses} == blind
    assert "--at" not in warnings(planned())


def test_other_warnings():
    text = warnings(planned(generator="due = 2029-12-31", channels=["C3", "C4"]))
    for words in ("due on 2029-12-31", "by hand: common_mode", "cannot pass"):
        assert words in text


def test_the_run_takes_as_long_as_planned_in_virtual_time(tmp_path):
    with lab(tmp_path) as bench:
        files = InputFile.read(bench.rack), InputFile.read(bench.eut)
        plan, began_s = Order("jjg954", "initial", (), *files).plan, bench.clock.now()
        bench.run()
        assert bench.clock.now() - began_s == pytest.approx(plan.bench_seconds, rel=0.02)
        stops = sum(prompt.key == "settings" for prompt in bench.person.prompts)
    assert stops == plan.operator_stops
