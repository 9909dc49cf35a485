"""Draws the manual's pictures anew. Needs the test extra and Chromium."""

import shutil
import tempfile
from pathlib import Path

import pypdfium2
from PIL import Image
from playwright.sync_api import Page, sync_playwright

import eegbench
from eegbench.ui.console.server import serving
from eegbench.ui.console.station import Station

PICTURES = Path(__file__).resolve().parents[1] / "docs" / "pictures"


def save(picture: Image.Image, name: str) -> None:
    picture.convert("RGB").quantize(128, dither=Image.Dither.NONE).save(
        PICTURES / name, optimize=True
    )


def capture(page: Page, name: str) -> None:
    page.wait_for_timeout(1000)
    page.screenshot(path=PICTURES / name)
    save(Image.open(PICTURES / name), name)


def follow_the_tutorial(page: Page) -> None:
    page.click("#more summary")
    page.fill("[name=faults]", "gain=+12%@C3")
    page.wait_for_selector("#start:enabled")
    capture(page, "start.png")
    page.click("#start")
    while (key := page.get_attribute("#question:focus-within", "data-key")) != "settings":
        question = page.input_value("[name=question]")
        if page.locator("#fill").count():
            page.click("#fill")
        page.click("#question .pass" if str(key).startswith("inspection") else "#question .primary")
        page.wait_for_selector(f"[value='{question}']", state="detached")
    capture(page, "run.png")
    page.click("[data-part=alone] button")
    page.wait_for_selector("#verdict")
    capture(page, "results.png")


def draw_two_pages(path: Path, name: str) -> None:
    with pypdfium2.PdfDocument(path) as pdf:
        first, second = (pdf[number].render(scale=1.3).to_pil() for number in (0, 1))
    sheet = Image.new("RGB", (2 * first.width + 6, first.height), "grey")
    sheet.paste(first, (0, 0))
    sheet.paste(second, (first.width + 6, 0))
    save(sheet, name)


def main() -> None:
    PICTURES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as runs, sync_playwright() as playwright:
        with serving(Station(Path(runs), None, alarm=print)) as address:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            page = browser.new_page(viewport={"width": 1280, "height": 800})
            page.set_default_timeout(120_000)
            page.goto(address)
            follow_the_tutorial(page)
        draw_two_pages(next(Path(runs).glob("*/certificate.pdf")), "certificate.png")
        eegbench.simulate("datasheet", Path(runs, "sheet"))
        draw_two_pages(Path(runs, "sheet", "datasheet.pdf"), "datasheet.png")


if __name__ == "__main__":
    main()
