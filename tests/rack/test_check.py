"""What `check` says of the standards, what `run` refuses at the start, and transcripts."""

import re
from pathlib import Path

import pytest

from eegbench import InputError
from eegbench.inputs.files import parse_rack
from eegbench.planning.bundle import InputFile
from eegbench.rack.addresses import moved_rack
from eegbench.record.folder import RunFolder
from eegbench.workflow.rack.checking import check_file, replay_file
from eegbench_simulators.instruments.faults import InstrumentFault
from eegbench_simulators.simulator import SIMULATOR
from tests.benches import lab

LABS_TRANSCRIPTS = sorted((Path(__file__).parent / "transcripts").glob("*.log"))


def check(served, *standards, **options):
    return check_file(InputFile.read(served.rack), served.clock, standards=standards, **options)


def fates(findings, test):
    return {
        clause: each.detail for each in findings if each.test == test for clause in each.clauses
    }


def without_arbitrary_waves(generator):
    generator.identity = generator.identity.replace("33522B", "33509B")
    generator._table[:] = [each for each in generator._table if "ARB" not in each.header]


def test_check_names_the_clauses_that_a_generator_without_arbitrary_waves_cannot_run(tmp_path):
    with lab(tmp_path) as served:
        without_arbitrary_waves(served.instruments["generator"])
        findings = check(served, "r50.2.087")
        assert served.is_safe()
    assert "fail" not in {each.status for each in findings}
    assert "8.4.1.3" in fates(findings, "runs")
    assert re.search(
        r"EEG7.*-113.* after 'SOUR1:DATA:ARB", fates(findings, "cannot run")["8.4.1.2"]
    )


def test_run_refuses_them_before_anything_is_played_or_asked(tmp_path):
    with lab(tmp_path, SIMULATOR.eut_toml("analyser")) as served:
        generator, outputs = served.instruments["generator"], []
        without_arbitrary_waves(generator)
        generator.on_change = lambda at_s: outputs.extend(filter(None, generator.outputs))
        outcome = served.run("r50.2.087").outcome
    assert outcome.verdict == "error"
    assert re.search(r"8\.4\.1.* cannot be run.*-113.*DATA:ARB", str(outcome.reason))
    assert (outputs, [each.key for each in served.person.prompts]) == ([], ["no_patient"])


def test_a_cap_at_the_panel_costs_only_the_clause_that_needs_more(tmp_path):
    choices = ["rack=small", "generator=siglent-sdg", "dc_source=keysight-e36"]
    with lab(tmp_path, instruments=choices) as served:
        served.instruments["generator"].cap_v = 0.9
        findings = check(served, "jjg954")
    assert list(fates(findings, "cannot run")) == ["5.2.11"]  # 1 V of common mode
    assert "polarization_reversed" in fates(findings, "needs a hand")["5.2.12"]
    assert [each.subject for each in findings if each.status == "fail"] == ["generator"]


def test_a_port_that_never_answers_does_not_pass(tmp_path, mocker):
    mocker.patch.multiple("eegbench_drivers.relays.lcus", PACE_S=0, ANSWER_S=0.02)
    with lab(tmp_path, instruments=["rack=small", "relays=lcus"]) as served:
        served.instruments["relays.main"].status = "none"
        (silent,) = (each for each in check(served, "jjg954") if each.subject == "relays.main")
        text = served.rack.read_text("utf-8")
        served.rack.write_text(text.replace('"lcus"', '"lcus"\nread_back = false'), "utf-8")
        excused = check(served, "jjg954")
    assert silent.status == "fail" and re.search("'ff' from .*read_back = false", silent.detail)
    resting_on_it = [each for each in excused if each.subject in ("relays.main", "rack", "jjg954")]
    assert {each.status for each in resting_on_it} == {"unverified"}
    assert "relays.main really switched" in fates(excused, "runs")["5.2.4"]


def test_a_named_driver_takes_an_unknown_model_with_a_warning(tmp_path):
    with lab(tmp_path, instruments=["rack=small"]) as served:
        served.instruments["generator"].identity = "Clone Works,CW-20,7,1.0"
        findings = check(served, "jjg954")
        served.run(only=["5.2.5"])
    assert "CW-20" in next(each.detail for each in findings if each.test == "warning")
    assert "5.2.4" in fates(findings, "runs")
    assert any("CW-20" in str(getattr(each, "text", "")) for each in served.person.events)


