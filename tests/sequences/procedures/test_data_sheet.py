"""The data sheet: on a whole rack, on a poor one, and with no instrument at all."""

import re
from html import unescape

import pypdfium2
import pytest

import eegbench
from eegbench.inputs.files import parse_rack
from eegbench_simulators.instruments.faults import InstrumentFault
from tests.benches import eut_toml, lab, remarks, rows
from tests.sequences.procedures.kit import BAD, CHANNELS, simulated, written

NO_INSTRUMENT = {"noise", "noise_rms", "noise_density", "mains_pickup", "lost_samples"}


def table_rows(run):
    page = (run / "datasheet.html").read_text(encoding="utf-8")
    cells = (re.findall(r"<td[^>]*>(.*?)</td>", row, re.DOTALL) for row in page.split("<tr>"))
    return [[re.sub("[\u2066-\u2069]", "", unescape(cell)) for cell in row] for row in cells if row]


@pytest.fixture(scope="module")
def sheet(tmp_path_factory):
    desk = tmp_path_factory.mktemp("sheet")
    eut = written(desk, "eut.toml", eut_toml(CHANNELS))
    faults = ["cmrr=100dB", f"cmrr=80dB@{BAD}", "crosstalk=3%@Fp2"]
    return desk / "run", eegbench.simulate("datasheet", desk / "run", eut=eut, faults=faults)


def test_it_exits_with_0_and_is_no_certificate(sheet):
    run, outcome = sheet
    assert outcome.exit_code == 0
    assert {each.verdict for each in outcome.results} == {"info"}
    assert None not in {each.value for each in outcome.results}
    assert {each.name for each in run.glob("*.pdf")} == {"report.pdf", "datasheet.pdf"}
    assert not eegbench.audit(run).mismatches


def test_typical_is_the_median_and_the_worst_rejection_is_the_lowest(sheet):
    *_, typical, worst, channel = next(row for row in table_rows(sheet[0]) if "1 V, 10 Hz" in row)
    assert float(typical.split()[0]) == pytest.approx(100, abs=0.5)
    assert float(worst.split()[0]) == pytest.approx(80, abs=0.2)
    assert (channel, "±" in worst) == (BAD, True)


def test_the_matrix_has_the_coupled_channel_as_a_column(sheet):
    matrix = [row for row in table_rows(sheet[0]) if row[0] in CHANNELS]
    coupled = {
        (row[0], name)
        for row in matrix
        for name, cell in zip(CHANNELS, row[1:], strict=True)
        if cell and float(cell.lstrip("≤")) > -41
    }
    assert coupled == {(driven, "Fp2") for driven in CHANNELS if driven != "Fp2"}


def test_the_pdf_prints_bounds_and_the_page_has_four_curves(sheet):
    pages = pypdfium2.PdfDocument(sheet[0] / "datasheet.pdf")
    assert re.search(r"≤0\.1\d+\s%", pages[0].get_textpage().get_text_range())
    assert (sheet[0] / "datasheet.html").read_text(encoding="utf-8").count("<svg") == 4


def test_a_dead_channel_is_named_and_is_not_the_quietest(tmp_path):
    tests = ({"kind": each} for each in ("noise_rms", "cmrr", "mains"))
    outcome = simulated(tmp_path, *tests, faults=[f"dead=1@{BAD}"], documents=True)
    assert {each.channel for each in outcome.results if each.value is None} == {BAD}
    assert {each.value for each in outcome.results if each.channel == BAD} == {None}
    assert BAD in [row[1] for row in table_rows(tmp_path / "run") if len(row) == 3]


def test_a_dead_relay_is_not_published_as_a_perfect_rejection(tmp_path):
    with lab(tmp_path, eut_toml(CHANNELS)) as bench:
        routes = parse_rack(bench.rack.read_bytes(), "rack.toml").routes
        for board, relay in routes["common_mode"].relays - routes["shorted"].relays:
            fault = InstrumentFault("dead-relay", lasting=True, relay=relay)
            bench.instruments[f"relays.{board}"].inject(fault)
        outcome = bench.verify("datasheet", only=["9"])
    assert outcome.verdict != "pass"
    assert {each.value for each in outcome.results} <= {None}


def test_a_small_rack_does_what_it_can_and_lists_the_rest(tmp_path):
    eut = written(tmp_path, "eut.toml", eut_toml(CHANNELS))
    poor = ["rack=small", "dc_source=none"]
    outcome = eegbench.simulate(
        "datasheet", tmp_path / "run", eut=eut, instruments=poor, documents=False
    )
    absent = {c.number for c in outcome.standard.clauses} - {r.clause for r in outcome.results}
    assert (outcome.exit_code, absent) == (0, {"10", "11", "14"})
    assert all(key in remarks(outcome) for key in ("routes.series", "dc_source", "grounded_1"))


@pytest.mark.parametrize("readout", ["export", "lsl"])
def test_with_no_instrument_it_measures_the_shorted_inputs(tmp_path, readout):
    outcome = eegbench.simulate(
        "datasheet",
        tmp_path / "run",
        eut=written(tmp_path, "eut.toml", eut_toml(CHANNELS, readout=f'"{readout}"')),
        rack=written(tmp_path, "rack.toml", ""),
        faults=[f"hum=10uV@{BAD}"],
    )
    assert outcome.exit_code == 0, outcome.reason
    assert {each.quantity for each in outcome.results} == NO_INSTRUMENT
    assert None not in {r.value for r in outcome.results if r.quantity != "lost_samples"}
    behind_the_low_pass = 10 / (1 + (50 / 70) ** 4) ** 0.5
    assert rows(outcome, "4", channel=BAD)[0].value == pytest.approx(behind_the_low_pass, rel=0.02)
    assert remarks(outcome).count("this part: generator.") == 11
    assert (tmp_path / "run" / "datasheet.pdf").is_file()


def test_an_optional_test_with_a_limit_that_the_rack_cannot_do_gives_no_pass(tmp_path):
    tests = ({"kind": "gain", "within": "5 %"}, {"kind": "crosstalk", "at_most": "-40 dB"})
    outcome = simulated(tmp_path, *tests, top={"optional": True}, instruments=["rack=small"])
    assert outcome.verdict == "incomplete"


def test_a_rack_with_routes_and_no_generator_still_looks_for_lost_samples(tmp_path):
    outcome = simulated(
        tmp_path,
        {"kind": "lost_samples"},
        top={"optional": True},
        eut={"readout": '"lsl"'},
        instruments=["generator=none"],
    )
    assert [each.value for each in outcome.results] == [0] * len(CHANNELS)
