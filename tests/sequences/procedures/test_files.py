"""A procedure file: its mistakes, its limits, and its life with a run."""

import json
from dataclasses import replace
from datetime import timedelta

import pytest

import eegbench
from eegbench import InputError
from eegbench.documents.contents import validity
from eegbench.inputs.files import parse_eut
from eegbench.procedure.standard import find_standard
from eegbench.record import folder
from eegbench_sequences import Setup
from tests.benches import analysed, eut_toml, lab, rows
from tests.sequences.procedures.kit import BAD, CHANNELS, procedure, simulated, written

GAIN = {"kind": "gain", "within": "5 %"}


@pytest.mark.parametrize(
    ("test", "said"),
    [
        ({"kind": "gian"}, ["item 2.kind", "Did you mean gain?"]),
        ({"within": "3 %"}, ["item 2.kind", "missing"]),
        ({"kind": "gain", "witin": "3 %"}, ["item 2.witin", "Did you mean within?"]),
        ({"kind": "gain", "within": 3}, ["item 2.within", '"3 %"']),
        ({"kind": "gain", "within": "3 uV"}, ["item 2.within", "%"]),
        ({"kind": "gain", "within": "-3 %"}, ["item 2.within", "above 0"]),
        ({"kind": "gain", "within": "3 %", "at_most": "1 %"}, ["item 2.within", "at_most"]),
        ({"kind": "gain", "at_least": "3 %", "at_most": "1 %"}, ["item 2.at_least"]),
        ({"kind": "gain", "amplitudes": ["1 mV", "1000 uV"]}, ["item 2.amplitudes", "same"]),
        ({"kind": "gain", "amplitudes": []}, ["item 2.amplitudes", "empty"]),
        ({"kind": "gain", "amplitude": "1 mV", "amplitudes": ["2 mV"]}, ["item 2", "not both"]),
        ({"kind": "gain", "band": ["1 Hz", "2 Hz"]}, ["item 2.band", "no such key"]),
        ({"kind": "gain", "clause": "1"}, ["item 2.clause", "test 1"]),
        ({"kind": "gain", "clause": 5.10}, ["item 2.clause", "quotes"]),
        ({"kind": "gain", "repeats": 0}, ["item 2.repeats"]),
        ({"kind": "noise", "frequency": "10 Hz"}, ["item 2.frequency:", "no such key"]),
        ({"kind": "noise", "band": ["40 Hz", "1 Hz"]}, ["item 2.band", "lowest"]),
        ({"kind": "noise", "band": "40 Hz"}, ["item 2.band", "lowest"]),
        ({"kind": "noise", "within": "3 uV"}, ["item 2.within", "at_most"]),
        ({"kind": "response"}, ["item 2.frequencies", "missing"]),
        ({"kind": "response", "frequency": "1 Hz", "reference": "1 V"}, ["item 2.reference"]),
        ({"kind": "inspection"}, ["item 2.question", "missing"]),
        ({"kind": "inspection", "question": "?", "within": "1 %"}, ["item 2.within"]),
        ({"kind": "lost_samples", "at_most": 0.5}, ["item 2.at_most", "whole"]),
        # Every amplifier would meet these.
        ({"kind": "cmrr", "at_least": "-110 dB"}, ["item 2.at_least", "sign"]),
        ({"kind": "crosstalk", "at_most": "60 dB"}, ["item 2.at_most", "sign"]),
        ({"kind": "thd", "at_most": "60 dB"}, ["item 2.at_most", "sign"]),
        ({"kind": "cmrr", "at_most": "90 dB"}, ["item 2.at_most", "at_least"]),
        ({"kind": "noise", "at_least": "3 uV"}, ["item 2.at_least", "at_most"]),
    ],
    ids=str,
)
def test_a_mistake_gets_the_file_the_key_and_the_cause(tmp_path, test, said):
    path = written(tmp_path, "own.toml", procedure(GAIN, test))
    with pytest.raises(InputError) as caught:
        eegbench.simulate(path, tmp_path / "run")
    assert str(caught.value).startswith(f"{path}: test, ")
    assert [each for each in said if each not in str(caught.value)] == []
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("test", "lower", "upper"),
    [
        ({"kind": "Gain", "within": "±2,5 %"}, -2.5, 2.5),
        ({"kind": "response", "frequency": "1 Hz", "within": "10 %"}, 90, 110),
        ({"kind": "response", "frequency": "1 Hz", "within": "20 dB"}, 10, 1000),
        ({"kind": "response", "frequency": "1 Hz", "at_least": "−20 dB"}, 10, None),
        ({"kind": "crosstalk", "at_most": "1 %"}, None, -40),
        ({"kind": "THD", "at_most": "-60 dB"}, None, 0.1),
        ({"kind": "noise density", "at_most": "0.05 µV/√Hz"}, None, 50),
        ({"kind": "noise", "at_most": "3 мкВ"}, None, 3),
        ({"kind": "clock", "within": "0.5 %"}, -5000, 5000),
        ({"kind": "lost-samples", "at_most": "0"}, None, 0),
    ],
    ids=str,
)
def test_a_limit_may_be_typed_in_the_usual_ways(tmp_path, test, lower, upper):
    (clause,) = find_standard(written(tmp_path, "own.toml", procedure(test))).clauses
    check = next(iter(clause.checks(Setup(parse_eut(eut_toml().encode(), "eut.toml")))))
    assert (check.limits.lower, check.limits.upper) == pytest.approx((lower, upper))


