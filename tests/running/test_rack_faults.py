"""No fault of the rack gives a pass to a bad EUT or a failure to a good one, and none hangs."""

import random
from dataclasses import replace

import pytest

from eegbench_simulators.instruments.faults import OF_ANY_LINK, InstrumentFault
from tests.benches import CHANNELS, eut_toml, lab, remarks

EUT = eut_toml(CHANNELS[:8], time_constants='["0.3 s"]')
CLAUSES = ["5.2.4", "5.2.10", "5.2.11", "5.2.12"]
TIMEOUT_S = 0.3
# Each is just outside a limit, and most would look sound if its stimulus never arrived.
DEFECTS = ["gain=+12%@C3", "cmrr=76dB@C3", "polarization=-8%@C3", "noise=1.5uV@C3"]
DIVIDER, COMMON_MODE, SHORTED, POLARIZATION, FINE = range(5)  # relays of the main board


def verify(tmp_path, faults, clauses=CLAUSES, **options):
    with lab(tmp_path, EUT, timeout_s=TIMEOUT_S, **options) as bench:
        for name, fault in faults:
            at_s = None if fault.at_s is None else bench.clock.now() + fault.at_s
            bench.instruments[name].inject(replace(fault, at_s=at_s))
        outcome = bench.verify(only=clauses)
        return bench, outcome


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        *(("generator", kind) for kind in (*OF_ANY_LINK, "silent-clamp", "front-panel")),
        ("relays.main", "power-cycle"),
        ("voltmeter", "dropped-link"),
    ],
)
@pytest.mark.sampled
def test_a_passing_fault_repeats_the_step_and_changes_no_verdict(tmp_path, name, kind):
    bench, outcome = verify(tmp_path, [(name, InstrumentFault(kind, at_s=4))], ["5.2.4"])
    assert bench.instruments[name].struck
    assert (outcome.verdict, outcome.failed_channels) == ("pass", ())
    assert f"{name} failed during the run" in remarks(outcome)
    assert bench.is_safe()


@pytest.mark.parametrize(
    ("name", "kind"),
    [("generator", "silent-clamp"), ("dc_source", "unplugged"), ("relays.main", "stuck-relay")],
)
def test_a_lasting_fault_ends_in_an_error_that_names_the_instrument(tmp_path, name, kind):
    bench, outcome = verify(
        tmp_path, [(name, InstrumentFault(kind, at_s=2, lasting=True, relay=FINE))]
    )
    assert (outcome.verdict, outcome.exit_code, outcome.failed_channels) == ("error", 3, ())
    assert name in str(outcome.reason)
    assert not any(bench.instruments["generator"].outputs)


def test_an_instrument_that_cannot_be_made_safe_is_shouted_about(tmp_path):
    bench, outcome = verify(
        tmp_path, [("generator", InstrumentFault("unplugged", at_s=2, lasting=True))]
    )
    danger = [str(e.text) for e in bench.person.events if getattr(e, "level", "") == "danger"]
    assert "NOT CONFIRMED SAFE: generator" in danger[0]
    assert outcome.verdict == "error"
    assert not bench.instruments["relays.main"].contacts


@pytest.mark.parametrize(
    ("relay", "clause", "instruments"),
    [
        (COMMON_MODE, "5.2.11", ()),
        (POLARIZATION, "5.2.12", ()),
        (POLARIZATION, "5.2.12", ("voltmeter=none",)),
    ],
)
def test_a_relay_that_only_says_it_closed_is_found_out(tmp_path, relay, clause, instruments):
    dead = InstrumentFault("dead-relay", lasting=True, relay=relay)
    _, outcome = verify(tmp_path, [("relays.main", dead)], [clause], instruments=instruments)
    assert outcome.verdict == "error"
    assert ("common_mode" if relay == COMMON_MODE else "polarization") in str(outcome.reason)


@pytest.mark.parametrize(
    ("relay", "verdict", "cause"),
    # What follows the common-mode step is polarized, and looks like a blocked amplifier.
    [(SHORTED, "error", "relay"), (COMMON_MODE, "incomplete", "had not recovered")],
)
def test_a_relay_that_only_says_it_opened_fails_no_channel(tmp_path, relay, verdict, cause):
    welded = InstrumentFault("welded-relay", lasting=True, relay=relay)
    _, outcome = verify(tmp_path, [("relays.main", welded)], (), instruments=["voltmeter=none"])
    assert (outcome.verdict, outcome.failed_channels) == (verdict, ())
    assert cause in str(outcome.reason)


def test_a_rack_with_no_voltmeter_proves_its_routes_by_the_euts_traces(tmp_path):
    _, outcome = verify(tmp_path, [], ["5.2.11", "5.2.12"], instruments=["rack=small"])
    assert outcome.verdict == "pass"
    assert "cannot prove" not in remarks(outcome)


MODELS = {
    "generator": "keysight-33500 keysight-33220 rigol-dg1000z siglent-sdg tektronix-afg",
    "relays": "numato modbus-rtu keysight-34970",
    "dc_source": "yokogawa-gs200 keithley-2400 keysight-e36",
    "voltmeter": "keysight-34465 keysight-34401 none",
}


def schedule(seed):
    draw = random.Random(seed)
    instruments = [f"{table}={draw.choice(names.split())}" for table, names in MODELS.items()]
    return draw, instruments, draw.sample(DEFECTS, draw.choice([0, 1]))


@pytest.mark.parametrize(
    "seed", [pytest.param(n, marks=[pytest.mark.exhaustive] * (n >= 6)) for n in range(240)]
)
@pytest.mark.sampled
def test_seeded_fault_schedules(tmp_path, seed):
    draw, instruments, defects = schedule(seed)
    options = {"faults": defects, "instruments": instruments, "seed": seed}
    with lab(tmp_path, EUT, timeout_s=TIMEOUT_S, **options) as bench:
        for _ in range(draw.randint(1, 3)):
            instrument = draw.choice(list(bench.instruments.values()))
            kind = draw.choice(instrument.fault_kinds)
            at_s = bench.clock.now() + draw.uniform(0, 45)
            instrument.inject(InstrumentFault(kind, at_s=at_s, lasting=draw.random() < 0.25))
        outcome = bench.verify(only=CLAUSES)
    struck = {name: each.struck for name, each in bench.instruments.items() if each.struck}
    story = f"{struck} {instruments} {defects}: {outcome.reason}"
    print(f"\nverdict {outcome.verdict} {story}")
    if outcome.verdict == "pass":
        assert not defects, story
    elif outcome.verdict == "fail":
        assert defects and outcome.failed_channels == ("C3",), story
    elif outcome.verdict == "error":
        assert any(name in str(outcome.reason) for name in (*struck, "routes.")), story
    else:  # only a contact that lies to its own board can leave the run open
        kinds = {fault.kind for each in struck.values() for fault in each}
        assert kinds & {"dead-relay", "welded-relay"}, story
