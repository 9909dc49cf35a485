"""`validate` passes on this installation, and fails where an estimator is 2 % off."""

import json

import pytest

from eegbench.readouts.reading import Reading
from eegbench.workflow import validation
from tests.documents.reading import text
from tests.workflow.kit import command


def test_this_installation_is_valid(tmp_path):
    assert command("validate", "--out", tmp_path / "new") == 0
    document = json.loads((tmp_path / "new" / "validation.json").read_bytes())
    shown = text(tmp_path / "new" / "validation.pdf")
    assert document["passed"] and len(document["checks"]) > 20
    wanted = (document["date"][:10], document["versions"]["numpy"], "120 µV", "r50.2.087", "Passed")
    assert all(each in shown for each in wanted)


@pytest.mark.exhaustive
def test_estimators_that_read_2_percent_high_fail_it(tmp_path, monkeypatch):
    """Every estimator gives its value as a `Reading`."""
    made = Reading.__init__
    monkeypatch.setattr(
        Reading,
        "__init__",
        lambda self, value, *more, **named: made(self, value and value * 1.02, *more, **named),
    )
    monkeypatch.setattr(validation, "_TESTS", dict(list(validation._TESTS.items())[::2]))
    assert command("validate", "--out", tmp_path) == 3
    checks = json.loads((tmp_path / "validation.json").read_bytes())["checks"]
    failed = {each["name"].partition(":")[0] for each in checks if not each["passed"]}
    assert failed == {"Sine", "Square wave", "Decay", "Eight tones as noise", "JJG 954"}
    assert "FAILED" in text(tmp_path / "validation.pdf")


def test_a_test_that_breaks_is_a_finding(tmp_path, monkeypatch):
    monkeypatch.setattr(validation, "_TESTS", {"Group": {"Broken": lambda scratch: 1 / 0}})
    assert command("validate", "--out", tmp_path) == 3
    assert "ZeroDivisionError" in text(tmp_path / "validation.pdf")


def test_the_report_follows_the_language_and_its_data_stay_english(tmp_path, monkeypatch):
    monkeypatch.setattr(validation, "_TESTS", dict(list(validation._TESTS.items())[:1]))
    assert command("validate", "--out", tmp_path, "--lang", "ru") == 0
    shown = text(tmp_path / "validation.pdf")
    assert "Синусоида: размах" in shown and "120 мкВ" in shown and "Expected" not in shown
    first = json.loads((tmp_path / "validation.json").read_bytes())["checks"][0]
    assert (first["name"], first["expected"]) == ("Sine: peak to peak", 120)
