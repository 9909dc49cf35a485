import csv
import io
import json
import math
from importlib.resources import files
from xml.etree import ElementTree

import jsonschema
import pytest

from eegbench.documents.lims import lims_files, results_document
from eegbench.procedure.check import INFO
from tests.documents.outcomes import MISSING, failing, outcome, row

SCHEMA = json.loads((files("eegbench.documents") / "results.schema.json").read_bytes())


def results_bytes(made):
    return lims_files(made)["results.json"]


def csv_rows(made, **dialect):
    text = lims_files(made)["results.csv"].decode("utf-8-sig")
    return list(csv.reader(io.StringIO(text, newline=""), **dialect))


def junit(made):
    return ElementTree.fromstring(lims_files(made)["junit.xml"])


def test_results_have_the_published_fields():
    document = json.loads(results_bytes(outcome([row(1.2, uncertainty=1.1)], simulated=True)))
    run = {"format": 1, "standard": "jjg954", "kind": "initial", "verdict": "pass"}
    run |= {"simulated": True, "partial": False, "failed_channels": [], "job": "J-77"}
    assert document.items() >= run.items()
    first = {"clause": "5.2.4", "quantity": "voltage_error", "channel": "C3", "repeat": 1}
    first |= {"point": "100 µV, 5 Hz", "value": 1.2, "unit": "%", "lower": -10, "upper": 10}
    assert (
        document["results"][0].items() >= (first | {"uncertainty": 1.1, "verdict": "pass"}).items()
    )


def test_results_are_strict_json_whatever_they_hold():
    made = outcome([row(math.nan, INFO, uncertainty=math.inf)], job="undecodable \udcff")
    document = json.loads(results_bytes(made).decode("utf-8"), parse_constant=pytest.fail)
    assert document == results_document(made)
    assert (document["results"][0]["value"], document["results"][0]["uncertainty"]) == (None, None)


def test_last_bits_do_not_change_the_file():
    assert results_bytes(outcome([row(0.1 + 0.2)])) == results_bytes(outcome([row(0.3)]))
    assert results_bytes(outcome([row(1.23456789)])) != results_bytes(outcome([row(1.23456788)]))


@pytest.mark.parametrize(
    "made",
    [outcome(), failing(), outcome([], verdict="incomplete", missing=(MISSING,), finished=None)],
)
def test_schema_accepts_and_describes_every_field(made):
    jsonschema.Draft202012Validator.check_schema(SCHEMA)
    document = json.loads(results_bytes(made))
    jsonschema.validate(document, SCHEMA)
    assert list(document) == list(SCHEMA["properties"])
    for each in document["results"]:
        assert list(each) == list(SCHEMA["$defs"]["result"]["properties"])


@pytest.mark.parametrize("change", [{"verdict": "ok"}, {"value": "1.2"}, {"repeat": 0}])
def test_schema_rejects_a_bad_row(change):
    document = results_document(outcome())
    document["results"][1] |= change
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(document, SCHEMA)


def test_csv_has_a_row_for_each_result_with_plain_numbers():
    made = outcome([row(-1.25), row(None)])
    head, *rows = csv_rows(made)
    first, second = (dict(zip(head, each, strict=True)) for each in rows)
    assert (first["value"], first["lower"], first["point"]) == ("-1.25", "-10.0", "100 µV, 5 Hz")
    assert (second["value"], second["run_verdict"], second["simulated"]) == ("", "fail", "false")
    assert lims_files(made)["results.csv"].startswith(b"\xef\xbb\xbf")


@pytest.mark.parametrize("delimiter", [",", ";"])
@pytest.mark.parametrize("text", ["=1+1", "+1", "-A1", "@A1", "\t=1", "\r=1", "a;=1", "a\n=1"])
def test_csv_text_never_opens_as_a_formula(text, delimiter):
    made = outcome([row(1, INFO, channel=text, point=text)], job=text)
    rows = csv_rows(made, delimiter=delimiter)
    assert len(rows) == 2
    assert not [cell for cell in rows[1] if cell.lstrip().startswith(tuple("=+-@"))]


def test_junit_counts_and_explains_failures():
    root = junit(
        outcome([row(1), row(12.3, channel="C4"), row(9.9, verdict="undecided", repeat=2)])
    )
    assert (root.get("tests"), root.get("failures"), root.get("errors")) == ("4", "2", "0")
    assert (root[1].get("tests"), root[1].get("skipped")) == ("3", "1")
    assert "C4 at 100 µV, 5 Hz: +12.3 % is above" in root[1].find("*/failure").get("message")


@pytest.mark.parametrize("verdict", ["incomplete", "error"])
def test_junit_is_not_green_without_a_verdict(verdict):
    assert junit(outcome(verdict=verdict)).get("errors") == "1"


def test_junit_stays_well_formed():
    root = junit(outcome([row(12, channel='<a b="&">\x01')], job="]]>\x1b\ufffe\udcff"))
    assert '<a b="&">' in root[1][0].get("name")


@pytest.mark.parametrize(
    ("made", "last_day"),
    [
        (outcome(), "2028-03-20"),
        (outcome(months=None), None),
        (failing(), None),
        (outcome(simulated=True), None),
        (outcome(partial=True), None),
    ],
)
def test_only_a_valid_certificate_gives_a_date_for_the_recall(made, last_day):
    assert results_document(made)["valid_until"] == last_day
