"""The order in which the rack is driven, its ceilings, and `check`."""

from contextlib import closing
from datetime import date

import pytest

from eegbench import RackError
from eegbench.inputs.files import parse_rack
from eegbench.planning.bundle import InputFile
from eegbench.rack.bench import Bench
from eegbench.rack.drive import Drive
from eegbench.rack.drivers import find_drivers
from eegbench.rack.roles import Wave
from eegbench.rack.traffic import TrafficLog
from eegbench.workflow.rack.checking import check_file
from eegbench_simulators.instruments.faults import InstrumentFault
from tests.benches import lab, remarks


@pytest.fixture
def served(tmp_path):
    with lab(tmp_path) as each:
        yield each


@pytest.fixture
def bench(served):
    rack = parse_rack(served.rack.read_bytes(), "rack.toml")
    log = TrafficLog(None, served.clock)
    with closing(Bench(rack, find_drivers(rack, ""), served.clock, log, None, None)) as opened:
        opened.open()
        yield opened


@pytest.mark.parametrize(
    "drive",
    [
        Drive(("common_mode",), Wave("sine", 2.5, 10)),
        Drive(("divider",), Wave("sine", float("nan"), 10)),
        Drive(("divider", "polarization"), dc_v=-0.5),
        Drive(("divider", "common_mode"), Wave("sine", 1, 10)),
    ],
)
def test_nothing_above_a_ceiling_reaches_an_instrument(served, bench, drive):
    with pytest.raises(RackError):
        bench.apply(drive)
    assert served.is_safe()


def test_the_generator_is_off_and_the_old_relay_open_before_a_new_one_closes(served, bench):
    bench.apply(Drive(("divider",), Wave("sine", 8, 10)))
    generator, board, states = (
        served.instruments["generator"],
        served.instruments["relays.main"],
        [],
    )
    board.on_change = lambda at_s: states.append((set(board.contacts), any(generator.outputs)))
    bench.apply(Drive(("common_mode",), Wave("sine", 1, 10)))
    assert states == [(set(), False), ({1}, False)]
    assert generator.outputs[0].amplitude_v == pytest.approx(1, rel=0.02)


def checked(served):
    findings = check_file(InputFile.read(served.rack), served.clock, standards=())
    return {(each.subject, each.test): each for each in findings}


def failures(findings):
    return [key for key, each in findings.items() if each.status == "fail"]


def test_a_sound_rack_checks_out_and_is_left_safe(served):
    findings = checked(served)
    assert not failures(findings)
    for route in ("divider", "divider_fine", "common_mode", "polarization"):
        assert findings[f"routes.{route}", "level"].status == "pass"
    assert findings["relays.main", "every relay"].status == "pass"
    assert served.is_safe()


@pytest.mark.parametrize(
    ("kind", "relay", "found"),
    [
        ("stuck-relay", 13, ("relays.main", "every relay")),
        ("dead-relay", 4, ("routes.divider_fine", "level")),
        ("dead-relay", 3, ("routes.polarization", "level")),
    ],
)
def test_check_finds_a_bad_relay(served, kind, relay, found):
    served.instruments["relays.main"].inject(InstrumentFault(kind, lasting=True, relay=relay))
    assert failures(checked(served)) == [found]


def test_check_finds_a_mistyped_ratio(served):
    served.edit_rack("ratio = 1001", "ratio = 1101")
    assert failures(checked(served)) == [("routes.divider", "level")]


def test_check_shows_what_another_makers_driver_cannot_do(served):
    served.edit_rack('driver = "keysight-33500"', 'driver = "rigol-dg1000z"')
    findings = checked(served)
    assert "33522B" in findings["generator", "warning"].detail
    assert "-113" in findings["routes.divider", "level"].detail


def test_nothing_is_sent_to_an_instrument_of_another_kind(served):
    served.instruments["generator"].identity = "Keysight Technologies,E36103B,MY1,1.0"
    assert failures(checked(served)) == [("generator", "identity")]
    assert served.instruments["generator"].commands <= 2  # it was asked who it is


@pytest.mark.parametrize(("days_ago", "overdue"), [(0, False), (1, True)])
def test_an_instrument_past_its_due_date_blocks_the_certificate(served, days_ago, overdue):
    due = date.fromordinal(date.today().toordinal() - days_ago)
    served.edit_rack("# due = 2031-06-30", f"due = {due}")
    assert failures(checked(served)) == [("generator", "calibration")] * overdue
    outcome = served.verify(only=["5.2.5"])
    blocks = [each for each in map(str, outcome.certificate_blocks) if str(due) in each]
    assert (outcome.verdict, len(blocks)) == ("pass", overdue)


def test_a_missing_source_and_route_become_prompts(tmp_path):
    with lab(tmp_path, instruments=["rack=small", "dc_source=manual"]) as served:
        served.edit_rack('close = ["main:2"]', "")
        outcome = served.verify(only=["5.2.10", "5.2.12"])
    assert (outcome.verdict, outcome.failed_channels) == ("pass", ())
    assert {"wiring", "instrument"} <= {prompt.key for prompt in served.person.prompts}


def test_a_board_that_cannot_be_read_back_is_recorded_as_unverified(tmp_path, mocker):
    mocker.patch.multiple("eegbench_drivers.relays.lcus", PACE_S=0, ANSWER_S=0.02)
    with lab(tmp_path, instruments=["rack=small", "relays=lcus"]) as served:
        served.instruments["relays.main"].status = "none"
        outcome = served.verify(only=["5.2.5"])
    assert outcome.verdict == "pass"
    assert "cannot be read back" in remarks(outcome)
