"""The main paths, in headless Chromium."""

import base64
import re

import pytest

import eegbench
from tests.benches import eut_toml, lab
from tests.test_clinic import files
from tests.ui.console.client import EIGHT, console, console_on

expect = pytest.importorskip("playwright.sync_api").expect

PASTE = """(box, text) => {
  const clipboardData = new DataTransfer();
  clipboardData.setData("text/plain", text);
  box.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true }));
}"""
DROP = """([name, data]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([Uint8Array.from(atob(data), (c) => c.charCodeAt(0))], name));
  document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""


def open_run(page, served, run):
    page.goto(served.address.replace("/?", f"/runs/{run}?"))


def shown(page, question):
    """Waits until the prompt has the keyboard."""
    expect(page.locator(f"#question:focus-within [value='{question.id}']")).to_be_attached()


def answer_at_the_keyboard(page, served, bench):
    while question := served.question():
        shown(page, question)
        reply = bench.person.ask(question.prompt).text
        if question.prompt.kind == "choice":
            page.keyboard.press("ArrowRight")
        else:
            page.keyboard.insert_text(reply)
        page.keyboard.press("Enter")
        expect(page.locator(f"[value='{question.id}']")).to_have_count(0)


def values(page):
    return [box.input_value() for box in page.locator("[name=cell]").all()]


def test_a_verification_from_the_start_page_to_the_documents(page, desk, monkeypatch):
    eut = eut_toml(EIGHT.split())
    with (
        lab(desk, eut, faults=["gain=+12%@C3"]) as bench,
        console_on(bench, monkeypatch) as served,
    ):
        page.goto(served.address)
        page.check("[name=no_patient]")
        page.click("#check")
        expect(page.locator("#checked")).to_have_text("✓ No fault was found in the rack.")
        expect(page.locator("[name=serial]")).to_have_value("1")
        page.fill("[name=serial]", "SN 42")
        page.click("#more summary")
        page.fill("[name=only]", "5.2.4")
        expect(page.locator(".totals dd").nth(2)).to_have_text("4")  # JJG 954's four voltages
        page.reload()
        page.click("#start")
        expect(page.locator("h1")).to_have_text("Test EEG · SN 42")
        expect(page.locator("svg.wiring")).to_be_visible()

        answer_at_the_keyboard(page, served, bench)

        expect(page.locator("#verdict h2")).to_have_text(
            "Now export the recording and drop it here"
        )
        page.evaluate(DROP, ["notes.edf", ""])
        expect(page.locator("#files .problem")).to_contain_text("notes.edf")
        (export,) = bench.export()
        page.evaluate(DROP, [export.name, base64.b64encode(export.read_bytes()).decode()])
        expect(page.locator("#verdict")).to_contain_text("Failed channels: C3")
        expect(page.locator(".grid .fail")).to_have_text(["✗"])
        page.click(".grid .fail button")
        expect(page.locator("#detail figure").first).to_contain_text(re.compile(r"C3.*\+1[12]\."))
        expect(page.locator("#detail svg").first).to_be_visible()
        page.keyboard.press("Escape")
        with page.expect_download() as download:
            page.click("text=report.pdf")
        assert download.value.path().read_bytes().startswith(b"%PDF")

        page.click(".grid .fail button")
        page.once("dialog", lambda dialog: dialog.accept())
        page.click("#detail >> text=Record these steps again")
        expect(page.locator(".instruction")).to_contain_text("no patient")
        (run,) = (desk / "runs").iterdir()
        assert len(served.journal(run.name, "withdrawn")) == 4
        assert len(served.journal(run.name, "recorded")) == 4


def test_readings_by_keyboard_paste_reload_and_second_tab(page, simulating):
    run = simulating.start("oiml-r89", channels="C3 C4 O1", only="5.3.1")
    question = simulating.go_on("reading")
    good = question.suggestion.split()
    open_run(page, simulating, run)
    shown(page, question)
    expect(page.locator(".cells label").first).to_contain_text("C3 mm")
    first, problem = page.locator("[name=cell]").first, page.locator("#question .problem")

    first.evaluate(PASTE, "1\t2\t3\t4\r\n")
    expect(problem).to_contain_text("More values")
    first.evaluate(PASTE, "1,5\t\t3\r\n")
    assert values(page) == ["1,5", "", "3"]
    page.keyboard.press("Enter")
    expect(problem).to_have_text("C4: A value is missing.")
    page.keyboard.press("ArrowLeft")
    page.keyboard.type(f"{good[0]}\n999\n{good[2]}")

    page.reload()
    shown(page, question)
    assert values(page) == [good[0], "999", good[2]]
    other = page.context.new_page()
    open_run(other, simulating, run)
    shown(other, question)
    other.keyboard.press("Control+Enter")
    expect(page.locator(".doubted")).to_contain_text(["C4"])
    other.close()

    shown(page, doubt := simulating.question())
    page.keyboard.type("1\n")  # the next row, typed blind, keeps nothing
    page.keyboard.press("ArrowRight")
    page.keyboard.press("ArrowRight")
    assert simulating.question() is doubt
    page.keyboard.press("Enter")
    expect(page.locator(".doubted input:enabled")).to_be_focused()
    page.keyboard.type(f"{good[1]}\n\n")
    expect(page.locator(".doubted")).to_have_count(0)
    typed = [each["text"].split("; ") for each in simulating.journal(run, "typed")]
    assert typed == [[good[0], "999", good[2]], good]

    shown(page, question := simulating.go_on("reading"))
    page.fill("#all", "7")
    assert values(page) == ["7"] * 3
    page.click("#fill")
    assert values(page) == question.suggestion.split()


def test_stop_resume_finish_alone_and_compare(page, simulating):
    small = {"channels": EIGHT, "spectrum": "", "only": "5.2.4"}
    simulating.start(**small)
    simulating.finish()
    run = simulating.start(**small, faults="gain=+4%@C4")
    simulating.go_on("settings")
    page.goto(simulating.address)
    page.click("#stop")
    simulating.wait()
    page.click("text=Earlier runs")
    page.click("tr:has-text('Incomplete') a")
    page.click("button:text('Resume the run')")
    page.click("#alone")
    expect(page.locator("#verdict h2")).to_have_text("Pass (not a valid verification)")
    assert [each["how"] for each in simulating.journal(run, "ended")] == ["stopped", "finished"]

    page.click("text=Earlier runs")
    expect(page.locator("[name=run]")).to_have_count(2)
    for box in page.locator("[name=run]").all():
        box.check()
    page.click("#compare button")
    expect(page.locator(".comparison tbody tr").first).to_contain_text(re.compile(r"C4.*\+[34]\."))


def test_persian_runs_right_to_left_and_a_lost_console_shows(page, desk):
    with console(desk / "runs") as served:
        run = served.start(channels="C3 C4")
        served.go_on("settings")
        open_run(page, served, run)
        page.select_option("#language", "fa")
        expect(page.locator("html")).to_have_attribute("dir", "rtl")
        expect(page.locator(".instruction")).to_have_text(re.compile("[آ-ی]"))
        prompt, wiring = (page.locator(each).bounding_box() for each in ("#prompt", "svg.wiring"))
        assert wiring["x"] < prompt["x"]
        expect(page.locator("#offline")).to_be_hidden()
        page.click("nav a >> nth=1")
        expect(page.locator("#stop")).to_be_visible()
    expect(page.locator("#offline")).to_be_visible()


def test_back_returns_to_the_last_prompt(page, simulating):
    run = simulating.start(channels="C3 C4", only="5.2.10")
    simulating.answer(simulating.go_on("condition.temperature"), cell="29")
    open_run(page, simulating, run)
    shown(page, simulating.go_on("condition.humidity"))
    page.click("#back")
    expect(page.locator("#question")).to_have_attribute("data-key", "condition.temperature")
    simulating.answer(simulating.question(), cell="19")
    simulating.finish()
    temperature, *_ = simulating.results(run)["conditions"]
    assert temperature["value"] == 19


@pytest.mark.parametrize("language", ["zh", "fa"])
def test_no_letter_is_an_empty_box(page, simulating, language):
    """Asks the browser which fonts it drew with: the packaged one must have had the letters."""
    page.goto(f"{simulating.address}&lang={language}")
    page.evaluate("document.fonts.ready")
    devtools = page.context.new_cdp_session(page)
    devtools.send("DOM.enable")
    devtools.send("CSS.enable")
    root = devtools.send("DOM.getDocument")["root"]["nodeId"]
    title = devtools.send("DOM.querySelector", {"nodeId": root, "selector": "h1"})
    fonts = devtools.send("CSS.getPlatformFontsForNode", title)["fonts"]
    most = max(fonts, key=lambda each: each["glyphCount"])["familyName"]
    assert re.search("SC|CJK|YaHei" if language == "zh" else "Arabic|DejaVu|Segoe", most)


def test_a_remedy_is_accepted_before_the_run_and_a_window_is_summed_up(page, desk):
    eut = files(desk, ["C3", "C4", "O1"], screen='"extremes"')["eut"]
    with console(desk / "runs", eut=eut) as served:
        page.goto(served.address)
        page.check("[name=standard][value^=r50]")
        page.click("[data-way*=filter_correction]")
        expect(page.locator("[data-way='']")).to_be_visible()
        page.click("#start")
        expect(page.locator("#question")).to_be_visible()
        question = served.go_on("reading")
        while not question.prompt.subject.listed:
            served.answer(question, cell=question.suggestion.split())
            question = served.go_on("reading")
        shown(page, question)
        page.fill("[name=summary]", "21.5..22.5 0.1 0.1")
        page.click("#question .primary")
        expect(page.locator(f"[value='{question.id}']")).to_have_count(0)
        served.finish()
        (run,) = (desk / "runs").iterdir()
        assert any(each["highest"].get("C4") == 22.5 for each in served.journal(run.name, "typed"))
        assert eegbench.load(run).verdict == "pass"
