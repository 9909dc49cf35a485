"""Absence is not a pass: a blank trace counts only beside proof of the channel and the rack."""

from types import SimpleNamespace

import pytest

import eegbench
import eegbench_sequences as api
from eegbench import plugins
from eegbench.procedure.controls import blank_reads
from eegbench_simulators.rack.bench import BoxAndEut
from tests.benches import CHANNELS, analysed, eut_toml, lab, rows
from tests.sequences.oiml_r89.recorders import verify

FOUR = CHANNELS[:4]


@pytest.fixture
def dead_relays(monkeypatch):
    dead, wire = set(), BoxAndEut.wire
    monkeypatch.setattr(BoxAndEut, "wire", lambda box, on, *at: wire(box, {*on} - dead, *at))
    return dead


def verdicts(outcome, clause, **fields):
    return {row.verdict for row in rows(outcome, clause, **fields)} - {"info"}


@pytest.mark.parametrize("readout", ['"export"', '"operator"'])
@pytest.mark.parametrize("outfit", ["rack=small", "voltmeter=none"])
def test_a_common_mode_relay_that_never_moves_passes_no_amplifier(
    tmp_path, dead_relays, outfit, readout
):
    def outcome(name, *faults):
        eut = eut_toml(CHANNELS[:8], readout=readout)
        with lab(tmp_path / name, eut, faults=faults, instruments=[outfit]) as bench:
            return bench.verify(only=["5.2.11"])

    assert outcome("sound").verdict == "pass"
    dead_relays.add("common_mode")
    unproven = outcome("dead", "cmrr=55dB")
    assert (unproven.verdict, verdicts(unproven, "5.2.11")) == ("incomplete", {"undecided"})
    assert "common-mode" in str(unproven.reason)


def test_an_amplifier_too_good_to_show_the_common_mode_passes_once_the_rack_is_checked(tmp_path):
    with lab(tmp_path, faults=["cmrr=160dB"], instruments=["rack=small"]) as bench:
        waiting = bench.verify(only=["5.2.11"])
    assert (waiting.verdict, waiting.suspected) == ("incomplete", True)
    assert analysed(bench.out, rack_checked=True).verdict == "pass"


def test_a_failure_stands_though_another_clause_lacks_its_proof(tmp_path):
    with lab(tmp_path, faults=["cmrr=160dB", "gain=+15%"], instruments=["rack=small"]) as bench:
        assert bench.verify(only=["5.2.4", "5.2.11"]).verdict == "fail"


@pytest.mark.parametrize(
    ("route", "clause", "fault"),
    [
        ("patient_resistor", "5.4", "bias-current=0.3uA"),
        ("shorted", "5.4", "bias-current=0.3uA"),
        ("series", "5.3.10", "input-impedance=0.5Mohm"),
        ("unbalance", "5.3.11", "input-impedance=0.5Mohm"),
        ("skin", "5.3.14", "gain=0%"),
    ],
)
def test_a_part_that_never_enters_the_leads_passes_nothing(
    tmp_path, dead_relays, route, clause, fault
):
    dead_relays.add(route)
    outcome = verify(tmp_path, fault, only=[clause], channels=FOUR)
    assert (outcome.verdict, outcome.undecided_channels) == ("incomplete", tuple(FOUR))
    assert "cannot prove" in str(outcome.reason)


def test_polarization_is_proven_by_its_jump_where_values_are_typed(tmp_path, dead_relays):
    def outcome(name):
        eut = eut_toml(CHANNELS[:8], readout='"operator"')
        with lab(tmp_path / name, eut, instruments=["rack=small"]) as bench:
            return bench.verify(only=["5.2.12"])

    assert outcome("sound").verdict == "pass"
    dead_relays.add("polarization")
    assert verdicts(outcome("dead"), "5.2.12") == {"undecided"}


def test_dead_channels_are_no_sign_of_the_polarization(tmp_path, dead_relays):
    dead_relays.add("polarization")
    faults = ["dead=1@" + ",".join(CHANNELS[7:])]
    with lab(tmp_path, faults=faults, instruments=["voltmeter=none"]) as bench:
        outcome = bench.verify(only=["5.2.12"])
    assert (outcome.verdict, "polarization" in str(outcome.reason)) == ("error", True)


@pytest.mark.parametrize(
    ("clause", "fault"), [("5.4", "bias-current=0.8uA"), ("5.3.11", "input-impedance=0.3Mohm")]
)
def test_a_pen_at_its_stop_is_not_good(tmp_path, clause, fault):
    """At 10 µV/mm the limit lies far beyond the pen's travel."""
    keys = {"channels": FOUR, "sensitivities": ["1 µV/mm", "5 µV/mm", "10 µV/mm"]}
    outcome = verify(tmp_path, f"{fault}@F3", only=[clause], **keys)
    assert outcome.verdict != "pass"
    assert (*outcome.failed_channels, *outcome.undecided_channels) == ("F3",)