def test_a_run_is_resumed_only_with_the_instrument_that_began_it(tmp_path):
    def interrupt(folder, step):
        raise KeyboardInterrupt

    with lab(tmp_path, instruments=["rack=small"]) as served:
        served.run(only=["5.2.4"], after_step=interrupt)
        generator = served.instruments["generator"]
        own, before = generator.identity, generator.commands
        generator.identity = own.replace("001,", "002,")
        assert "but this run began with" in str(served.resume().outcome.reason)
        assert generator.commands == before + 1
        generator.identity = own.replace("5.00-", "5.02-")  # new firmware
        served.resume()
    assert RunFolder(served.out).history.ended.how == "finished"


def test_only_links_may_change_in_a_moved_rack():
    def rack(port, ratio):
        text = f'[relays.a]\ndriver = "lcus"\nport = "{port}"\n[routes.divider]\nratio = {ratio}'
        return parse_rack(text.encode(), "rack.toml")

    assert moved_rack(rack("COM3", 1000), rack("COM7", 1000), "new").relays["a"].port == "COM7"
    with pytest.raises(InputError, match=r"new: .* in routes\.divider\.ratio\."):
        moved_rack(rack("COM3", 1000), rack("COM7", 1001), "new")


@pytest.fixture(scope="module")
def transcript(tmp_path_factory):
    """Of a run in which a link broke, a reply was noise and another came late."""
    choices = ["rack=small", "relays=modbus-rtu", "voltmeter=keysight-34465"]
    with lab(tmp_path_factory.mktemp("lab"), instruments=choices, timeout_s=0.5) as served:
        served.instruments["generator"].inject(InstrumentFault("dropped-link", at_command=90))
        served.instruments["dc_source"].inject(InstrumentFault("garbage", at_command=20))
        served.run(only=["5.2.12"])
    return served.out / "traffic-1.log"


def test_a_run_is_replayed_with_its_faults_and_no_rack(transcript):
    findings = replay_file(transcript)
    assert [each.status for each in findings if each.test == "replay"] == ["pass"] * 4
    faults = {each.subject: each.detail for each in findings if each.test == "recorded fault"}
    assert "the link failed" in faults["generator"]
    assert "it answered" in faults["dc_source"]
    times = [float(line.split()[0]) for line in transcript.read_text("utf-8").splitlines()[1:]]
    assert times == sorted(times) and times[-1] > 20


@pytest.mark.parametrize(
    ("old", "new", "found"),
    [
        ("> SOUR1:FUNC SQU", "> SOUR1:FUNC SQUARE", "now sends 'SOUR1:FUNC SQU"),
        ("< VPP", "< VRMS", "is no longer sent"),
    ],
)
def test_a_replay_shows_where_a_driver_departs(transcript, tmp_path, old, new, found):
    edited = tmp_path / "edited.log"
    edited.write_text(transcript.read_text("utf-8").replace(old, new), "utf-8", newline="\r\n")
    (failure,) = (each for each in replay_file(edited) if each.status == "fail")
    assert failure.subject == "generator" and found in failure.detail


@pytest.mark.parametrize("text", ["", "0.1 generator > *IDN?\n", "# eegbench transcript\nx\n"])
def test_what_is_no_transcript_is_refused(tmp_path, text):
    (tmp_path / "t.log").write_text(text, "utf-8")
    with pytest.raises(InputError, match=r"t\.log: "):
        replay_file(tmp_path / "t.log")


def test_a_transcript_replaces_only_a_transcript(tmp_path):
    with lab(tmp_path, instruments=["rack=small"]) as served:
        for _ in range(2):
            check(served, transcript=tmp_path / "t.log")
        with pytest.raises(InputError, match="cannot be written"):
            check(served, transcript=served.rack)
        assert check(served)


@pytest.mark.parametrize("path", LABS_TRANSCRIPTS, ids=lambda path: path.stem)
def test_the_kept_transcripts_still_replay(path):
    assert not [each for each in replay_file(path) if each.status == "fail"]
