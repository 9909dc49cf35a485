"""An EUT with more channels than the box has sockets."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import eegbench
from eegbench.planning.bundle import InputFile
from eegbench.planning.groups import channel_groups
from eegbench.workflow.run.order import Order
from eegbench_simulators.simulator import SIMULATOR
from tests.benches import CHANNELS, eut_toml, lab, remarks, rows

MANY = [f"E{number}" for number in range(1, 20)]


@given(st.integers(1, 300), st.integers(2, 64))
def test_groups_hold_every_channel_once_and_keep_odd_ones_on_odd_sockets(count, sockets):
    channels = [str(number) for number in range(count)]
    groups = channel_groups(channels, sockets)
    assert [name for group in groups for name in group] == channels
    assert all(0 < len(group) <= sockets and int(group[0]) % 2 == 0 for group in groups)
    assert len(groups) == (1 if count <= sockets else -(-count // (sockets // 2 * 2)))


@pytest.mark.parametrize(
    ("standard", "profile"), [("jjg954", "digital"), ("oiml-r89", "pen"), ("r50.2.087", "analyser")]
)
def test_groups_change_no_row_and_read_only_what_is_plugged_in(standard, profile):
    eut = InputFile(SIMULATOR.eut_toml(profile).encode(), Path("eut.toml"))
    whole, grouped = (
        Order(standard, eut=eut, simulate=True, instruments=box).plan.programme
        for box in ((), ("sockets=6",))
    )

    def rows_of(programme):
        return {
            (clause.number, check.quantity.key, check.point, check.repeat, channel)
            for clause, check in programme.checks
            for channel in check.reads[0].channels or CHANNELS
            if check.inputs[0] is check.reads[0]
        }

    assert rows_of(grouped) == rows_of(whole)
    for each in grouped.steps:
        read = {name for wanted in each.wanted for name in wanted.channels} & set(CHANNELS)
        assert read <= set(each.step.settings.plugged)


def test_each_group_is_plugged_in_once_and_a_fault_is_found_on_its_channel(tmp_path):
    faults = ["gain=+14%@E2", "cmrr=74dB@E13", "dead=1@E19"]
    with lab(tmp_path, eut_toml(MANY), faults=faults, instruments=["sockets=16"]) as bench:
        outcome = bench.verify(kind="subsequent")
    assert (outcome.verdict, outcome.failed_channels) == ("pass", ("E2", "E13", "E19"))
    assert [each.channel for each in rows(outcome, "5.2.11")] == MANY
    assert rows(outcome, "5.2.11", channel="E13")[0].value == pytest.approx(74, abs=0.2)
    lines = [str(line) for prompt in bench.person.prompts for line in prompt.details]
    first, second = (line for line in lines if line.startswith("Connect only these inputs"))
    assert "10 = E10." in first
    assert "1 = E11," in second
    assert "groups: E1 … E10, E11 … E19" in remarks(outcome)


def test_a_group_that_was_never_plugged_in_is_neither_passed_nor_failed(tmp_path):
    with lab(tmp_path, eut_toml(MANY), instruments=["sockets=16"]) as bench:
        operator, obey = bench.simulation.operator, bench.simulation.operator.ask
        operator.ask = lambda prompt: obey(
            prompt if "1 = E11" not in str(prompt.details) else bench.person.prompts[0]
        )
        outcome = bench.verify(kind="in-use")
    assert outcome.verdict not in ("pass", "fail")
    assert not {r.verdict for r in outcome.results if r.channel in MANY[10:]} & {"pass", "fail"}


def test_the_mean_of_a_spectrum_spans_the_groups(tmp_path):
    fault = f"spectrum-gain=+30%@{','.join(CHANNELS[8:])}"
    outcome = eegbench.simulate(
        "jjg954", tmp_path, only="5.2.8", faults=fault, instruments="sockets=8", documents=False
    )
    expected = [(gain / 1.15 - 1) * 100 for gain in [1] * 8 + [1.3] * 8]
    assert [each.value for each in rows(outcome, "5.2.8")] == pytest.approx(expected, abs=0.6)


def test_crosstalk_within_a_group_passes_only_with_room_for_the_other_groups(tmp_path):
    """The fault is the coupling from all others, of which a third are driven. 2 % is allowed."""
    faults = ("crosstalk=8%@E3", "crosstalk=3%@E4", "crosstalk=1%@E2")
    eut = eut_toml(MANY[:4], type='"pen"')
    with lab(tmp_path, eut, faults=faults, instruments=["sockets=2"]) as bench:
        outcome = bench.verify("oiml-r89", only=["5.3.15"])
    verdicts = {
        name: {r.verdict for r in rows(outcome, "5.3.15", channel=name)} for name in MANY[:4]
    }
    assert verdicts == {"E1": {"pass"}, "E2": {"pass"}, "E3": {"fail"}, "E4": {"undecided"}}