@pytest.mark.parametrize("clause", ["5.3.11", "5.3.12", "5.3.13", "5.3.14", "5.4"])
def test_a_dead_pen_draws_no_perfect_baseline(tmp_path, clause):
    outcome = verify(tmp_path, "dead=1@F3", only=[clause], channels=FOUR)
    assert (outcome.failed_channels, outcome.undecided_channels) == (("F3",), ())


@pytest.mark.parametrize("readout", ['"export"', '"lsl"', '"operator"'])
def test_an_unplugged_channel_is_not_a_quiet_one(tmp_path, readout):
    eut = tmp_path / "eut.toml"
    eut.write_text(eut_toml(CHANNELS[:9], readout=readout), encoding="utf-8")
    options = {"only": ["5.2.10"], "faults": ["gain=-100%@F3"], "documents": False}
    outcome = eegbench.simulate("jjg954", tmp_path / "run", eut=eut, **options)
    assert (outcome.verdict, outcome.failed_channels) == ("pass", ("F3",))


def test_a_flat_trace_typed_as_such_is_the_same_as_nought(tmp_path):
    def values(word):
        eut = eut_toml(FOUR, type='"pen"')
        with lab(tmp_path / str(len(word)), eut) as bench:
            bench.person.meddle = lambda prompt, answer: (
                type(answer)(word, answer.source) if _asks_for(prompt, "drift") else answer
            )
            outcome = bench.verify("oiml-r89", only=["5.3.13"])
        assert outcome.verdict == "pass"
        return [(row.value, row.uncertainty) for row in rows(outcome, "5.3.13")]

    assert values("- - - -") == values("0.0 0.0 0.0 0.0")


def _asks_for(prompt, key):
    return prompt.kind == "readings" and prompt.subject.measurand.key == key


def leak(setup):
    """A lab's own clause, which declares no witness: what 10 µV at 10 Hz leaves at 7 Hz."""
    step = api.Step(api.sine(10, 10), api.Settings(1.0, 70.0), 3)
    quantity = api.Quantity("leak", api.Text("Leak"), "µV", api.as_read)
    yield api.Check(quantity, "7 Hz", api.at_most(15), (step.read(api.measurands.residual(7)),))


@pytest.mark.parametrize("readout", ['"export"', '"operator"'])
def test_a_labs_own_clause_gets_the_same_proof(tmp_path, monkeypatch, dead_relays, readout):
    own = api.Standard("own", "Own", api.Text("Own"), (api.Clause("1", api.Text("Leak"), leak),))
    monkeypatch.setitem(plugins._installed()["standards"], "own", SimpleNamespace(load=lambda: own))
    eut = tmp_path / "eut.toml"
    eut.write_text(eut_toml(FOUR, readout=readout), encoding="utf-8")

    def outcome(name, *faults):
        return eegbench.simulate("own", tmp_path / name, eut=eut, faults=faults, documents=False)

    assert outcome("sound").verdict == "pass"
    assert outcome("unplugged", "gain=-100%@F4").failed_channels == ("F4",)
    dead_relays.update({"divider", "divider_fine"})
    assert verdicts(outcome("no signal"), "1") == {"undecided"}


@pytest.mark.parametrize(
    ("formula", "limits", "blank"),
    [
        (api.as_read, api.at_most(5), True),
        (lambda size: api.decibels(1e6 / size), api.at_least(80), True),
        (lambda size: api.error_percent(size, 100), api.within(10), False),
        (api.as_read, api.at_least(1), False),
        (api.as_read, api.INFO, False),
    ],
)
def test_the_formula_tells_whether_a_blank_trace_would_pass(formula, limits, blank):
    read = api.Step(None, api.Settings(), 1).read(api.measurands.NOISE_SPAN)
    check = api.Check(api.Quantity("any", api.Text("Any"), "", formula), "", limits, (read,))
    assert blank_reads(check) == ((read,) if blank else ())


@pytest.mark.parametrize(("key", "unit"), [("hum_amplitude", "µV"), ("recovery", "s")])
def test_a_labs_own_size_or_time_with_an_upper_limit_needs_proof(key, unit):
    step = api.Step(api.sine(100, 10), api.Settings(), 1)
    read = step.read(api.measurands.Measurand(key, unit, api.Text("Any")))
    quantity = api.Quantity("any", api.Text("Any"), unit, api.as_read)
    assert blank_reads(api.Check(quantity, "", api.at_most(3), (read,))) == (read,)
    assert not blank_reads(api.Check(quantity, "", api.Limits(1, 3), (read,)))
