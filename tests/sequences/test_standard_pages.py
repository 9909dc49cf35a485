import re
from dataclasses import replace

import pytest

from eegbench.procedure.standard import find_standard
from eegbench_sequences import Requirement
from tools import standard_pages


@pytest.mark.parametrize("name", standard_pages.STANDARDS)
def test_the_page_is_current(name):
    page = standard_pages.page_of(name).read_text(encoding="utf-8")
    fresh = standard_pages.filled(page, find_standard(name))
    assert page == fresh, "run: python tools/standard_pages.py"


def test_a_stale_table_is_replaced_and_the_prose_kept():
    page = "Before\n<!-- clauses -->\n| stale |\n<!-- /clauses -->\nAfter\n"
    fresh = standard_pages.filled(page, replace(find_standard("oiml-r89"), requirements=()))
    assert fresh.startswith("Before\n") and fresh.endswith("-->\nAfter\n")
    assert "stale" not in fresh
    (row,) = (line for line in fresh.splitlines() if line.startswith("| **5.3.7**"))
    assert all(cell in row for cell in ("initial only", "square 180 µV at 10 Hz", "≤ 10 %"))


def test_a_page_without_markers_is_refused():
    with pytest.raises(ValueError, match="markers"):
        standard_pages.filled("# A page\n", find_standard("oiml-r89"))


@pytest.mark.parametrize("test", ["", "test_clauses.py::test_that_nobody_wrote", "test_noise"])
def test_a_requirement_without_an_existing_test_is_refused(test):
    requirements = (Requirement("1", "Something", "measured", test),)
    with pytest.raises(ValueError, match="0 tests"):
        standard_pages.requirements_table(
            replace(find_standard("jjg954"), requirements=requirements)
        )


@pytest.mark.parametrize("name", standard_pages.STANDARDS)
def test_every_clause_is_among_the_requirements(name):
    standard = find_standard(name)
    listed = {part for each in standard.requirements for part in re.findall(r"[\d.]+", each.clause)}
    for clause in standard.clauses:
        assert any(f"{each}.".startswith(f"{clause.number}.") for each in listed), clause.number
