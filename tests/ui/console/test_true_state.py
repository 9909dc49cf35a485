"""A decision is about what was seen, nothing typed is lost, and every page tells the truth."""

import base64
import re
import shutil
import tomllib

import pytest
import tomli_w

import eegbench
from tests.benches import eut_toml, lab
from tests.readouts.pictures.test_runs import waiting_run
from tests.running.test_stored_runs import states
from tests.ui.console.client import console, console_on, until
from tests.ui.console.test_browser import DROP, PASTE, open_run, shown, values
from tests.ui.console.test_first_day import fill
from tests.workflow import kit
from tests.workflow.test_approving import key_file

expect = pytest.importorskip("playwright.sync_api").expect


@pytest.fixture(scope="module")
def certified(tmp_path_factory):
    with kit.installed(kit.standard()):
        return kit.certified(tmp_path_factory.mktemp("certified"))


@pytest.fixture
def served(certified, desk):
    """With one run, called "run", whose certificate is valid."""
    shutil.copytree(certified, desk / "runs" / "run")
    shutil.copy(certified.parent / "rack.toml", desk)
    with kit.installed(kit.standard()), console(desk / "runs", desk / "rack.toml") as served:
        served.run = desk / "runs" / "run"
        yield served


def answering(page, *, yes):
    """The texts of the questions that the page will ask."""
    asked = []

    def reply(dialog):
        asked.append(dialog.message)
        dialog.accept() if yes else dialog.dismiss()

    page.once("dialog", reply)
    return asked


def visit(page, served, path):
    page.goto(served.address.replace("/?", f"{path}?"))
    return page


def test_two_tabs_cannot_sign_or_undo_what_they_have_not_seen(page, served, desk):
    reviewer = visit(page, served, "/runs/run")
    first, second = (visit(page.context.new_page(), served, "/runs/run/correction") for _ in "12")
    expect(first.locator(".stake")).to_contain_text("-C1")
    fill(first, {"serial": "A-700", "reason": "Misread"})
    first.click("#amend .primary")
    expect(first.locator("#issues .withdrawn").first).to_contain_text("Withdrawn")

    expect(reviewer.locator("#outdated")).to_be_visible()
    fill(reviewer, {"by": "Reviewer 2", "password": "clé"})
    expect(reviewer.locator("#no-key")).to_be_visible()
    reviewer.set_input_files("[name=key]", key_file(desk / "lab.p12"))
    reviewer.click("#approve button")
    expect(reviewer.locator("#approve .problem")).to_contain_text("The run has changed")
    assert b"/ByteRange" not in (served.run / "certificate.pdf").read_bytes()

    fill(second, {"customer": "South Clinic", "rack.lab.address": "Quay 4", "reason": "Moved"})
    second.click("#amend .primary")
    expect(second.locator("#amend .problem")).to_contain_text("The run has changed")
    second.click("#reload")
    expect(second.locator("[name=serial]")).to_have_value("A-700")
    second.click("#amend .primary")
    expect(second.locator("#verdict")).to_be_visible()
    outcome = eegbench.load(served.run)
    found = (outcome.eut.serial, outcome.eut.customer, outcome.rack.lab.address)
    assert found == ("A-700", "South Clinic", "Quay 4")

    reviewer.click("#reload")
    expect(reviewer.locator("#issues .withdrawn")).to_have_count(4)
    reviewer.click("#approve button")  # the name was kept, and the key was not
    expect(reviewer.locator("#unsigned")).to_contain_text("certificate.pdf")
    with reviewer.expect_download() as download:
        reviewer.click("#issues tr:has-text('-C1') a")
    assert download.value.path().read_bytes().startswith(b"%PDF")
    for wanted in (f"{outcome.run_id}-C1", "A-100"):
        assert 'value="run"' in served.get("/runs", find=wanted).text


