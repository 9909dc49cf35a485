"""When the paper runs, what the operator is told, and what the plan says of it."""

from pathlib import Path

import pytest

from eegbench.planning.bundle import InputFile
from eegbench.planning.listing import plan_document
from eegbench.planning.strips import REACTION_S
from eegbench.workflow.run.order import Order
from tests.benches import eut_toml, lab

PEN = {"type": '"pen"', "speeds": '["30 mm/s"]', "spectrum": "false"}


def planned(*only, standard="jjg954", **keys):
    eut = InputFile(eut_toml(**keys).encode(), Path("eut.toml"))
    return Order(standard, only=only, eut=eut, simulate=True).plan


def timed_run(tmp_path, only, **keys):
    """The run's prompts, and for how long each strip of paper ran."""
    times = []
    with lab(tmp_path, eut_toml(**keys)) as bench:

        def note(prompt, answer):
            if prompt.key.startswith(("start_", "stop_")):
                times.append((prompt.key.partition("_")[0], bench.clock.now()))
            return answer

        bench.person.meddle = note
        assert bench.run(only=only).outcome.finished
    assert [verb for verb, _ in times] == ["start", "stop"] * (len(times) // 2)
    ran_s = [stop - start for (_, start), (_, stop) in zip(times[::2], times[1::2], strict=True)]
    return bench.person.prompts, ran_s


def test_by_eye_the_paper_runs_for_each_step_but_not_while_it_settles(tmp_path):
    prompts, ran_s = timed_run(tmp_path, ["5.2.12"], **PEN)
    assert ran_s == pytest.approx([3.2] * 3, abs=1)  # the polarization takes 14 s to settle
    keys = [each.key for each in prompts]
    assert keys[keys.index("start_paper") :][:4] == [
        "start_paper",
        "stop_paper",
        "ruler",
        "reading",
    ]
    (ruler,) = (each for each in prompts if each.key == "ruler")
    assert "line's thickness" in str(ruler.text)
    assert "scan" not in keys


def test_a_chart_runs_as_long_as_planned_and_is_then_to_be_scanned(tmp_path):
    keys = PEN | {"readout": '"chart"', "time_constants": '["0.3 s", "1 s"]'}
    prompts, ran_s = timed_run(tmp_path, ["5.2.5", "5.2.6"], **keys)
    document = plan_document(planned("5.2.5", "5.2.6", **keys))
    drawn_mm = 30 * sum(each + 2 * REACTION_S for each in ran_s)
    assert document["paper_metres"] == pytest.approx(drawn_mm / 1e3, rel=0.1)
    assert drawn_mm / 297 <= document["pages"] <= drawn_mm / 250 + 1
    assert (document["operator_values"], document["paper_starts"]) == (0, len(ran_s))
    assert prompts[-1].key == "scan"


def test_the_paper_stands_through_ten_minutes_of_drift_as_a_deviation():
    document = plan_document(planned("5.3.13", standard="oiml-r89", readout='"chart"', **PEN))
    assert document["recording_seconds"] >= 3 * 600
    assert document["paper_metres"] < 3
    assert any("the paper is stopped" in each for each in document["deviations"])


def test_the_plan_counts_the_values_that_are_typed(tmp_path):
    with lab(tmp_path, eut_toml(readout='"operator"')) as bench:
        bench.run(only=["5.2.4"])
    typed = sum(len(p.subject.channels) for p in bench.person.prompts if p.key == "reading")
    document = plan_document(planned("5.2.4", readout='"operator"'))
    assert document["operator_values"] == typed == 4 * 16
    assert (document["paper_metres"], document["pages"]) == (0, 0)


@pytest.mark.parametrize("keys", [{"readout": '"operator"'}, {"export_filtered": "false"}])
def test_a_screen_is_told_its_sensitivity_and_speed_before_each_reading(tmp_path, keys):
    with lab(tmp_path, eut_toml(**keys)) as bench:
        bench.run(only=["5.2.7", "5.2.10", "5.2.12"])
    display, seen = None, set()
    for prompt in bench.person.prompts:
        display = next((str(d) for d in prompt.details if str(d).startswith("Display")), display)
        if prompt.key == "reading":
            seen.add((prompt.subject.measurand.key == "noise_span", display.split(",")[0]))
    assert seen == {
        (True, "Display: 1 µV/mm and 30 mm/s"),
        (False, "Display: 10 µV/mm and 30 mm/s"),
    }
