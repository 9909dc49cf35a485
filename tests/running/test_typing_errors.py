"""Typing errors are queried at once, and values that contradict one another never count."""

import csv

import pytest

from eegbench.running.prompts import Answer
from eegbench.workflow.analyze.typed_values import is_decimal_error
from tests.benches import CHANNELS, analysed, eut_toml, lab, rows

PEN = eut_toml(CHANNELS[:4], type='"pen"', low_pass='["off"]', calibrator='["50 uV"]')
ANALYSER = eut_toml(CHANNELS[:4], evoked='["ssep_short"]', ohmmeter="true", readout='"operator"')


def typing(tmp_path, clause, typed, queries=(), eut=PEN, standard="oiml-r89"):
    """`typed` lists the replies for a reading; once they run out, the simulated eye reads it."""
    typed, queries = {name: list(each) for name, each in typed.items()}, list(queries)

    def meddle(prompt, answer):
        if prompt.key == "doubt":
            return Answer(queries.pop(0))
        replies = typed.get(prompt.subject.measurand.name) if prompt.key == "reading" else None
        reply = replies.pop(0) if replies else None
        return answer if reply is None else Answer(reply)

    with lab(tmp_path, eut) as bench:
        bench.person.meddle = meddle
        publication = bench.run(standard, only=[clause])
    assert not queries and not any(typed.values())
    return publication, [prompt for prompt in bench.person.prompts if prompt.key == "doubt"]


@pytest.mark.parametrize(
    ("clause", "reading", "slip", "doubtful"),
    [
        ("5.3.13", "drift", "0.30 30 0.30 0.30", ("Fp2",)),
        ("5.3.13", "drift", "0.3 0.3 0.3 3", ("F4",)),
        ("5.3.13", "drift", "30", tuple(CHANNELS[:4])),
        ("5.4", "baseline_step", "0.1 0.1 10 0.1", ("F3",)),
        ("5.4", "baseline_step", "4.1 0.41 4.1 4.1", ("Fp2",)),
    ],
)
def test_a_slipped_decimal_sign_is_queried(tmp_path, clause, reading, slip, doubtful):
    publication, (query,) = typing(tmp_path, clause, {reading: [slip]}, ["correct"])
    assert query.subject.doubtful == doubtful
    assert publication.outcome.verdict == "pass"


def test_a_value_just_over_its_limit_is_not_queried(tmp_path):
    publication, _ = typing(tmp_path, "5.3.13", {"drift": ["0.2 1.2 0.2 0"]})
    assert publication.outcome.failed_channels == ("Fp2",)


@pytest.mark.parametrize(
    ("clause", "reading", "slip"),
    [
        ("8.4.2.3", "evoked_latency N19", "190 190 190 190"),
        ("8.4.2.2", "evoked_amplitude P13-N19", "21.2 21.2 21.2 21.2"),
        ("8.4.1.2", "eeg7_amplitude 0-1", "5.47"),
    ],
)
def test_a_slip_against_a_standards_table_is_queried(tmp_path, clause, reading, slip):
    publication, _ = typing(tmp_path, clause, {reading: [slip]}, ["correct"], ANALYSER, "r50.2.087")
    assert publication.outcome.failed_channels == ()


SECTIONS = {f"noise_section {number}": ["5!"] for number in (1, 2, 3)}


@pytest.mark.parametrize(
    ("clause", "typed", "queries", "quantity", "words"),
    [
        ("5.3.14", {"noise_span": ["12"]}, 1, "deflections_over_4uv", "count of deflections"),
        ("5.3.14", {"deflections_over 4": ["7"]}, 1, "deflections_over_4uv", "count of"),
        (
            "5.3.14",
            {"deflections_over 4": ["1"], "deflections_per_second_over 2": ["1"]}
            | {"noise_span": ["9"], **SECTIONS},
            1,
            "deflections_over_4uv",
            "count of",
        ),
        (
            "5.3.14",
            {"other_deflection": ["1.4"], "noise_span": ["1"]},
            1,
            "other_deflection",
            "larger than the second",
        ),
        ("5.3.7", {"overshoot_span": ["18"], "step_height": ["23"]}, 1, "overshoot", "overshoots"),
        ("5.3.10", {"sine_amplitude": [None] * 3 + ["22"]}, 1, "input_impedance", "series"),
    ],
)
def test_a_contradiction_that_is_kept_is_undecided(
    tmp_path, clause, typed, queries, quantity, words
):
    publication, asked = typing(tmp_path, clause, typed, ["keep"] * queries)
    assert words in str(asked[0].details[0])
    outcome = publication.outcome
    assert (outcome.verdict, outcome.failed_channels) == ("incomplete", ())
    assert "undecided" in {row.verdict for row in rows(outcome, clause, quantity=quantity)}
    assert len(lines_of(publication.worksheet)) >= 2


