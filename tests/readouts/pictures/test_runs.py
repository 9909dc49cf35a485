"""OIML R 89 from the pages of the simulated recorder."""

import json
import random
import shutil
import tomllib
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
import tomli_w
from PIL import Image

import eegbench
from eegbench.readouts.pictures.measuring.lengths import PARTIAL, UNNAMED
from eegbench.readouts.pictures.source import PictureSource
from eegbench.record.folder import RunFolder
from eegbench.workflow.issue.publishing import in_force
from eegbench.workflow.run import runs
from eegbench.workflow.run.advice import next_steps
from eegbench_simulators.operator.simulated_operator import SimulatedOperator
from eegbench_simulators.pen.pages import Roll
from eegbench_simulators.pen.scanner import Scanner
from eegbench_simulators.simulator import SIMULATOR
from tests.readouts.pictures.spoiling import photographed
from tests.sequences.oiml_r89.recorders import eut_file, failed, values, verify
from tests.ui.console.client import console

THREE = ("F3", "C3", "P3")
PX_MM = 300 / 25.4


def waiting_run(folder, *faults, only, seed=0, channels=THREE):
    """A run that awaits its pages, and those pages."""
    eut = eut_file(folder, channels=channels, readout="chart")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            runs,
            "import_charts",
            lambda _, paths, __: shutil.copytree(paths[0].parent, folder / "pages"),
        )
        eegbench.simulate(
            "oiml-r89",
            folder / "run",
            only=only,
            faults=faults,
            eut=eut,
            seed=seed,
            documents=False,
        )
    return SimpleNamespace(path=folder / "run", pages=sorted((folder / "pages").iterdir()))


@pytest.fixture(scope="module")
def played(tmp_path_factory):
    faults = (
        "line-width=0.55mm@C3",
        "line-width=0.45mm@F3",
        "hysteresis=0.6mm@P3",
        "hysteresis=0.4mm@F3",
    )
    return waiting_run(tmp_path_factory.mktemp("chart"), *faults, only=("5.3.5", "5.3.12"))


@pytest.fixture(scope="module")
def analysed(played, tmp_path_factory):
    """In reverse order, and one of them upside down."""
    folder = tmp_path_factory.mktemp("analysed")
    Image.open(played.pages[0]).rotate(180).save(folder / "turned.jpg", quality=90, dpi=(300, 300))
    shutil.copytree(played.path, folder / "run")
    eegbench.analyze(folder / "run", *played.pages[:0:-1], folder / "turned.jpg", dpi=300)
    return folder / "run"


@pytest.fixture
def run(analysed, tmp_path):
    return shutil.copytree(analysed, tmp_path / "runs" / "run")


def pages_of(path):
    return PictureSource(RunFolder(path)).readings.pages


def test_faults_just_outside_a_limit_fail_and_those_inside_pass(analysed):
    outcome = eegbench.load(analysed)
    assert failed(outcome) == {("5.3.12", "C3"), ("5.3.5", "P3")}
    assert {each.verdict for each in outcome.results} == {"pass", "fail"}
    for name, width, hysteresis in (("F3", 0.45, 0.4), ("C3", 0.55, 0.01), ("P3", 0.3, 0.6)):
        assert values(outcome, "line_width", name) == pytest.approx([width] * 3, abs=0.04)
        assert values(outcome, "hysteresis", name) == pytest.approx([hysteresis] * 3, abs=0.05)
    budget = next(each.budget for each in outcome.results if each.quantity == "line_width")
    assert "Error of the picture's scale" in [str(each.source) for each in budget]
    report = (analysed / "report.html").read_text(encoding="utf-8")
    assert report.count("data:image/jpeg") == len(pages_of(analysed))
    assert ":line_width:C3 = 0.5" in report


def test_pictures_are_evidence_and_count_once(played, run, command):
    journal = (run / "journal.jsonl").read_bytes()
    assert command("analyze", run, played.pages[-1])[0] == 1
    assert (run / "journal.jsonl").read_bytes() == journal
    assert command("audit", run)[0] == 0
    stored = run / pages_of(run)[0].picture
    assert stored.read_bytes() == played.pages[-1].read_bytes()
    stored.write_bytes(stored.read_bytes() + b"\0")
    assert command("audit", run)[0] == 3


