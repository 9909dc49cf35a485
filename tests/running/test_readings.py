"""Readings typed at the prompt, or later on the worksheet."""

import csv

import pytest

from eegbench import InputError
from eegbench.record.entries import Typed
from eegbench.record.folder import RunFolder
from eegbench.running.prompts import Answer
from tests.benches import CHANNELS, analysed, eut_toml, lab, remarks, rows

CURSORS = eut_toml(CHANNELS[:8], readout='"operator"')
PAPER = eut_toml(CHANNELS[:8], type='"pen"', sensitivities='["10 uV/mm"]', speeds='["30 mm/s"]')


def typing(tmp_path, eut, *replies, clause="5.2.5"):
    """Gives `replies` to the readings and the queries, in turn."""
    left = list(replies)
    with lab(tmp_path, eut) as bench:
        asked = ("reading", "doubt")
        bench.person.meddle = lambda p, a: Answer(left.pop(0)) if p.key in asked else a
        outcome = bench.run(only=[clause]).outcome
    assert not left
    return bench, outcome


def errors(outcome, clause="5.2.5"):
    return [row.value for row in rows(outcome, clause)]


@pytest.mark.parametrize(
    ("eut", "typed"),
    [
        (CURSORS, "1,02"),
        (CURSORS, "1020 ms"),
        (PAPER, "30.6"),
        (PAPER, "3,06 cm"),
        (PAPER, "1.02 s"),
    ],
)
def test_one_value_serves_all_channels_in_any_unit(tmp_path, eut, typed):
    _, outcome = typing(tmp_path, eut, typed)
    assert outcome.verdict == "pass"
    assert errors(outcome) == pytest.approx([2] * 8)


def test_the_ruler_is_in_the_budget_and_in_the_list_of_equipment(tmp_path):
    _, outcome = typing(tmp_path, PAPER, "30")
    budget = {str(e.source): e.standard_uncertainty for e in rows(outcome, "5.2.5")[0].budget}
    # Rectangles of ±0.05 mm, ±0.1 mm and ±1 % of the 20 mm beyond the first 10, on 30 mm
    expected = [100 * mm / 3**0.5 / 30 for mm in (0.05, 0.1, 0.2)]
    found = sorted(size for source, size in budget.items() if "ruler" in source)
    assert found == pytest.approx(expected, rel=1e-3)
    assert "ruler" in [each.name for each in outcome.instruments]


@pytest.mark.parametrize(("eut", "blocked"), [(PAPER, True), (CURSORS, False)])
def test_a_ruler_past_its_date_blocks_the_certificate_if_it_was_used(tmp_path, eut, blocked):
    with lab(tmp_path, eut) as bench:
        bench.edit_rack("[generator]", "[ruler]\ndue = 2001-02-03\n\n[generator]")
        outcome = bench.run(only=["5.2.5"]).outcome
    assert any("2001-02-03" in str(each) for each in outcome.certificate_blocks) == blocked


def test_a_screen_needs_no_ruler(tmp_path):
    _, outcome = typing(tmp_path, CURSORS, "1.00")
    assert "ruler" not in [each.name for each in outcome.instruments]


def test_a_row_with_a_flat_channel_after_replies_that_make_no_sense(tmp_path):
    row = "30 30 31,8 flat 30 30 30 30"
    bench, outcome = typing(tmp_path, PAPER, "30 30", "30 Hz", "-30", row)
    assert sum(prompt.problem is not None for prompt in bench.person.prompts) == 3
    assert (outcome.verdict, outcome.failed_channels) == ("fail", ("F3", "F4"))


def test_an_implausible_value_is_queried_and_the_journal_keeps_it(tmp_path):
    bench, outcome = typing(tmp_path, PAPER, "300", "correct", "30,0")
    assert outcome.verdict == "pass"
    typed = [e.text for e in RunFolder(bench.out).journal.entries if isinstance(e, Typed)]
    assert typed == ["300", "30,0"]


def test_an_implausible_value_that_is_kept_counts(tmp_path):
    _, outcome = typing(tmp_path, PAPER, "15", "keep")
    assert (outcome.verdict, errors(outcome)[0]) == ("fail", pytest.approx(-50))