@pytest.mark.parametrize("given", [None, 954, b"jjg954", "absent.toml", "no-such-standard"])
def test_what_is_no_standard_is_bad_input(tmp_path, given):
    with pytest.raises(InputError):
        eegbench.simulate(given, tmp_path / "run")


def test_a_file_cannot_take_the_name_of_an_installed_standard(tmp_path):
    with pytest.raises(InputError, match=r"own\.toml: .*`name`"):
        simulated(tmp_path, GAIN, top={"name": "JJG954"})


def test_the_run_is_resumed_evaluated_and_amended_from_its_own_copy(tmp_path):
    text = procedure(GAIN, {"kind": "cmrr", "at_least": "80 dB"}, designation="WI {7}")
    with lab(tmp_path, eut_toml(CHANNELS), faults=[f"gain=+8%@{BAD}"]) as bench:
        path = tmp_path / "own.toml"
        path.write_bytes(saved := text.encode("utf-16"))
        bench.run(path)
        path.write_text(text.replace("5 %", "50 %"), encoding="utf-8")
        bench.resume(repeat=[1])
        path.unlink()
        outcome = analysed(bench.out, *bench.export())
    assert (outcome.verdict, outcome.failed_channels) == ("fail", (BAD,))
    assert (bench.out / "inputs" / "procedure.toml").read_bytes() == saved
    other = written(tmp_path, "other.toml", eut_toml(CHANNELS, customer='"Ward 3"'))
    amended = eegbench.amend(bench.out, "The customer was missing.", eut=other)
    assert (amended.failed_channels, amended.standard.designation) == ((BAD,), "WI {7}")
    assert not eegbench.audit(bench.out).mismatches

    (bench.out / "inputs" / "procedure.toml").write_text(text.replace("5 %", "50 %"), "utf-8")
    assert "procedure.toml" in str(eegbench.audit(bench.out).mismatches)
    with pytest.raises(eegbench.BenchError, match=r"procedure\.toml"):
        eegbench.reevaluate(bench.out, "Trying a wider limit.")


def test_conditions_inspections_and_validity_reach_the_outcome(tmp_path):
    inspection = {"kind": "inspection", "clause": "4.1", "question": "Is {it} <b>whole</b>?"}
    top = {"valid_months": 12, "conditions.temperature": ["15 °C", "30 °C"]}
    outcome = simulated(tmp_path, inspection, GAIN, top=top, documents=True)
    assert [each.verdict for each in rows(outcome, "4.1")] == ["pass"]
    assert [(c.key, c.limits.lower, c.limits.upper) for c in outcome.conditions] == [
        ("temperature", 15, 30)
    ]
    lasts = validity(outcome).last_day - outcome.started.date()
    assert timedelta(364) <= lasts <= timedelta(365)
    assert {p.name for p in (tmp_path / "run").glob("*.pdf")} == {"report.pdf", "certificate.pdf"}


def test_a_changed_standard_is_never_evaluated_as_the_installed_one(tmp_path, monkeypatch):
    installed, run = find_standard("jjg954"), tmp_path / "run"
    own = replace(installed, clauses=installed.clauses[1:2], good_channels_needed=lambda eut: 4)
    eut = written(tmp_path, "eut.toml", eut_toml(CHANNELS))
    assert eegbench.simulate(own, run, eut=eut, documents=False).verdict == "pass"
    assert eegbench.reevaluate(run, "In the same process.").verdict == "pass"
    results = (run / "results.json").read_bytes()

    monkeypatch.setattr(folder, "GIVEN", {})
    assert eegbench.load(run).verdict == "pass"
    assert not eegbench.audit(run).mismatches
    with pytest.raises(InputError, match="plug-in"):
        eegbench.reevaluate(run, "In another process.")
    assert json.loads((run / "results.json").read_bytes()) == json.loads(results)
