"""The reply "back" returns to the last prompt, and the later answer is the one that counts."""

from eegbench.errors import Stopped
from eegbench.record.entries import Answered
from eegbench.running.prompts import BACK, KEEP, REPEAT, Answer
from tests.benches import eut_toml, lab, rows
from tests.workflow.kit import results


def by_hand(bench, **replies):
    """A person gives every reply. Those to the named prompts are taken from lists, in turn."""

    def meddle(prompt, answer):
        own = replies.get(prompt.key.rpartition(".")[2])
        text = own.pop(0) if own else None
        return Answer(text if text is not None else answer.text if answer else "")

    bench.person.meddle = meddle


def keys(bench):
    return [each.key.rpartition(".")[2] for each in bench.person.prompts]


def test_a_mistyped_condition_is_corrected_and_both_replies_are_kept(tmp_path):
    with lab(tmp_path) as bench:
        by_hand(bench, temperature=["12", "21"], humidity=[BACK])
        folder = bench.run(only=["5.2.5"]).folder
    asked = [key for key in keys(bench) if key in ("temperature", "humidity")]
    assert asked == ["temperature", "humidity"] * 2
    answers = [each for each in folder.journal.entries if isinstance(each, Answered)]
    assert [each.value for each in answers if each.key.endswith("temperature")] == [12, 21]
    assert folder.history.answers["condition.temperature"].value == 21


def test_a_condition_that_is_changed_for_the_worse_still_stops_the_run(tmp_path):
    with lab(tmp_path) as bench:
        by_hand(bench, mains_frequency=["50", "53"], inspection=["pass", BACK], settings=[BACK])
        done = bench.run(only=["5.2.5"])
    assert (done.outcome.verdict, done.folder.history.attempts) == ("incomplete", {})


def test_back_never_confirms_an_instruction(tmp_path):
    with lab(tmp_path) as bench:
        by_hand(bench, no_patient=[BACK])
        bench.run(only=["5.2.5"])
    first, second = (each for each in bench.person.prompts if each.key == "no_patient")
    assert not first.back
    assert "no way back" in str(second.problem)


def test_a_setting_confirmed_too_soon_is_made_again_and_its_steps_repeated(tmp_path):
    with lab(tmp_path, eut_toml(time_constants='["0.1 s", "1 s"]')) as bench:
        by_hand(bench, settings=[None, BACK], set_again=[REPEAT])
        outcome = bench.verify(only=["5.2.6"])
    made = [p.subject.time_constant_s for p in bench.person.prompts if p.key == "settings"]
    assert made == [0.1, 1, 0.1, 1]
    assert outcome.verdict == "pass"
    assert any("were recorded again" in str(each.text) for each in outcome.remarks)


def test_going_back_to_a_setting_may_keep_its_steps(tmp_path):
    with lab(tmp_path, eut_toml(time_constants='["0.1 s", "1 s"]')) as bench:
        by_hand(bench, settings=[None, BACK], set_again=[KEEP])
        history = bench.run(only=["5.2.6"]).folder.history
    assert (len(history.attempts), history.repeated) == (2, [])


def test_a_row_of_readings_is_typed_again(tmp_path):
    with lab(tmp_path, eut_toml(readout='"operator"')) as bench:
        by_hand(bench, reading=["37", BACK, "25.5"])
        outcome = bench.run(only=["5.2.4"]).outcome
    assert outcome.verdict == "pass"
    assert {each.measured for each in rows(outcome, "5.2.4", point="25 µV, 5 Hz")} == {25.5}


def test_an_earlier_step_is_repeated_from_its_row(tmp_path):
    with lab(tmp_path, eut_toml(readout='"operator"')) as bench:
        by_hand(bench, reading=[None, BACK, REPEAT])
        done = bench.run(only=["5.2.4"])
    assert done.outcome.verdict == "pass"
    assert 1 in done.folder.history.repeated


def test_a_row_that_is_put_off_after_going_back_goes_to_the_worksheet(tmp_path):
    with lab(tmp_path, eut_toml(readout='"operator"')) as bench:
        by_hand(bench, reading=["37", BACK, "later"])
        done = bench.run(only=["5.2.4"])
    assert {each.measured for each in rows(done.outcome, "5.2.4", point="25 µV, 5 Hz")} == {None}
    assert "25 µV" in done.worksheet.read_text("utf-8-sig")


def stopping_after(bench, count):
    """A person types that many rows, and then presses Stop."""
    typed = []

    def meddle(prompt, answer):
        if prompt.key == "reading" and len(typed) == count:
            raise Stopped("Stopped by the operator.")
        typed.extend([answer.text] * (prompt.key == "reading"))
        return Answer(answer.text)

    bench.person.meddle = meddle


def test_the_rows_typed_before_a_stop_are_kept(tmp_path):
    with lab(tmp_path, eut_toml(["C3", "C4"], readout='"operator"')) as bench:
        stopping_after(bench, 1)
        (attempt,) = bench.run("oiml-r89", only=["5.3.7"]).folder.history.attempts.values()
        assert len(attempt.rows) == 1
        by_hand(bench)
        done = bench.resume()
    kept = done.folder.history.attempts[attempt.recorded.key]
    assert (done.outcome.verdict, kept.recorded) == ("pass", attempt.recorded)
    assert attempt.rows.items() < kept.rows.items()


def test_a_stop_among_deferred_readings_publishes_those_that_were_typed(tmp_path):
    with lab(tmp_path, eut_toml(readout='"operator"')) as bench:
        before = bench.run(only=["5.2.4"], later=True).worksheet.read_bytes().splitlines()
        stopping_after(bench, 2)
        done = bench.resume()
    assert len(done.worksheet.read_bytes().splitlines()) == len(before) - 2
    assert sum(each["measured"] is not None for each in results(bench.out)["results"]) == 32