def test_a_correction_asks_again_for_both_sides_of_a_contradiction(tmp_path):
    typed = {"deflections_over 4": ["0", "3"], "noise_span": ["1.4 1.4 9 1.4"] * 2}
    publication, _ = typing(tmp_path, "5.3.14", typed, ["correct"])
    assert publication.outcome.failed_channels == ("F3",)


def lines_of(worksheet):
    with worksheet.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def put_off(tmp_path, *only):
    with lab(tmp_path, PEN) as bench:
        return bench.out, bench.run("oiml-r89", only=only, later=True).worksheet


def filled(worksheet, cells_of):
    lines = [line | cells_of(line) for line in lines_of(worksheet)]
    with worksheet.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, lines[0])
        writer.writeheader()
        writer.writerows(lines)
    return worksheet


def test_a_worksheet_row_names_its_clause_and_settings(tmp_path):
    _, worksheet = put_off(tmp_path, "5.3.6")
    line = next(each for each in lines_of(worksheet) if "built-in" in each["description"])
    for words in ("clause 5.3.6", "Calibrator: 50 µV", "5 µV/mm", "15 mm/s", "line's thickness"):
        assert words in line["description"]


@pytest.mark.parametrize(
    ("cell", "verdict"), [("3", "fail"), ("20", "incomplete"), ("20!", "fail")]
)
def test_a_worksheet_queries_only_what_no_fault_would_give(tmp_path, cell, verdict):
    run, worksheet = put_off(tmp_path, "5.3.13")

    def cells_of(line):
        return {"all": "0.20", "F3": cell} if line["reading"] == "drift" else {"all": "15"}

    assert analysed(run, filled(worksheet, cells_of)).verdict == verdict


@pytest.mark.parametrize(
    ("cells", "verdict"),
    [
        ([{"F3": "2.0"}], "incomplete"),
        pytest.param([{"all": "2"}], "incomplete", marks=pytest.mark.exhaustive),
        pytest.param([{"F3": "2.0!"}], "fail", marks=pytest.mark.exhaustive),
        ([{"F3": "2.0"}, {"F3": "1.8"}], "fail"),
    ],
)
def test_a_decimal_sign_one_place_out_fails_nothing_unless_borne_out(tmp_path, cells, verdict):
    run, worksheet = put_off(tmp_path, "5.3.13")
    first = iter(cells)

    def cells_of(line):
        return {"all": "0.2"} | next(first, {}) if line["reading"] == "drift" else {"all": "15"}

    assert analysed(run, filled(worksheet, cells_of)).verdict == verdict
    if verdict == "incomplete":
        mended = filled(run / "worksheet-2.csv", lambda line: {"all": "0.2"})
        assert analysed(run, mended).verdict == "pass"


@pytest.mark.parametrize(
    ("value", "row", "repeats", "digit", "slip"),
    [
        (21, [1.8, 2.4, 2.2], [], 1, True),  # noise on a screen, which is read once
        (6.2, [1.8, 2.4, 2.2], [], 0.1, False),
        (1.0, [0.1, 0.0, 0.1], [0.1, 0.1], 0.1, True),
        (0.6, [0.1, 0.0, 0.1], [0.1, 0.0], 0.1, False),
        (10, [1, 1, 1], [1, 1], 0, False),  # a count has no decimal sign
    ],
)
def test_what_looks_like_a_decimal_slip(value, row, repeats, digit, slip):
    assert is_decimal_error(value, row, repeats, digit) == slip


def test_a_contradiction_on_a_worksheet_comes_back_on_the_next(tmp_path):
    run, worksheet = put_off(tmp_path, "5.3.10")

    def cells_of(line):
        return {"all": "17", "F3": "25"} if "series" in line["description"] else {"all": "18"}

    outcome = analysed(run, filled(worksheet, cells_of))
    assert {row.verdict for row in rows(outcome, "5.3.10", channel="F3")} == {"undecided"}
    again = run / "worksheet-2.csv"
    assert {(line["F3"], line["F4"]) for line in lines_of(again)} == {("", "n/a")}
    mended = filled(again, lambda line: {"F3": "12" if "series" in line["description"] else "18"})
    (row, *_) = rows(analysed(run, mended), "5.3.10", channel="F3")
    assert row.value == pytest.approx(0.61 * 12 / 6, rel=0.02)


@pytest.mark.parametrize(
    ("clause", "reading"),
    [("5.3.11", "residual 50"), ("5.3.13", "drift"), ("5.4", "baseline_step")],
)
def test_a_flat_trace_is_nought_where_a_perfect_eut_draws_one(tmp_path, clause, reading):
    results = []
    for folder, typed in (("dash", "-"), ("nought", "0")):
        publication, _ = typing(tmp_path / folder, clause, {reading: [typed]})
        results.append([(row.value, row.verdict) for row in rows(publication.outcome, clause)])
    assert results[0] == results[1]
    assert {verdict for _, verdict in results[0]} == {"pass"}
