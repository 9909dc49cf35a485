import re
from dataclasses import replace
from datetime import date, datetime

import pytest
import typst
from pypdf import PdfReader

from eegbench.documents import fonts
from eegbench.documents.contents import validity
from eegbench.errors import BenchError
from eegbench.inputs.rack import Rack, Route
from eegbench.language.text import Text
from eegbench.procedure.check import Limits, within
from tests.documents.outcomes import MISSING, failing, inspection, outcome, row
from tests.documents.reading import pages, text
from tests.rendering import write_documents

FORMS = ("jjg954", "oiml-r89", "isiri13125", "r50.2.087", "plain")
SVG = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 60 20"><text y="15">LOGO</text></svg>'


def pdfs(folder):
    return sorted(path.name for path in folder.glob("*.pdf"))


def lacking(shown, *wanted):
    return [each for each in wanted if each not in shown]


@pytest.mark.parametrize("form", FORMS)
def test_every_document_has_what_iso_17025_asks(tmp_path, form):
    lab = {"accreditation": "L-0001", "signatory": "Head of section"}
    write_documents(outcome(form=form, lab=lab), tmp_path)
    assert pdfs(tmp_path) == ["certificate.pdf", "report.pdf"]
    for name, letter in (("certificate.pdf", "C"), ("report.pdf", "R")):
        each = pages(tmp_path / name)
        for number, page in enumerate(each, 1):
            assert not lacking(page, f"Page {number} of {len(each)}", f"7F3A-{letter}1")
        assert not lacking(
            each[0],
            *("Example Laboratory", "1 Example Road", "L-0001", "Example Hospital", "J-77"),
            *("EEG-16", "A1234", "Example Medical", "China", "STD 1-2000", "2026-03-21"),
        )
        assert not lacking(
            " ".join(each),
            *("33522B", "MY001", "C-0142", "2031-06-30", "22.5 °C", "The period was lengthened."),
            *("Simple acceptance", "Operator 7", "Head of section", "End of document"),
            "at least 112 dB",
        )
        assert "NOT VALID" not in " ".join(each)


def test_pdf_is_archival_and_carries_the_results(tmp_path):
    write_documents(outcome(), tmp_path)
    for name in pdfs(tmp_path):
        reader = PdfReader(tmp_path / name)
        assert reader.attachments["results.json"] == [(tmp_path / "results.json").read_bytes()]
        assert (reader.xmp_metadata.pdfaid_part, reader.xmp_metadata.pdfaid_conformance) == (
            "3",
            "B",
        )


@pytest.mark.parametrize(
    ("form", "title"),
    [
        ("jjg954", "Notice of verification result"),
        ("oiml-r89", "Notice of failure"),
        ("r50.2.087", "Notice of unfitness"),
    ],
)
def test_notice_names_the_failed_channel_and_item(tmp_path, form, title):
    write_documents(failing(form=form), tmp_path)
    assert pdfs(tmp_path) == ["notice.pdf", "report.pdf"]
    first = pages(tmp_path / "notice.pdf")[0]
    assert not lacking(first, title, "5.2.4 C3", "+12.3 % is above the upper limit of 10 %")
    assert "Valid until" not in text(tmp_path / "notice.pdf")


def test_jjg954_certificate_notes_a_bad_channel_beside_its_item(tmp_path):
    made = failing(verdict="pass")
    rows = tuple(replace(each, applied=each.measured and 100.0) for each in made.results)
    write_documents(replace(made, results=rows), tmp_path)
    inner = pages(tmp_path / "certificate.pdf")[1]
    assert "100 µV, 5 Hz 100.0 µV 101.5 µV +1.5 % 1.0 % ±10 % Failed channels: C3" in inner
    assert inner.count("Failed channels: C3") == 1