@pytest.mark.parametrize("replies", [("repeat", "30"), ("3", "repeat", "30")])
def test_a_step_can_be_repeated(tmp_path, replies):
    _, outcome = typing(tmp_path, PAPER, *replies)
    assert outcome.verdict == "pass"
    assert "were recorded again" in remarks(outcome)


def test_what_was_put_off_is_asked_again_on_resuming(tmp_path):
    bench, outcome = typing(tmp_path, PAPER, "later")
    assert outcome.verdict == "incomplete"
    bench.person.meddle = lambda prompt, answer: Answer("30")
    assert bench.resume().outcome.verdict == "pass"
    assert not (bench.out / "worksheet.csv").exists()


def test_an_unfiltered_export_leaves_the_filters_to_the_operator(tmp_path):
    with lab(
        tmp_path, eut_toml(export_filtered="false"), faults=["time-constant=-25%@C3"]
    ) as bench:
        outcome = bench.verify(only=["5.2.4", "5.2.6"])
    asked = [p.subject.measurand.key for p in bench.person.prompts if p.key == "reading"]
    assert (asked, outcome.verdict, outcome.failed_channels) == (["time_constant"], "pass", ("C3",))


@pytest.fixture
def put_off(tmp_path):
    with lab(tmp_path, PAPER) as bench:
        publication = bench.run(only=["5.2.4"], later=True)
    assert publication.outcome.verdict == "incomplete"
    return bench.out, publication.worksheet


def fill(path, cells, *, delimiter=","):
    """`cells` maps the µV of a step to its filled columns."""
    with path.open(encoding="utf-8-sig", newline="") as file:
        lines = list(csv.DictReader(file))
    for line in lines:
        line.update(next((v for k, v in cells.items() if f" {k} µV" in line["description"]), {}))
    with path.open("w", encoding="cp1252", newline="") as file:
        writer = csv.DictWriter(file, lines[0], delimiter=delimiter)
        writer.writeheader()
        writer.writerows(lines)
    return path


SOUND = {size: {"all": f"{size / 10}".replace(".", ",")} for size in (25, 50, 100, 200)}


def test_a_worksheet_comes_back_from_a_european_spreadsheet(put_off):
    run, sheet = put_off
    outcome = analysed(run, fill(sheet, SOUND | {100: {"all": "10", "C3": "11,2"}}, delimiter=";"))
    assert (outcome.verdict, outcome.failed_channels) == ("fail", ("C3",))
    (row,) = rows(outcome, "5.2.4", channel="C3", point="100 µV, 5 Hz")
    assert row.value == pytest.approx(12, abs=1)


def test_a_half_filled_worksheet_is_kept_and_the_rest_goes_on_another(put_off):
    run, sheet = put_off
    filled = fill(sheet, {100: SOUND[100], 200: {"all": "200"}}).read_bytes()
    outcome = analysed(run, sheet)
    assert (outcome.verdict, len(outcome.missing)) == ("incomplete", 3)
    assert sum("implausible" in str(each.reason) for each in outcome.missing) == 1
    assert sheet.read_bytes() == filled
    assert analysed(run, fill(run / "worksheet-2.csv", SOUND)).verdict == "pass"


def test_an_implausible_cell_counts_once_it_is_confirmed(put_off):
    run, sheet = put_off
    outcome = analysed(run, fill(sheet, SOUND | {200: {"all": "20", "F3": "2!"}}))
    assert outcome.failed_channels == ("F3",)


def test_one_bad_cell_is_named_and_nothing_is_taken(put_off):
    run, sheet = put_off
    journal = (run / "journal.jsonl").read_bytes()
    with pytest.raises(InputError, match=r"worksheet\.csv: .*column F4"):
        analysed(run, fill(sheet, SOUND | {50: {"all": "5", "F4": "5 kg"}}))
    assert (run / "journal.jsonl").read_bytes() == journal


def test_another_runs_worksheet_is_refused(put_off, tmp_path):
    with lab(tmp_path / "other", PAPER) as other:
        sheet = other.run(only=["5.2.4"], later=True).worksheet
    with pytest.raises(InputError, match="is of run"):
        analysed(put_off[0], fill(sheet, SOUND))
