"""The claims of docs/explanation/architecture.md that no import contract can hold."""

import ast
import re
from pathlib import Path

import pytest

from eegbench import plugins
from tools import reference_pages

ROOT = Path(__file__).parents[1]
CORE, OUTER = ROOT / "src" / "eegbench", [ROOT / "sequences", ROOT / "simulators"]
FILES = [path for folder in (CORE, *OUTER) for path in folder.rglob("*.py")]


def places(found, files=FILES):
    return [
        f"{path.relative_to(ROOT).as_posix()}:{node.lineno}"
        for path in files
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if found(node)
    ]


def names_a_readout(node):
    return isinstance(node, ast.Attribute) and node.attr in ("readout", "export_filtered")


def goes_by_a_key(node):
    """Looking a key up in a table of readers is no test of it."""
    if isinstance(node, ast.Compare):
        spelt = any(isinstance(each, ast.Constant | ast.Tuple) for each in node.comparators)
        return spelt and ast.unparse(node.left).endswith("measurand.key")
    if isinstance(node, ast.Match):
        return ast.unparse(node.subject).endswith("measurand.key")
    return isinstance(node, ast.Attribute) and ast.unparse(node.value).endswith("measurand.key")


@pytest.mark.parametrize(
    ("found", "code"),
    [
        (names_a_readout, 'eut.readout == "chart"'),
        (goes_by_a_key, 'read.measurand.key in ("drift", "wander")'),
        (goes_by_a_key, 'measurand.key.endswith("_amplitude")'),
    ],
)
def test_the_searches_find_what_they_look_for(found, code):
    assert any(map(found, ast.walk(ast.parse(code))))


def test_only_the_eut_file_knows_the_name_of_its_readout():
    assert {each.partition(":")[0] for each in places(names_a_readout)} == {
        "src/eegbench/inputs/eut.py"
    }


def test_nothing_tests_the_key_of_a_measurand():
    assert not places(goes_by_a_key)


def test_the_core_names_no_standard():
    spellings = {"R 89", "EEG-7", "eeg7"}
    for name in plugins.names("standards"):
        designation = plugins.load("standards", name, "The standard").designation
        spellings |= {name, re.split(r"[-:]\d{4}| \(", designation)[0]}
    spellings.remove("datasheet")  # which is also the document of any run that has no limit
    pattern = re.compile("|".join(map(re.escape, spellings)))
    files = [p for kind in ("py", "html", "typ", "js") for p in CORE.rglob(f"*.{kind}")]
    # The known answers of `validate` are one for each standard.
    files = [each for each in files if each.parent.name != "validation"]
    assert not [(p.name, m[0]) for p in files if (m := pattern.search(p.read_text("utf-8")))]


def test_the_generated_tables_are_current():
    pages = [page.read_text(encoding="utf-8") for page in reference_pages.DOCS.rglob("*.md")]
    for marker in reference_pages.TABLES:
        assert sum(f"<!-- {marker} -->" in page for page in pages) == 1
    stale = [page[:40] for page in pages if reference_pages.filled(page) != page]
    assert not stale, "run: python tools/reference_pages.py"