def test_a_corrected_value_channel_or_scale_keeps_the_original(run, command):
    row = next(
        e for e in eegbench.load(run).results if (e.quantity, e.channel) == ("line_width", "F3")
    )
    page = next(each for each in pages_of(run) if row.steps[0] in each.steps)
    first = (run / "chart-readings/1/readings.json").read_bytes()
    assert command("analyze", run, "--page", page.number, "--traces", "C3,F3,P3")[0] == 2
    command("analyze", run, "--page", page.number, "--traces", "C3,F3,P3,marker")
    assert ("5.3.12", "F3") in failed(eegbench.load(run))
    command(
        "analyze",
        run,
        "--page",
        page.number,
        "--dpi",
        "303",
        "--value",
        f"{row.steps[0]}:line_width:F3=0.2",
    )
    assert values(eegbench.load(run), "line_width", "F3")[row.repeat - 1] == 0.2
    assert pages_of(run)[page.number - 1].scale.startswith("303 dpi")
    assert "corrected to 0.2" in (run / "report.html").read_text(encoding="utf-8")
    assert (run / "chart-readings/1/readings.json").read_bytes() == first
    assert command("audit", run)[0] == 0


def test_the_console_shows_a_page_and_takes_a_correction(run):
    row = next(
        e for e in eegbench.load(run).results if (e.quantity, e.channel) == ("line_width", "P3")
    )
    with console(run.parent) as client:
        assert 'id="chart"' in client.get("/runs/run").text
        assert "data:image/jpeg" in client.get("/runs/run/chart").text
        assert client.get("/runs/run/chart", page="99").status == 404
        reply = client.post(
            "/runs/run/chart/correct",
            reading=f"{row.steps[0]}:line_width:P3",
            value="0,9",
            confirmed="yes",
        )
        assert reply.status == 200, reply.text
    assert ("5.3.12", "P3") in failed(eegbench.load(run))


def test_what_the_pages_lack_goes_to_the_worksheet_and_only_that(played, tmp_path):
    path = shutil.copytree(played.path, tmp_path / "run")
    outcome = eegbench.analyze(path, *played.pages[:1])
    undecided = {each.number for each in outcome.missing}
    lines = (path / "worksheet.csv").read_text(encoding="utf-8-sig").splitlines()
    listed = {int(line.split(",")[0]) for line in lines if line[:1].isdigit()}
    assert listed == undecided != set()
    assert failed(eegbench.analyze(path, *played.pages)) == {("5.3.12", "C3"), ("5.3.5", "P3")}
    assert not (path / "worksheet.csv").exists()


def test_another_runs_pages_are_refused(played, tmp_path, command):
    other = waiting_run(tmp_path, only=("5.3.12",), seed=5)
    journal = (other.path / "journal.jsonl").read_bytes()
    code, _, err = command("analyze", other.path, played.pages[0])
    assert (code, "belong to another run" in err) == (2, True)
    assert (other.path / "journal.jsonl").read_bytes() == journal


def strips(pages, folder, name, top_mm, bottom_mm, blank_mm=0):
    """The top `blank_mm` of each page are wiped, as if that pen were dry."""
    for page in pages:
        image = Image.open(page)
        image.paste("white", (0, 0, image.width, round(blank_mm * PX_MM)))
        strip = Image.new("RGB", (image.width, round((bottom_mm - top_mm) * PX_MM)), "white")
        strip.paste(image, (0, round(-top_mm * PX_MM)))
        strip.save(path := folder / f"{name}-{page.name}", quality=90, dpi=(300, 300))
        yield path


