"""From an empty folder to a signed certificate and its exports, with no file edited by hand."""

import tomllib

import pytest
import tomli_w
from lxml import etree

from eegbench.workflow.review.audit import audit
from tests.benches import eut_toml
from tests.ui.console.client import EIGHT, console_on
from tests.ui.console.test_browser import answer_at_the_keyboard
from tests.workflow.kit import real_lab
from tests.workflow.test_approving import key_file

expect = pytest.importorskip("playwright.sync_api").expect

EUT = {
    **{"manufacturer": "Test", "model": "EEG", "serial": "SN 24", "customer": "Ward 5"},
    **{"channels": EIGHT, "time_constants": "1 s", "low_pass": "70 Hz", "sample_rate": "256 Hz"},
    "type_approval": "12345-06",
}


def fill(page, values):
    page.wait_for_selector(f"[name='{next(iter(values))}']", state="attached")
    page.wait_for_load_state()
    page.evaluate("all('details').forEach((each) => (each.open = true))")
    for name, value in values.items():
        box = page.locator(f"[name='{name}']")
        if box.evaluate("(box) => box.tagName") == "SELECT":
            box.select_option(value)
        else:
            box.fill(value)


def set_the_rack_up(page, bench):
    """The box's file is loaded, and the instruments and the lab are typed."""
    box = tomllib.loads(bench.rack.read_text("utf-8"))
    generator = box.pop("generator")
    del box["lab"]
    data = tomli_w.dumps(box).encode()
    page.click("main >> text=Set the rack up")
    page.set_input_files("#load input", {"name": "box.toml", "mimeType": "", "buffer": data})
    page.click("#load button")
    expect(page.locator("#check")).to_be_visible()
    typed = {f"generator.{key}": generator[key] for key in ("driver", "resource")}
    typed |= {"generator.register_number": "3.1.ZZZ.0001.2030", "generator.due": "2999-01-31"}
    fill(page, typed | {"lab.name": "Лаборатория", "lab.stamp_code": "АБВ"})
    page.check("[name='lab.approval_required']")
    fill(page, {"routes.divider.ratio": "ten"})
    page.click("#rack .primary")
    expect(page.locator("#rack .problem")).to_contain_text("Route divider; Calibrated ratio")
    fill(page, {"routes.divider.ratio": str(box["routes"]["divider"]["ratio"])})
    with page.expect_navigation():
        page.click("#rack .primary")
    page.check("[name=no_patient]")
    page.click("#check")
    expect(page.locator("#checked")).to_have_text("✓ No fault was found in the rack.")


def exported(page, kind):
    fill(page, {"as": kind})
    with page.expect_download() as download:
        page.click("#export button")
    return {etree.QName(e).localname: e.text for e in etree.parse(download.value.path()).iter()}


@pytest.mark.exhaustive
def test_the_whole_way(page, desk, tmp_path_factory, monkeypatch):
    elsewhere = tmp_path_factory.mktemp("bench")
    with (
        real_lab(elsewhere, eut_toml(EIGHT.split())) as bench,
        console_on(bench, monkeypatch, desk) as served,
    ):
        page.goto(served.address)
        set_the_rack_up(page, bench)

        page.click("nav >> text=New verification")
        expect(page.locator("#start-feedback")).to_contain_text("Still to fill in")
        fill(page, EUT | {"kind": "subsequent"})
        expect(page.locator("label.doubted [name=spectrum]")).to_be_visible()
        fill(page, {"spectrum": "off"})
        page.click("#keep")
        expect(page.locator("#kept")).to_contain_text("eut-Test-EEG.toml")
        page.click("#start")
        expect(page.locator("h1")).to_have_text("Test EEG · SN 24")
        answer_at_the_keyboard(page, served, bench)

        expect(page.locator("#verdict h2")).to_have_text(
            "Now export the recording and drop it here"
        )
        page.set_input_files("#files [type=file]", bench.export())
        expect(page.locator("#verdict")).to_contain_text("not a valid verification")

        page.click("#correct")
        fill(page, {"serial": "SN 42", "conditions.temperature": "23.5", "reason": "Slips"})
        page.click("#amend .primary")
        expect(page.locator("#amend .problem")).to_contain_text("emperature")
        fill(page, {"conditions.temperature": "23.5 °C"})
        page.click("#amend .primary")
        expect(page.locator("#verdict")).to_be_visible()

        fill(page, {"by": "Reviewer 2", "password": "clé"})
        page.set_input_files("[name=key]", key_file(elsewhere / "lab.p12"))
        page.click("#approve button")
        expect(page.locator("#approved")).to_contain_text("Signed with the key of")
        expect(page.locator("#verdict h2")).to_have_text("Pass")
        with page.expect_download() as download:
            page.click("text=certificate.pdf")
        assert b"/ByteRange" in download.value.path().read_bytes()

        found = exported(page, "arshin")
        assert (found["manufactureNum"], found["temperature"]) == ("SN 42", "23,5 °C")
        expect(page.locator("#export .said")).to_contain_text("sticker")
        assert exported(page, "dcc")["model"] == "EEG"

        page.click("nav >> text=Earlier runs")
        for wanted, count in (("ward 42", 1), ("SN 24x", 0)):
            page.fill("[name=find]", wanted)
            with page.expect_navigation():
                page.keyboard.press("Enter")
            expect(page.locator("[name=run]")).to_have_count(count)

        page.click("nav >> text=New verification")
        expect(page.locator("[name=channels]")).to_have_value("; ".join(EIGHT.split()))
        expect(page.locator("[name=serial]")).to_have_value("")
    (run,) = (desk / "runs").iterdir()
    assert not audit(run).mismatches
