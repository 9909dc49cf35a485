"""Loading a procedure file on the start page."""

from tests.sequences.procedures.kit import procedure

OWN = procedure({"kind": "gain", "within": "5 %"}, designation="WI <b>7</b>")


def test_only_the_files_that_are_offered_can_be_run(simulating, desk):
    (desk / "elsewhere").mkdir()
    for path in ("own.toml", "elsewhere/own.toml"):
        (desk / path).write_text(OWN, encoding="utf-8")
    assert "WI &lt;b&gt;7" in simulating.get("/").text
    order = simulating.order("own.toml")
    assert "100" in simulating.post("/plan", **order).json["html"]
    assert "error" in simulating.post("/plan", **order | {"standard": "elsewhere/own.toml"}).json


def test_a_loaded_file_is_checked_kept_and_chosen(simulating, desk, page):
    from playwright.sync_api import expect

    def load(text):
        file = {"name": "mine.toml", "mimeType": "text/plain", "buffer": text.encode()}
        page.set_input_files("#procedure", file)

    page.goto(simulating.address)
    load(OWN.replace("5 %", "5 V"))
    expect(page.locator("#loaded .problem")).to_contain_text("mine.toml: test, item 1.within")
    assert not (desk / "procedures").exists()
    load(OWN)
    expect(page.locator('[value="procedures/procedure-own.toml"]')).to_be_checked()
    expect(page.locator("#start")).to_be_enabled()
    page.click("#start")
    page.wait_for_url("**/runs/**")
    (stored,) = (desk / "runs").glob("*/inputs/procedure.toml")
    assert stored.read_text(encoding="utf-8") == OWN