@pytest.mark.parametrize("reply", ["no", pytest.param(None, marks=pytest.mark.exhaustive)])
def test_a_dry_outer_pen_does_not_pass_on_its_neighbours_trace(
    tmp_path, monkeypatch, command, reply
):
    say = SimulatedOperator._say
    monkeypatch.setattr(
        SimulatedOperator, "_say", lambda s, p: reply if p.key == "all_traces" else say(s, p)
    )
    run = waiting_run(tmp_path, "line-width=0.55mm@C3", only=("5.3.5", "5.3.12"))
    outcome = eegbench.analyze(run.path, *strips(run.pages, tmp_path, "top", 0, 87, blank_mm=35))
    assert {each.verdict for each in outcome.results if each.channel} == {"undecided"}
    assert len(run.pages) > 1
    command("analyze", run.path, "--page", 1, "--traces", "C3,P3")
    placed = [each.names for each in pages_of(run.path) if each.steps]
    assert set(placed) == {("C3", "P3")} and len(placed) >= len(run.pages) - 1 > 1
    outcome = eegbench.load(run.path)
    assert failed(outcome) == {("5.3.12", "C3")}
    assert {each.verdict for each in outcome.results if each.channel == "F3"} == {"undecided"}


@pytest.mark.exhaustive
def test_pages_narrower_than_the_paper_are_named_or_left_open(played, tmp_path):
    cut = partial(strips, played.pages, tmp_path)
    unsure = shutil.copytree(played.path, tmp_path / "unsure")
    outcome = eegbench.analyze(unsure, *cut("middle", 35, 85))
    assert {each.verdict for each in outcome.results if each.channel} == {"undecided"}
    assert {each.doubts[0] for each in pages_of(unsure)} == {UNNAMED}
    path = shutil.copytree(played.path, tmp_path / "run")
    outcome = eegbench.analyze(path, *cut("top", -15, 62), *cut("bottom", 33, 115))
    assert failed(outcome) == {("5.3.12", "C3"), ("5.3.5", "P3")}
    assert {each.verdict for each in outcome.results} == {"pass", "fail"}
    assert all(PARTIAL in each.doubts for each in pages_of(path))


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("fault", "clause", "quantity", "size", "within"),
    [
        ("gain=+7%@C3", "5.3.2", "sensitivity_error", 6.5, 1.5),  # with the noise at 1 µV/mm
        ("overshoot=13%@C3", "5.3.7", "overshoot", 13, 1.5),
        ("drift=1.3mm@C3", "5.3.13", "drift", 1.3, 0.15),
        ("time-constant=-14%@C3", "5.3.8", "time_constant_error", -14, 3),
        ("crosstalk=2.5%@C3", "5.3.15", "crosstalk", 2.5, 0.3),
        ("bias-current=0.13uA@C3", "5.4", "patient_current", 0.13, 0.01),
        ("cmrr=76dB@C3", "5.3.11", "cmrr", 6300, 1200),
        ("noise=0.6uV@C3", "5.3.14", "noise", 5, 1.5),
        ("calibrator=+2.8%", "5.3.6", "calibrator_error", 2.8, 0.7),
        ("clock=+6%", "5.3.4", "speed_error", 6, 0.3),
        ("marker=+2.5%", "5.3.6", "marker_error", 2.5, 0.3),
    ],
)
def test_each_fault_is_found_from_the_pictures(tmp_path, fault, clause, quantity, size, within):
    outcome = verify(
        tmp_path, fault, only=(clause,), channels=THREE, readout="chart", calibrator=["100 µV"]
    )
    channel = None if quantity == "marker_error" else "C3"
    found = values(outcome, quantity, channel)
    assert found == pytest.approx([size] * len(found), abs=within)
    blamed = THREE if channel and "@" not in fault else (channel,)
    assert failed(outcome) == {(clause, each) for each in blamed}


@pytest.mark.exhaustive
def test_a_dead_outer_pen_is_not_taken_for_the_marker_nor_an_inverted_one_passed(tmp_path):
    faults = ("dead=1@F3", "inverted=1@P3")
    outcome = verify(
        tmp_path,
        *faults,
        only=("5.3.1",),
        channels=THREE,
        readout="chart",
        sensitivities=["10 µV/mm"],
    )
    assert failed(outcome) == {("5.3.1", "F3"), ("5.3.1", "P3")}
    assert {each.verdict for each in outcome.results if each.channel == "C3"} == {"pass"}


