"""A feature that the EUT file leaves unstated is asked for, or blocks the certificate."""

from pathlib import Path

import pytest

import eegbench
from eegbench.planning.bundle import InputFile
from eegbench.running.operators import Unattended
from eegbench.running.prompts import BACK, Answer
from eegbench.workflow.run.order import Order
from eegbench_simulators.simulator import SIMULATOR
from tests.benches import analysed, eut_toml, lab, rows

NONE = dict.fromkeys(("calibrator", "time_marker", "ohmmeter", "spectrum", "evoked"), "false")


class Script:
    def __init__(self, *replies):
        self.replies, self.prompts = list(replies), []

    def ask(self, prompt):
        self.prompts.append(prompt)
        return Answer(self.replies.pop(0)) if self.replies else None


def ordered(standard, only=(), answers=None, kind="initial", without=(), **keys):
    stated = {key: value for key, value in (NONE | keys).items() if key not in without}
    eut = InputFile(eut_toml(**stated).encode(), Path("eut.toml"))
    rack = SIMULATOR.rack_toml(Order(standard, eut=eut, simulate=True).bundle.eut)
    answers = answers and InputFile(answers.encode(), Path("answers.toml"))
    return Order(standard, kind, only, InputFile(rack.encode(), Path("rack.toml")), eut, answers)


def blocks(order):
    return [str(each.text) for each in order.plan.programme.remarks if each.blocks]


def clauses(order):
    return {clause.number for clause, _ in order.plan.programme.checks}


@pytest.mark.parametrize(
    ("standard", "key", "reply", "clause"),
    [
        ("jjg954", "spectrum", "yes", "5.2.8"),
        ("oiml-r89", "ohmmeter", "y", "5.3.16"),
        ("isiri13125", "calibrator", "50 100", "5.3.6"),
    ],
)
def test_a_feature_adds_its_clause_or_blocks_the_certificate(standard, key, reply, clause):
    order = ordered(standard, (clause,), without=[key])
    unanswered = order.asked(Unattended())
    assert any(f"`{key} " in each and clause in each for each in blocks(unanswered))
    assert clause not in clauses(unanswered)
    answered = order.asked(Script(reply, "square", "1"))
    assert (blocks(answered), clauses(answered)) == ([], {clause})


def test_each_feature_of_r50_is_asked_for():
    order = ordered("r50.2.087", without=list(NONE))
    assert {"calibrator", "ohmmeter", "spectrum", "evoked"} <= set(order.plan.programme.unstated)


@pytest.mark.parametrize(("reply", "blocked"), [("no", False), ("unknown", True)])
def test_absent_is_not_unknown(reply, blocked):
    order = ordered("jjg954", without=["spectrum"]).asked(Script(reply))
    assert bool(blocks(order)) == blocked


def test_spectrum_matters_without_its_clauses_as_it_sets_the_channels_needed():
    assert blocks(ordered("jjg954", kind="subsequent", without=["spectrum"]))


def test_what_the_standard_does_not_test_is_not_asked():
    operator = Script()
    order = ordered("jjg954", without=["calibrator", "ohmmeter", "evoked"]).asked(operator)
    assert (operator.prompts, blocks(order)) == ([], [])


def test_the_answers_file_completes_the_eut_file_but_never_overrides_it():
    answers = "[features]\nspectrum = true\n"
    assert "5.2.8" in clauses(ordered("jjg954", answers=answers, without=["spectrum"]))
    assert "5.2.8" not in clauses(ordered("jjg954", answers=answers))


def test_a_bad_reply_is_asked_again_and_an_earlier_one_can_be_changed():
    operator = Script("-5", "no", BACK, "2,5; 1 mV", "no", "sine", "5")
    order = ordered("oiml-r89", ("5.3.6", "5.3.16"), without=["calibrator", "ohmmeter"])
    eut = order.asked(operator).bundle.eut
    assert operator.prompts[1].problem
    assert (eut.calibrator, eut.calibrator_shape) == ((2.5, 1000), "sine")
    assert (eut.calibrator_frequency, eut.states("ohmmeter")) == (5, True)


@pytest.mark.parametrize("answered", [True, False])
def test_the_reply_stays_with_the_run(tmp_path, answered):
    with lab(tmp_path) as bench:
        if not answered:
            bench.person.meddle = lambda p, a: None if p.key.startswith("feature") else a
        assert bench.verify(kind="subsequent").verdict == "pass"
    reasons = map(str, eegbench.load(bench.out).certificate_blocks)
    assert any("spectrum" in each for each in reasons) != answered


def test_a_feature_that_is_stated_later_adds_only_its_own_steps(tmp_path):
    with lab(tmp_path, eut_toml()) as bench:
        bench.person.meddle = lambda p, a: None if p.key.startswith("feature") else a
        bench.verify(only=["5.2.5", "5.2.9"])
        bench.eut.write_text(eut_toml(spectrum="true"), encoding="utf-8")
        assert eegbench.amend(bench.out, "It has one", eut=bench.eut).verdict == "incomplete"
        history = bench.resume().folder.history
        outcome = analysed(bench.out, *bench.export())
    assert (outcome.verdict, history.repeated) == ("pass", [])
    assert {each.verdict for each in rows(outcome, "5.2.9")} == {"pass"}


def test_a_placeholder_of_the_starter_files_blocks_the_certificate():
    (reason,) = blocks(ordered("jjg954", serial='"its  serial number"'))
    assert "serial" in reason