def test_protocol_follows_its_appendix(tmp_path):
    size = {"clause": "8.4.1.2", "quantity": "eeg7_amplitude", "unit": "µV", "ideal": 52.4}
    size |= {"applied": 50.0, "measured_unit": "µV"}
    time = {"clause": "8.4.1.2", "quantity": "eeg7_interval", "unit": "ms", "measured_unit": "s"}
    latency = {"clause": "8.4.2.3", "quantity": "evoked_latency", "unit": "ms"}
    rows = [
        inspection("8.1"),
        row(202, Limits(190, 204), applied=0.2, **time),
        row(52.1, Limits(40, 55, "maker"), **size),
        row(53.6, Limits(40, 55, "maker"), channel="C4", **size),
        row(301, within(25, of=300), point="Б.5, 1 V, P3", **latency),
        row(3.3, clause="8.4.9", quantity="unforeseen"),
    ]
    write_documents(outcome(rows, form="r50.2.087"), tmp_path)
    assert re.search(
        "The instrument is fit.*8.1 Appearance and function Pass.*2.1 .*Not verified.*"
        r"2.3 Error of voltage.*40 … 55 µV \(the maker's\) -20 … \+10 % "  # of 50 µV
        r"52.1 … 53.6 µV \+4.2 … \+7.2 % 52.4 µV.*"
        r"2.4 .*190 … 204 ms -5 … \+2 % 202.0 ms \+1.00 %.*"
        r"2.7 .*Cognitive \(P300\).*301.0 ms.*2.8 Further checks.*\+3.3 %",
        text(tmp_path / "report.pdf"),
    )


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"simulated": True}, "simulated"),
        ({"partial": True}, "Only some"),
        ({"certificate_blocks": (Text("The generator is overdue."),)}, "generator is overdue"),
    ],
)
def test_a_blocked_run_is_marked_on_every_page(tmp_path, changes, cause):
    write_documents(outcome(**changes), tmp_path)
    every = pages(tmp_path / "report.pdf") + pages(tmp_path / "certificate.pdf")
    assert len(every) >= 4
    assert not [
        page for page in every if lacking(page, "NOT VALID", cause) or "Valid until" in page
    ]


@pytest.mark.parametrize("verdict", ["incomplete", "error"])
def test_no_verdict_leaves_only_a_report(tmp_path, verdict):
    write_documents(outcome(verdict=verdict, missing=(MISSING,)), tmp_path)
    assert pdfs(tmp_path) == ["report.pdf"]
    shown = text(tmp_path / "report.pdf")
    assert not lacking(shown, "NOT VALID", "It is not in the recording.", "±10 % Undecided")


@pytest.mark.parametrize(
    ("began", "asked", "longest", "last_day"),
    [
        (date(2026, 3, 21), None, 24, date(2028, 3, 20)),
        (date(2026, 3, 21), 36, 24, date(2028, 3, 20)),
        (date(2026, 3, 21), 9, 24, date(2026, 12, 20)),
        (date(2026, 1, 1), 36, None, date(2028, 12, 31)),
        (date(2026, 8, 31), 6, None, date(2027, 2, 28)),
        (date(2028, 2, 29), None, None, date(2029, 2, 28)),
    ],
)
def test_validity(began, asked, longest, last_day):
    started = datetime(began.year, began.month, began.day)
    made = outcome(form="oiml-r89", months=longest, eut={"interval_months": asked}, started=started)
    assert validity(made).last_day == last_day


@pytest.mark.parametrize(
    ("form", "wanted"),
    [
        ("oiml-r89", ("Valid until: 2027-03-20", "default of 12 months")),
        # 21 March 2026 is Nowruz, the first day of 1405, a year of 365 days.
        ("isiri13125", ("2026-03-21 (Solar Hijri 1405/01/01)", "(Solar Hijri 1405/12/29)")),
        ("plain", ("No interval is set",)),
    ],
)
@pytest.mark.sampled
def test_certificate_says_where_its_expiry_came_from(tmp_path, form, wanted):
    write_documents(outcome(form=form, months=None), tmp_path)
    assert not lacking(text(tmp_path / "certificate.pdf"), *wanted)


def test_report_has_budget_rule_and_every_value_of_64_channels(tmp_path):
    channels = [f"E{number}" for number in range(1, 65)]
    rows = [row(n / 100 + 1, channel=name, uncertainty=0.01) for n, name in enumerate(channels)]
    rows.append(replace(rows[0], value=7.777))  # the same point again
    write_documents(outcome(rows, eut={"channels": channels}, decision_rule="guard-band"), tmp_path)
    shown = text(tmp_path / "report.pdf")
    assert not lacking(shown, "Guard band", "Generator 0.4 % 64 %", "standard uncertainty 0.5 %")
    assert shown.index("Worst case") < shown.index("All results")
    assert not lacking(shown.partition("All results")[2], *(f"+{r.value:.2f}" for r in rows))


@pytest.mark.parametrize(
    ("language", "title"),
    [("fr", "Certificat de vérification"), ("zh", "检定证书"), ("ru", "Свидетельство о поверке")],
)
def test_languages(tmp_path, language, title):
    write_documents(outcome(), tmp_path, language)
    shown = text(tmp_path / "certificate.pdf")
    assert title in shown
    assert "[U+" not in shown and "Serial number" not in shown


def test_persian_runs_right_to_left(tmp_path):
    write_documents(outcome(), tmp_path, "fa")
    root = PdfReader(tmp_path / "certificate.pdf").root_object
    assert (root["/Lang"], root["/ViewerPreferences"]["/Direction"]) == ("fa", "/R2L")
    assert "[U+" not in text(tmp_path / "certificate.pdf")