def print_to_pdf(roll, folder):
    """In place of the scanner: matplotlib draws the lines, on pages that abut."""
    from matplotlib.backends.backend_pdf import PdfPages
    from matplotlib.figure import Figure

    with PdfPages(folder / "print.pdf") as pages:
        for start_mm in range(-5, int(roll._spells[-1].stop_mm), 297):
            figure = Figure((297 / 25.4, 120 / 25.4))
            axes = figure.add_axes((0, 0, 1, 1), xlim=(0, 297), ylim=(120, 0), frame_on=False)
            for each in roll._strokes(start_mm):
                axes.plot(each.along_mm, each.centre_mm + each.deflection_mm, linewidth=0.5)
            pages.savefig(figure)
    return [folder / "print.pdf"]


@pytest.mark.exhaustive
@pytest.mark.parametrize("printer", [Roll.scan, print_to_pdf])
def test_a_digital_eegs_printed_pages(tmp_path, monkeypatch, printer):
    monkeypatch.setattr(Roll, "scan", printer)
    table = tomllib.loads(SIMULATOR.eut_toml("digital")) | {"channels": THREE, "readout": "chart"}
    eut = tmp_path / "eut.toml"
    eut.write_text(tomli_w.dumps(table), encoding="utf-8")
    outcome = eegbench.simulate(
        "jjg954", tmp_path / "run", only="5.2.4", faults="gain=+25%@C3", eut=eut, documents=False
    )
    assert failed(outcome) == {("5.2.4", "C3")}
    errors = values(outcome, "voltage_error", "C3")
    assert errors == pytest.approx([25] * len(errors), abs=4)
    assert not RunFolder(tmp_path / "run").journal.path.read_bytes().count(b'"type":"typed"')


@pytest.mark.exhaustive
@pytest.mark.parametrize("by_grid", [True, False], ids=["grid", "corners"])
def test_photographs_give_lengths_but_no_line_width(played, tmp_path, by_grid):
    """The first is taken with the phone on its side."""
    photos = [tmp_path / f"{number}.jpg" for number in range(len(played.pages))]
    for number, path in enumerate(played.pages):
        page = Image.open(path)
        photo = photographed(page, PX_MM, number, size=(3400, 1500), tilt=10, lift_mm=3 * by_grid)
        photo.rotate(0 if number else 90, expand=True).save(photos[number], quality=88)
    scale = {"grid_mm": 1} if by_grid else {"paper_mm": tuple(np.divide(page.size, PX_MM))}
    run = shutil.copytree(played.path, tmp_path / "run")
    outcome = eegbench.analyze(run, *photos, **scale)
    assert failed(outcome) == {("5.3.5", "P3")}
    assert values(outcome, "hysteresis", "F3")[:2] == pytest.approx([0.4] * 2, abs=0.06)
    assert {e.verdict for e in outcome.results if e.quantity == "line_width"} == {"undecided"}


def test_a_scanned_rule_gives_the_scale(played, tmp_path, command):
    Scanner(dpi=303).scan([], (120, 80)).save(tmp_path / "rule.png")
    path = shutil.copytree(played.path, tmp_path / "run")
    command("analyze", path, played.pages[0], "--rule", tmp_path / "rule.png")
    assert pages_of(path)[0].scale == "303.0 by 303.0 dpi, from the scanned rule"


@pytest.mark.exhaustive
def test_a_whole_verification_from_shuffled_pages_needs_few_typed_values(tmp_path):
    channels = ("Fp1", "Fp2", "F3", "F4", "C3", "C4", "P3", "P4")
    run = waiting_run(tmp_path, only=(), channels=channels)
    random.Random(0).shuffle(run.pages)
    outcome = eegbench.analyze(run.path, *run.pages)
    folder = RunFolder(run.path)
    chart = PictureSource(folder)
    left = sum(len(w.channels) for each in folder.programme.steps for w in chart.unresolved(each))
    typed = sum(
        len(json.loads(line)["entry"].get("values", ()))
        for line in folder.journal.path.read_bytes().splitlines()
    )
    assert not failed(outcome)
    assert (left + typed) * 16 / len(channels) < 300


def test_a_run_that_awaits_its_pages_asks_for_them_and_not_for_an_export(played):
    (advice,) = next_steps(in_force(RunFolder(played.path)))
    assert str(advice).startswith("Scan or print the pages, then: eegbench analyze")
