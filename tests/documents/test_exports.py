"""The legal exports, against their schemas and a planted gain error."""

import pytest
from lxml import etree

import eegbench
from eegbench.ui.cli.main import execute
from tests.benches import eut_toml, lab
from tests.conftest import SHARED
from tests.workflow.kit import real_lab

CHANNELS = ["F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2"]
CUSTOMER = 'Больница <№1> & "Co"'
EUT = eut_toml(CHANNELS, customer=f"'{CUSTOMER}'", type_approval='"12345-06"', spectrum="false")
NAMES = {"dcc": "https://ptb.de/dcc", "si": "https://ptb.de/si"}
SCHEMAS = {"dcc": "dcc/dcc/v3.3.0.xsd", "arshin": "arshin/import.2022-12-21.xsd"}


def verified(desk, gain, *, registered=True):
    with real_lab(desk, EUT, faults=[f"gain={gain}@C3"]) as bench:
        numbered = bench.rack.read_text("utf-8").replace("[lab]", '[lab]\nstamp_code = "АБВ"')
        numbered = numbered.replace(
            "[generator]", '[generator]\nregister_number = "3.1.ZZZ.0001.2030"'
        )
        (desk / "today.toml").write_text(numbered, "utf-8")
        if registered:
            bench.rack.write_text(numbered, "utf-8")
        bench.run(kind="subsequent")
        execute(["analyze", str(bench.out), *map(str, bench.export())])
    return bench.out


@pytest.fixture(scope="module")
def passed(tmp_path_factory):
    return verified(tmp_path_factory.mktemp("pass"), "+6%")


@pytest.fixture(scope="module")
def failed(tmp_path_factory):
    return verified(tmp_path_factory.mktemp("fail"), "+14%", registered=False)


def export(run, kind, *more):
    out = run.parent / f"{kind}.xml"
    out.unlink(missing_ok=True)
    code = execute(["export", str(run), "--as", kind, "--out", str(out), *map(str, more)])
    assert out.exists() == (code == 0)
    return etree.parse(out) if code == 0 else code


def fields(tree):
    return {etree.QName(each).localname: each.text for each in tree.iter()}


@pytest.mark.parametrize("kind", SCHEMAS)
def test_both_verdicts_validate(passed, failed, kind):
    if not (path := SHARED / "schemas" / SCHEMAS[kind]).exists():
        pytest.skip("the schemas are not beside the checkout")
    schema = etree.XMLSchema(etree.parse(path))
    for run in (passed, failed):
        schema.assertValid(
            export(run, kind, "--sticker", "1" * 11, "--rack", run.parent / "today.toml")
        )


def test_a_dcc_carries_the_planted_error_with_its_limits(passed):
    tree = export(passed, "dcc", "--country", "cn")
    (row,) = tree.xpath(
        "//dcc:list[dcc:name/dcc:content='Voltage error on C3 at 100 µV, 5 Hz']", namespaces=NAMES
    )

    def value(role):
        (real,) = row.xpath(f".//dcc:quantity[@refType='basic_{role}']/si:real", namespaces=NAMES)
        return float(real[0].text), real[1].text

    assert value("referenceValue") == (pytest.approx(100, abs=1), r"\micro\volt")
    assert value("measuredValue") == (pytest.approx(106, abs=1.5), r"\micro\volt")
    assert value("measurementError") == (pytest.approx(6, abs=1), r"\percent")
    assert (value("toleranceLimitLower")[0], value("toleranceLimitUpper")[0]) == (-10, 10)
    assert tree.xpath("string(//dcc:customer/dcc:name/dcc:content)", namespaces=NAMES) == CUSTOMER
    assert fields(tree)["countryCodeISO3166_1"] == "CN"


def test_arshin_names_a_missing_sticker_and_invents_none(passed, capsys):
    found = fields(export(passed, "arshin"))
    assert "sticker" in capsys.readouterr().err
    assert "stickerNum" not in found
    assert (found["mitypeNumber"], found["signCipher"]) == ("12345-06", "АБВ")
    assert (found["miOwner"], found["type"], "applicable" in found) == (CUSTOMER, "2", True)


def test_arshin_names_every_missing_number_and_takes_them_from_a_later_rack_file(failed, capsys):
    assert export(failed, "arshin") == 2
    complaint = capsys.readouterr().err
    assert "stamp_code" in complaint
    assert "register_number" in complaint
    found = fields(export(failed, "arshin", "--rack", failed.parent / "today.toml"))
    assert "C3" in found["reasons"]
    assert not {"applicable", "validDate"} & found.keys()


@pytest.mark.parametrize("kind", SCHEMAS)
def test_what_is_no_valid_verification_is_refused(tmp_path, capsys, kind):
    with lab(tmp_path, EUT) as bench:
        bench.run(only=["5.2.10"])
    assert export(bench.out, kind) == 2
    complaint = capsys.readouterr().err
    assert "Only some clauses" in complaint
    assert "no verdict" in complaint
    assert "simulated" in complaint


def test_a_file_of_the_run_is_never_overwritten(passed):
    before = (passed / "results.json").read_bytes()
    assert (
        execute(["export", str(passed), "--as", "dcc", "--out", str(passed / "results.json")]) == 2
    )
    assert (passed / "results.json").read_bytes() == before


@pytest.mark.parametrize(
    ("number", "place"), [("3.2.ВЮМ.0024.2019", "uve"), ("10590.86.2Р.00412345", "mieta")]
)
def test_arshin_tells_a_standard_from_an_instrument_that_serves_as_one(failed, number, place):
    rack = failed.parent / "other.toml"
    today = (failed.parent / "today.toml").read_text("utf-8")
    rack.write_text(today.replace("3.1.ZZZ.0001.2030", number), "utf-8")
    (found,) = export(failed, "arshin", "--rack", rack).xpath("//*[local-name()='number']")
    assert (etree.QName(found.getparent()).localname, found.text) == (place, number)


def test_arshin_claims_only_the_stamp_that_was_stated(passed):
    assert fields(export(passed, "arshin", "--sticker", "1" * 11))["signMi"] == "false"
    assert fields(export(passed, "arshin", "--mark", "instrument"))["signMi"] == "true"


def test_a_dcc_has_one_measured_value_in_a_row_and_a_real_country(passed):
    rack = passed.parent / "addressed.toml"
    today = (passed.parent / "today.toml").read_text("utf-8")
    rack.write_text(today.replace("[lab]", '[lab]\naddress = "4 Quay Street"'), "utf-8")
    tree = export(passed, "dcc", "--country", "gb", "--rack", rack)
    twice = "//dcc:list[count(dcc:quantity[@refType='basic_measuredValue']) > 1]"
    assert tree.xpath("//si:unit[.='\\decibel']", namespaces=NAMES)
    assert not tree.xpath(twice, namespaces=NAMES)
    assert tree.xpath("//dcc:content[.='4 Quay Street']", namespaces=NAMES)
    assert export(passed, "dcc", "--country", "uk") == 2


def test_python_writes_the_file_of_the_command(passed, tmp_path):
    sticker = "12345678901"
    eegbench.export(passed, "arshin", tmp_path / "own.xml", sticker=sticker)
    own = fields(etree.parse(tmp_path / "own.xml"))
    assert own == fields(export(passed, "arshin", "--sticker", sticker))
    assert (own["stickerNum"], own["miOwner"]) == (sticker, CUSTOMER)