def test_users_text_stays_text(tmp_path):
    markup = '#panic("x") *b* $1$ <l> @r \\ // ]'
    write_documents(outcome(eut={"customer": markup}, operator="a\x00b\u202ec"), tmp_path)
    assert not lacking(text(tmp_path / "certificate.pdf"), markup, "a bc")


def test_character_without_a_glyph_is_spelt_out(tmp_path):
    write_documents(outcome(eut={"customer": "Зя\u0378 é"}, job="\U000e0100\udcff"), tmp_path)
    assert not lacking(text(tmp_path / "certificate.pdf"), "Зя[U+0378] é", "Unicode numbers")


@pytest.fixture
def no_fonts(mocker):
    """A computer with only the fonts inside typst."""
    mocker.patch.object(fonts, "installed", return_value=typst.Fonts(include_system_fonts=False))


@pytest.mark.parametrize("language", ["en", "ru"])
def test_latin_and_cyrillic_need_no_fonts(tmp_path, no_fonts, language):
    write_documents(failing(), tmp_path, language)
    assert "[U+" not in text(tmp_path / "report.pdf")


@pytest.mark.parametrize("language", ["zh", "fa"])
def test_missing_fonts_name_the_extra(tmp_path, no_fonts, language):
    with pytest.raises(BenchError, match=r"eegbench\[fonts\]"):
        write_documents(outcome(), tmp_path, language)


@pytest.mark.parametrize(
    ("name", "content", "shown"),
    [("logo.svg", SVG, "LOGO"), ("logo.PNG", "not a picture", "logo could not be read")],
)
def test_logo(tmp_path, name, content, shown):
    (tmp_path / "inputs").mkdir()
    (tmp_path / "inputs" / name).write_text(content, encoding="utf-8")
    write_documents(outcome(), tmp_path)
    assert shown in text(tmp_path / "certificate.pdf")


def test_unknown_form_is_named(tmp_path):
    with pytest.raises(BenchError, match=r"'iec'.*plain"):
        write_documents(outcome(form="iec"), tmp_path)


def test_place_divider_and_coverage_factor_are_stated(tmp_path):
    divider = Route(ratio=1000.4, accuracy="0.05 %", certificate="C-0150")
    rack = Rack(routes={"divider": divider, "shorted": Route(), "pku_eeg": Route(ratio=20002)})
    rows = [row(), row(channel="C4", uncertainty=0.825)]
    used = frozenset(("divider", "shorted"))
    write_documents(outcome(rows, rack=rack, routes=used, eut={"location": "Ward 4"}), tmp_path)
    shown = text(tmp_path / "certificate.pdf")
    assert not lacking(shown, "verification Ward 4", "1000.4 : 1 – C-0150", "k = 1.65 … 2.00")
    assert "shorted" not in shown and "pku_eeg" not in shown and "place of use" not in shown


def test_long_table_keeps_its_title_on_every_page(tmp_path):
    write_documents(outcome([row(point=f"{n} Hz") for n in range(150)]), tmp_path)
    with_rows = [page for page in pages(tmp_path / "report.pdf") if "Hz ±10 1.0 +1.2" in page]
    assert len(with_rows) > 1
    assert all("5.2.4 Voltage error, %" in page for page in with_rows)


def test_notice_names_each_of_many_failed_channels(tmp_path):
    names = [f"E{number}" for number in range(10, 30)]
    rows = [row(12, channel=name) for name in names[:12]]
    rows += [row(12, channel=name, quantity="other") for name in names[:11]]
    write_documents(outcome(rows, eut={"channels": names}), tmp_path)
    story, _, items = pages(tmp_path / "notice.pdf")[0].partition("Failed items")
    assert ", ".join(names[:12]) in story
    assert not lacking(items, "all the failed channels named above", ", ".join(names[:11]))


def test_few_rows_that_outgrow_a_page_run_on_to_the_next(tmp_path):
    names = [f"Long electrode name {number}" for number in range(64)]
    rows = [
        row(12, channel=name, quantity=f"q{k}", label=Text("Item {k}", k=k))
        for k in range(8)
        for name in names[k:]
    ]
    write_documents(outcome(rows, form="plain", eut={"channels": names}), tmp_path)
    each = pages(tmp_path / "notice.pdf")
    places = [next(n for n, page in enumerate(each) if f"Item {k} on" in page) for k in (0, 7)]
    assert places[0] < places[1]


@pytest.mark.parametrize(("certificate", "claimed"), [("C-9", True), (None, False)])
def test_traceability_is_claimed_only_with_every_certificate(tmp_path, certificate, claimed):
    made = outcome([row()])
    meter = replace(made.instruments[0], name="voltmeter", certificate=certificate)
    write_documents(replace(made, instruments=(*made.instruments, meter)), tmp_path)
    shown = text(tmp_path / "certificate.pdf")
    assert ("results are traceable" in shown, "no traceability" in shown) == (claimed, not claimed)
