"""Every page of every form, by geometry, and in each language's own figures."""

import re
from dataclasses import replace
from functools import cache

import pytest

from eegbench.language.figures import figures, quantities
from eegbench.language.text import LANGUAGES
from eegbench.record.folder import RunFolder
from eegbench.ui.cli.main import execute
from eegbench.workflow.issue.publishing import in_force
from tests.documents.geometry import faults
from tests.documents.outcomes import failing, outcome
from tests.documents.reading import text
from tests.rendering import write_documents

STANDARDS = ("jjg954", "oiml-r89", "isiri13125", "r50.2.087")
QUICK = {("jjg954", "ru"), ("jjg954", "fa")}


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    @cache
    def run(standard):
        out = tmp_path_factory.mktemp("pages") / "run"
        execute(["run", standard, "--simulate", "--fault", "gain=+25%@C3", "--out", str(out)])
        return in_force(RunFolder(out)).outcome

    return run


@pytest.mark.parametrize(
    ("standard", "language"),
    [
        pytest.param(
            each, language, marks=[pytest.mark.exhaustive] * ((each, language) not in QUICK)
        )
        for each in STANDARDS
        for language in LANGUAGES
    ],
)
def test_nothing_overlaps_or_overruns_and_no_key_is_printed(
    simulated, tmp_path, standard, language
):
    for verdict in ("pass", "fail"):
        write_documents(replace(simulated(standard), verdict=verdict), tmp_path, language)
        for path in tmp_path.glob("*.pdf"):
            assert not faults(path), path.name
            assert not re.findall(r"\b[a-z]+(?:_[a-z0-9]+)+", text(path)), path.name


@pytest.mark.parametrize("channels", [1, 3, 6, 9, 12, 17, 33])
@pytest.mark.sampled
def test_no_number_of_channels_leaves_a_last_page_nearly_empty(tmp_path, channels):
    names = [f"E{n}" for n in range(channels)]
    write_documents(outcome(form="plain", eut={"channels": names}), tmp_path)
    assert not faults(tmp_path / "report.pdf") + faults(tmp_path / "certificate.pdf")


def test_russian_has_its_own_units_dates_and_decimal_sign(tmp_path):
    write_documents(failing(), tmp_path, "ru")
    shown = text(tmp_path / "report.pdf")
    assert all(each in shown for each in ("100 мкВ; 5 Гц", "+12,3 %", "21.03.2026", "112 дБ"))
    assert not re.search("µV|Hz|dB", shown)


@pytest.mark.parametrize(
    ("language", "spelt"),
    [("fr", "0,5 s; -1,25 µV/mm"), ("ru", "0,5 с; -1,25 мкВ/мм"), ("fa", "۰٫۵ s, -۱٫۲۵ µV/mm")],
)
def test_figures(language, spelt):
    assert figures("0.5 s, -1.25 µV/mm", language) == spelt


def test_clauses_and_names_in_prose_are_no_figures():
    assert quantities("5.3 of F3, `0.3 s`: 0.3 s", "ru") == "5.3 of F3, `0.3 s`: 0,3 с"