@pytest.mark.exhaustive
def test_a_short_export_withdraws_no_certificate_unasked(page, served, certified):
    (export,) = (certified.parent / "exports").iterdir()
    data, before = export.read_bytes(), kit.contents(served.run)
    short = ["short.edf", base64.b64encode(data[: len(data) * 7 // 10]).decode()]
    asked = answering(visit(page, served, "/runs/run"), yes=False)
    page.evaluate(DROP, short)
    expect(page.locator("#files[aria-busy]")).to_have_count(0)
    assert "-C1" in asked[0] and re.search("cut short|ends after|truncated", asked[0])
    assert kit.contents(served.run) == before
    assert served.upload("run", {"same.edf": data}).status == 200
    answering(page, yes=True)
    page.evaluate(DROP, short)
    expect(page.locator("#issues .withdrawn")).to_have_count(2)


@pytest.mark.exhaustive
def test_a_recall_from_the_search_to_the_withdrawal(page, served):
    model = kit.results(served.run)["instruments"][0]["model"]
    fill(visit(page, served, "/runs"), {"used": model, "trial": "routes.divider_fine.ratio=11000"})
    page.keyboard.press("Enter")
    expect(page.locator(".trial")).to_contain_text("Fail")
    page.click("#compare tbody a")
    fill(page, {"by": ""})
    page.fill("#withdraw [name=reason]", "The divider was wrong")
    asked = answering(page, yes=True)
    page.click("#withdraw button")
    expect(page.locator("#verdict h2")).to_have_text("Withdrawn")
    expect(page.locator("#approve")).to_have_count(0)
    assert "final" in asked[0]
    expect(visit(page, served, "/runs").locator("#compare .verdict")).to_have_text("Withdrawn")
    expect(visit(page, served, "/due").locator("#due")).to_contain_text("No valid certificate")


@pytest.mark.exhaustive
def test_a_translation_of_a_signed_run_is_not_shown_as_signed(served, desk):
    eegbench.approve(served.run, "R", key=key_file(desk / "lab.p12"), password="clé")
    assert 'id="unsigned"' not in served.get("/runs/run").text
    assert kit.command("report", served.run, "--lang", "fr") == 0
    assert re.search('id="unsigned".*certificate.fr.pdf', served.get("/runs/run").text)
    assert "Gain error" in served.get("/runs/run/history").text


@pytest.mark.exhaustive
def test_the_rack_form_outlasts_a_language_a_bad_file_and_a_restart(page, desk):
    with lab(desk) as bench:
        before = bench.rack.read_bytes()
    with console(desk / "runs", bench.rack) as served:
        fill(visit(page, served, "/rack"), {"lab.name": "Lab 9", "generator.accuracy": "abc"})
        expect(page.locator("#save-first")).to_be_visible()
        expect(page.locator("#check")).to_be_hidden()
        for content in (b"", b'[generator]\ndriver = "acme"\nport = "COM1"\n'):
            page.set_input_files(
                "#load input", {"name": "r.toml", "mimeType": "", "buffer": content}
            )
            with page.expect_response("**/rack/load?*") as response:
                page.click("#load button")
            assert (response.value.status, bench.rack.read_bytes()) == (400, before)
        with page.expect_navigation():
            page.select_option("#language", "ru")
        page.click("#rack .primary")
        expect(page.locator("#rack .problem")).to_have_text(
            re.compile(r'^[^A-Za-z]*"abc"[^A-Za-z]*$')
        )
        expect(page.locator("[name='generator.accuracy']")).to_be_focused()
    with console(desk / "runs", bench.rack) as served:
        other = visit(page.context.new_page(), served, "/rack")
        expect(visit(page, served, "/rack").locator("[name='lab.name']")).to_have_value("Lab 9")
        fill(page, {"generator.accuracy": "0.3 %", "box.sockets": "24"})
        with page.expect_navigation():
            page.click("#rack .primary")
        expect(page.locator("#save-first")).to_be_hidden()
        fill(other, {"generator.accuracy": ""})
        other.click("#rack .primary")
        expect(other.locator("#rack .problem")).to_contain_text("has changed since")
    saved = tomllib.loads(bench.rack.read_text("utf-8"))
    assert (saved["generator"]["accuracy"], saved["box"]["sockets"]) == ("0.3 %", 24)


def test_a_check_says_what_it_covers(desk):
    (desk / "rack.toml").write_text('[lab]\nname = "L"\n', encoding="utf-8")
    with console(desk / "runs", desk / "rack.toml") as served:
        served.post("/check", no_patient="on")
        served.wait()
        said = served.get("/parts", check="").text
        assert "nothing could be checked" in said and "No fault" not in said
        (desk / "rack.toml").write_text("", encoding="utf-8")
        assert "checked" not in served.get("/parts", check="").text


@pytest.mark.exhaustive
def test_another_model_keeps_the_serial_and_asks_about_settings(page, simulating, desk):
    (desk / "other.toml").write_text(eut_toml(["O1", "O2"]), encoding="utf-8")
    page.goto(simulating.address)
    expect(page.locator("#start")).to_be_enabled()
    fill(page, {"serial": "SN 5", "low_pass": "35 Hz"})
    answering(page, yes=False)
    page.select_option("#eut", "other.toml")
    expect(page.locator("#eut")).to_have_value("simulated")
    expect(page.locator("[name=low_pass]")).to_have_value("35 Hz")
    answering(page, yes=True)
    page.select_option("#eut", "other.toml")
    expect(page.locator("[name=channels]")).to_have_value("O1; O2")
    expect(page.locator("[name=serial]")).to_have_value("SN 5")
    form = simulating.order(eut="other.toml")
    assert simulating.post("/eut/keep", **form).status == 200
    kept = kit.contents(desk / "euts")
    assert "confirm" in simulating.post("/eut/keep", **form | {"channels": "Cz"}).json
    assert kit.contents(desk / "euts") == kept


@pytest.mark.exhaustive
def test_back_shows_the_row_and_repeat_asks_first(page, simulating):
    run = simulating.start(channels="C3 C4", readout="operator", only="5.2.4")
    first = simulating.go_on("reading")
    open_run(page, simulating, run)
    shown(page, first)
    page.locator("[name=cell]").first.evaluate(
        PASTE, first.suggestion.replace(" ", "\r\n") + "\r\n\r\n"
    )
    page.keyboard.press("Enter")
    shown(page, until(lambda: (now := simulating.question()) is not first and now))
    page.keyboard.type("49")
    page.click("#back")
    expect(page.locator("[name=cell]").last).to_have_value(first.suggestion.split()[1])
    asked, again = answering(page, yes=False), simulating.question()
    page.click("[value=repeat]")
    assert asked and simulating.question() is again
    page.click("#question .primary")
    expect(page.locator("[name=cell]").last).to_have_value("")
    assert values(page) == ["49", ""]


@pytest.mark.exhaustive
def test_resume_offers_the_address_of_todays_rack_file(desk, monkeypatch):
    with lab(desk, eut_toml(["C3", "C4"])) as bench, console_on(bench, monkeypatch) as served:
        right = tomllib.loads(bench.rack.read_text("utf-8"))
        wrong = right | {
            "generator": right["generator"] | {"resource": right["voltmeter"]["resource"]}
        }
        del wrong["voltmeter"], right["voltmeter"]
        bench.rack.write_text(tomli_w.dumps(wrong), encoding="utf-8")
        run = served.start(eut="eut.toml", only="5.2.5")
        assert served.go_on() is None and served.results(run)["verdict"] == "error"
        right["generator"]["accuracy"] = "0.3 %"  # which is for later runs
        bench.rack.write_text(tomli_w.dumps(right), encoding="utf-8")
        assert right["generator"]["resource"] in served.get(f"/runs/{run}").text
        served.post(f"/runs/{run}/resume")
        assert served.go_on() is None and served.results(run)["finished"]
        assert "Awaits its export" in served.get("/runs").text


def test_start_warns_of_a_rack_that_a_killed_run_left_live(desk, monkeypatch):
    with lab(desk, eut_toml(["C3", "C4"])) as bench:
        with console_on(bench, monkeypatch) as served:
            run = served.start(eut="eut.toml", only="5.2.5")
            served.go_on("operator")
            shutil.copytree(desk / "runs" / run, desk / "killed" / "runs" / run)
        shutil.copy(bench.rack, desk / "killed")
        with console_on(bench, monkeypatch) as served:
            assert "left-live" not in served.get("/").text
        with console_on(bench, monkeypatch, desk / "killed") as served:
            assert "left-live" in served.get("/").text
            served.post(f"/runs/{run}/resume")
            served.go_on()
            assert "left-live" not in served.get("/").text


@pytest.mark.exhaustive
def test_an_upload_may_hold_as_many_pages_as_a_command(served):
    reply = served.upload("run", {f"{number}.edf": b"" for number in range(2000)}, confirmed="yes")
    assert "0.edf" in reply.json["error"]


@pytest.mark.exhaustive
def test_a_run_after_a_repair_starts_from_the_page_of_the_one_before(page, simulating):
    small = {"channels": "F3 F4 C3 C4 P3 P4 O1 O2", "spectrum": "off", "only": "5.2.5"}
    before = simulating.start(**small, serial="SN 8", faults="clock=+9%")
    simulating.finish()
    open_run(page, simulating, before)
    page.click("#repaired")
    expect(page.locator("[name=serial]")).to_have_value("SN 8")
    fill(page, {"repair": "New crystal", "only": "5.2.5"})
    page.click("#start")
    page.click("#alone")
    expect(page.locator("#repair tr:has(.fail)").first).to_contain_text("Pass")


@pytest.mark.exhaustive
def test_stop_and_a_restart_keep_both_sent_and_unsent_readings(page, desk):
    with console(desk / "runs") as served:
        run = served.start("oiml-r89", channels="C3 C4", only="5.3.7")
        first = served.go_on("reading")
        served.answer(first, cell=first.suggestion.split())
        open_run(page, served, run)
        shown(page, second := until(lambda: (now := served.question()) is not first and now))
        page.keyboard.type("20.5")
        page.click("#stop")
        expect(page.locator("#next")).to_be_visible()
    with console(desk / "runs") as served:
        served.post(f"/runs/{run}/resume")
        again = served.go_on("reading")
        open_run(page, served, run)
        shown(page, again)
        assert (again.prompt.subject, values(page)) == (second.prompt.subject, ["20.5", ""])
        served.finish()
        assert served.results(run)["verdict"] == "pass"


@pytest.mark.exhaustive
def test_a_far_correction_of_a_chart_is_queried_and_the_new_verdict_shown(page, desk):
    scanned = waiting_run(desk, only=["5.3.12"])
    row = next(e for e in eegbench.analyze(scanned.path, *scanned.pages).results if e.channel)
    with console(desk) as served:
        visit(page, served, "/runs/run/chart")
        fill(page, {"reading": f"{row.steps[0]}:line_width:{row.channel}", "value": "3"})
        asked = answering(page, yes=True)
        page.click("#value button")
        expect(page.locator("#verdict")).to_contain_text(f"Failed channels: {row.channel}")
    assert re.search(r"3, and the page shows 0\.\d+ mm", asked[0])


def test_the_list_tells_a_restricted_pass_and_one_that_awaits_approval(desk):
    run = states("jjg954-operator", desk / "runs") / "finished"
    rack = (run / "inputs/rack.toml").read_text("utf-8")
    kit.toml(desk / "rack.toml", rack.replace("[lab]", "[lab]\napproval_required = true"))
    eegbench.amend(run, "A new rule", rack=desk / "rack.toml")
    with console(desk / "runs") as served:
        listed = served.get("/runs").text
    counts = [listed.count(e) for e in ("on 8 of 9 channels", "Awaits approval", "Awaits readings")]
    assert counts == [3, 1, 1]
