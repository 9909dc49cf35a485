"""Pictures of the stored recording, which show the filters that a raw export does not."""

import json
import math
import shutil
from functools import partial
from importlib.resources import files as packaged
from unittest.mock import patch

import jsonschema
import pytest
from PIL import Image

import eegbench
from eegbench.planning.sync_markers import new_tune
from eegbench.ui.cli.main import execute
from tests.benches import eut_toml, lab, rows
from tests.readouts.pictures.edfbrowser import edfbrowser
from tests.readouts.pictures.viewers import asked, capture
from tests.test_clinic import CLINIC, TWENTY_ONE, entries, files, planned, simulate
from tests.ui.console.client import console

FOUR = ["E1", "E2", "E3", "E4"]


def _tune(seed, run_id, played):
    return new_tune(seed, played)


def recorded(desk, standard, only, channels=FOUR, screen="pictures", keys=None, **options):
    """A run whose export has been analysed, and that export."""
    kind, keys = options.pop("kind", "subsequent"), CLINIC | (keys or {})
    with lab(desk, eut_toml(channels, **keys, screen=f'"{screen}"'), **options) as bench:
        bench.edit_rack("[lab]", "[lab]\nfilter_correction = true")
        # A run draws its sync markers at random, which would move the waves among the pixels.
        seeded = partial(_tune, f"captures {options.get('seed', 0)}")
        with patch("eegbench.running.player.new_tune", seeded):
            bench.run(standard, kind=kind, only=only, later=screen != "pictures")
        (export,) = bench.export()
    shutil.copytree(bench.out, desk / "bare")
    eegbench.analyze(bench.out, export)
    return bench.out, export


@pytest.fixture(scope="module")
def response(tmp_path_factory):
    return recorded(tmp_path_factory.mktemp("response"), "jjg954", ["5.2.7"])


@pytest.fixture(scope="module")
def edges(tmp_path_factory):
    return recorded(tmp_path_factory.mktemp("edges"), "jjg954", ["5.2.5", "5.2.7"])


@pytest.fixture(scope="module")
def eeg7(tmp_path_factory):
    return recorded(tmp_path_factory.mktemp("eeg7"), "r50.2.087", ["8.4.1.2"])


def brought(desk, run, export, pages, **viewer):
    paths = [capture(desk / f"{n}.png", export, page, **viewer) for n, page in enumerate(pages)]
    return eegbench.analyze(shutil.copytree(run, desk / "run"), *paths)


def deviation(hertz, corner_hz=70, rate=500):
    """Of a second-order Butterworth low-pass and a time constant of 1 s, in %."""

    def gain(f):
        ratio = math.tan(math.pi * f / rate) / math.tan(math.pi * corner_hz / rate)
        return 1 / math.sqrt((1 + ratio**4) * (1 + (2 * math.pi * f) ** -2))

    return 100 * (gain(hertz) / gain(10) - 1)


def judged(outcome, clause):
    return [each for each in rows(outcome, clause) if each.verdict in ("pass", "fail")]


def still_asked(outcome):
    return {number for each in outcome.captures for number in each.steps}


def test_the_export_and_its_pictures_come_in_any_order(tmp_path, response, capsys):
    run, export = response
    pages = asked(run)
    assert {(each["time_constant_s"], each["low_pass_hz"]) for each in pages} == {(1, 70)}
    first, *others = (capture(tmp_path / f"{n}.png", export, p) for n, p in enumerate(pages))
    again = shutil.copytree(run.parent / "bare", tmp_path / "run")
    assert execute(["analyze", str(again), str(first)]) == 4
    # Four good channels are too few for a pass.
    assert execute(["analyze", str(again), *map(str, others), str(export), "--json"]) == 1
    results = json.loads(capsys.readouterr().out.splitlines()[-1])
    assert results["captures"] == []
    for hertz in (1, 5, 20, 30):
        own = [each for each in results["results"] if each["point"] == f"{hertz} Hz"]
        assert len(own) == 4
        assert all(abs(each["value"] - deviation(hertz)) < each["uncertainty"] < 3 for each in own)
    assert eegbench.audit(again).mismatches == ()
    next(again.glob("captures/*/0.png")).write_bytes(others[0].read_bytes())
    assert eegbench.audit(again).mismatches


def test_what_is_asked_for_follows_the_schema(response):
    schema = (packaged("eegbench.documents") / "results.schema.json").read_text("utf-8")
    results = json.loads((response[0] / "results.json").read_text(encoding="utf-8"))
    jsonschema.validate(results, json.loads(schema))
    assert results["captures"]


@pytest.mark.parametrize(
    ("corner_hz", "failed"), [(29, 4), pytest.param(31, 0, marks=pytest.mark.exhaustive)]
)
def test_a_low_pass_that_is_too_narrow_fails_by_its_size(tmp_path, response, corner_hz, failed):
    pages = [each | {"low_pass_hz": corner_hz} for each in asked(response[0])]
    outcome = brought(tmp_path, *response, pages, dark=False, smooth=1, negative_up=False)
    assert (len(outcome.failed_channels), outcome.undecided_channels) == (failed, ())
    for each in rows(outcome, "5.2.7", point="30 Hz"):
        assert each.value == pytest.approx(deviation(30, corner_hz), abs=1.2)


def test_a_picture_of_another_setting_decides_nothing(tmp_path, response):
    pages = [each | {"low_pass_hz": 35} for each in asked(response[0])]
    outcome = brought(tmp_path, *response, pages)
    assert len(outcome.captures) == len(pages) and not judged(outcome, "5.2.7")


@pytest.mark.exhaustive
def test_sines_behind_no_low_pass_give_no_verdict(tmp_path, response):
    pages = [each | {"low_pass_hz": None} for each in asked(response[0])]
    outcome = brought(tmp_path, *response, pages, dark=False, smooth=1)
    assert outcome.captures and not judged(outcome, "5.2.7")
    assert all("low-pass" in str(each.note) for each in rows(outcome, "5.2.7", point="30 Hz"))


@pytest.mark.parametrize(
    ("pages_hz", "close_hz", "good"),
    [
        (None, None, 0),
        pytest.param(None, 29, 0, marks=pytest.mark.exhaustive),  # The close page shows a fault.
        pytest.param(70, 70, 4, marks=pytest.mark.exhaustive),
    ],
)
def test_a_steep_low_pass_must_be_seen_on_a_square_wave(tmp_path, edges, pages_hz, close_hz, good):
    """At the eighth order, 70 Hz changes a sine of 30 Hz by less than a millionth."""
    *pages, close = asked(edges[0])
    assert close["speed_mm_s"] == 120 and close["sensitivity_uv_mm"] <= 5
    pages = [*(e | {"low_pass_hz": pages_hz} for e in pages), close | {"low_pass_hz": close_hz}]
    outcome = brought(tmp_path, *edges, pages, order=8, smooth=1)
    assert (len(outcome.good_channels), outcome.failed_channels) == (good, ())
    assert bool(outcome.captures) == (not good)


@pytest.mark.exhaustive
@pytest.mark.parametrize(("order", "high_order"), [(1, 1), (2, 2), (4, 1)])
def test_filters_that_run_both_ways_are_taken_for_no_other_setting(
    tmp_path, edges, order, high_order
):
    viewer = {"order": order, "high_order": high_order, "both_ways": True}
    assert brought(tmp_path, *edges, asked(edges[0]), **viewer).good_channels == tuple(FOUR)


@pytest.mark.exhaustive
def test_a_slow_sine_alone_is_placed_by_its_noise(tmp_path, edges):
    """A fourth-order high-pass moves a sine of 1 Hz by 50 ms more than the declared one does."""
    *pages, close = asked(edges[0])
    end = pages[-1]["stop_s"] - 1
    slow = close | {"start_s": end - 3, "stop_s": end}
    outcome = brought(tmp_path, *edges, [slow], high_order=4)
    assert any(
        "measured on these pictures of the screen: 0.png" in str(e.text) for e in outcome.remarks
    )


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("standard", "size"), [("jjg954", (1366, 768)), ("r50.2.087", (1920, 1080))]
)
def test_the_pages_of_edfbrowser_give_a_pass(tmp_path, standard, size):
    only = ["8.4.1.2", "8.4.1.3"] if standard == "r50.2.087" else []
    run, export = recorded(tmp_path / "lab", standard, only, TWENTY_ONE)
    with edfbrowser(tmp_path, export, size) as show:
        paths = [show(tmp_path / f"{n}.png", page) for n, page in enumerate(asked(run))]
    assert eegbench.analyze(run, *paths).good_channels == tuple(TWENTY_ONE)


@pytest.mark.exhaustive
def test_a_setting_that_is_not_listed_is_told_from_a_fault_by_another_picture(tmp_path, response):
    pages = asked(response[0])
    odd = [each | {"low_pass_hz": 20} for each in pages]
    outcome = brought(tmp_path, *response, odd)
    assert outcome.failed_channels == tuple(FOUR)
    assert any("verifier's word" in str(e.text) for e in outcome.remarks if e.kind == "warning")
    (tmp_path / "mixed").mkdir()
    later = pages[-2] | {"start_s": pages[-2]["start_s"] + 4}  # without the step of 30 Hz
    outcome = brought(tmp_path / "mixed", *response, [odd[0], later])
    assert outcome.captures and not outcome.failed_channels
    assert any("Check that the viewer is set" in str(each.note) for each in outcome.results)


@pytest.mark.exhaustive
def test_sparse_samples_on_whole_pixels_keep_their_size(tmp_path):
    run, export = recorded(tmp_path / "lab", "jjg954", ["5.2.7"], keys={"sample_rate": '"200 Hz"'})
    pages = [each | {"sensitivity_uv_mm": 15} for each in asked(run)]
    for each in rows(brought(tmp_path, run, export, pages, smooth=1), "5.2.7", point="30 Hz"):
        assert abs(each.value - deviation(30, rate=200)) < each.uncertainty < 5


@pytest.mark.exhaustive
def test_sparse_samples_that_are_drawn_as_stairs_show_eeg7(tmp_path):
    keys = {"sample_rate": '"200 Hz"'}
    run, export = recorded(tmp_path / "lab", "r50.2.087", ["8.4.1.2", "8.4.1.3"], keys=keys)
    pages = [
        each | {"speed_mm_s": 160} if each["speed_mm_s"] == 120 else each for each in asked(run)
    ]
    outcome = brought(tmp_path, run, export, pages, smooth=1, stairs=True)
    assert outcome.good_channels == tuple(FOUR)
    own = rows(outcome, "8.4.1.2", quantity="eeg7_amplitude", point="1 V, 12 Hz, 1-20")
    assert [each.value for each in own] == pytest.approx([92.17 / 3] * 4, rel=0.02)


@pytest.mark.exhaustive
def test_every_time_constant_is_read_though_an_overload_follows(tmp_path):
    keys = {"time_constants": '["0.1 s", "0.3 s", "1 s"]'}
    run, export = recorded(
        tmp_path / "lab", "jjg954", [], TWENTY_ONE[:8], keys=keys, kind="initial"
    )
    outcome = brought(tmp_path, run, export, asked(run), smooth=1)
    errors = [each for each in outcome.results if each.quantity == "time_constant_error"]
    assert (outcome.verdict, len(errors)) == ("pass", 24)
    assert all(abs(each.value) < each.uncertainty for each in errors)


@pytest.mark.exhaustive
def test_eeg7_passes_behind_the_fir_filters_of_mne(tmp_path):
    """They leave EEG-7 as it is, so it takes the noise to show that they are on."""
    run, export = recorded(tmp_path / "lab", "r50.2.087", ["8.4.1.2", "8.4.1.3"])
    assert brought(tmp_path, run, export, asked(run), fir=True).good_channels == tuple(FOUR)


@pytest.mark.exhaustive
def test_mirrored_traces_are_named_by_their_own_noise(tmp_path):
    """Rounding to whole pixels is alike on every second trace, so it must not name them."""
    keys = {"low_pass": '["70 Hz"]'}
    run, export = recorded(tmp_path / "lab", "r50.2.087", ["8.4.1.2"], TWENTY_ONE, keys=keys)
    outcome = brought(tmp_path, run, export, asked(run), smooth=1, dark=False, negative_up=False)
    assert outcome.good_channels == tuple(TWENTY_ONE)


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    "change", [{"low_pass_hz": None}, {"time_constant_s": 0.318}, {"time_constant_s": None}]
)
def test_a_wider_filter_or_another_time_constant_gives_no_verdict(tmp_path, change):
    """It takes the square waves of the other clauses to show that a filter is off."""
    run, export = recorded(tmp_path / "lab", "jjg954", [], TWENTY_ONE[:8])
    outcome = brought(tmp_path, run, export, [each | change for each in asked(run)])
    assert outcome.captures and (outcome.verdict, outcome.good_channels) == ("incomplete", ())


def test_a_picture_of_another_run_decides_nothing(tmp_path, response):
    other, export = recorded(tmp_path / "other", "jjg954", ["5.2.7"], seed=1)
    outcome = brought(tmp_path, response[0], export, asked(other)[:1])
    assert not judged(outcome, "5.2.7") and still_asked(outcome) == {1, 2, 3, 4, 5}
    assert any("0.png" in str(each.text) for each in outcome.remarks if each.kind == "warning")


@pytest.mark.parametrize(
    ("hertz", "change", "advice"),
    [
        (4, {"sensitivity_uv_mm": 1.5}, "fewer channels"),
        (12, {"speed_mm_s": 45}, "faster sweep"),
    ],
)
def test_a_poor_picture_gives_no_value_and_is_asked_for_again(
    tmp_path, eeg7, hertz, change, advice
):
    # Table 6 has the widest low-pass, and Table 5 the largest wave.
    key = "low_pass_hz" if hertz == 12 else "speed_mm_s"
    page = next(each for each in asked(eeg7[0]) if each[key] == (70 if hertz == 12 else 60))
    outcome = brought(tmp_path, *eeg7, [page | change], smooth=1)
    assert not judged(outcome, "8.4.1.2") and still_asked(outcome) == {1, 2, 3}
    again = next(each for each in outcome.captures if list(each.steps) == page["steps"])
    assert again.sensitivity_uv_mm <= page["sensitivity_uv_mm"]
    assert hertz == 4 or again.speed_mm_s == 2 * page["speed_mm_s"]
    assert any("0.png" in (text := str(e.text)) and advice in text for e in outcome.remarks)


def test_eeg7_on_a_dark_screen_has_the_sizes_of_its_formula(tmp_path, eeg7):
    outcome = brought(tmp_path, *eeg7, asked(eeg7[0]))
    assert outcome.good_channels == tuple(FOUR)
    for points, size_uv in {"0-1": 54.98, "1-4": 44.36, "4-7": 22.49, "1-20": 92.17}.items():
        own = rows(outcome, "8.4.1.2", quantity="eeg7_amplitude", point=f"3 V, 2 Hz, {points}")
        assert [each.value for each in own] == pytest.approx([size_uv] * 4, rel=0.02)


@pytest.mark.exhaustive
def test_a_noisy_channel_gets_pages_of_its_own_and_fails_alone(tmp_path):
    faults = ["noise=6uV@E3"]
    run, export = recorded(tmp_path / "lab", "r50.2.087", ["8.4.1.3"], TWENTY_ONE, faults=faults)
    assert {len(each["channels"]) for each in asked(run)} == {1, 20}
    outcome = brought(tmp_path, run, export, asked(run), dark=False, smooth=1)
    assert (outcome.failed_channels, len(outcome.good_channels)) == (("E3",), 20)


@pytest.mark.exhaustive
def test_only_the_missing_page_of_noise_is_asked_for_again(tmp_path):
    run, export = recorded(tmp_path / "lab", "r50.2.087", ["8.4.1.3"])
    first, missing, *others = asked(run)
    outcome = brought(tmp_path, run, export, [first, *others], smooth=1)
    assert [each.start_s for each in outcome.captures] == [missing["start_s"]]


@pytest.mark.exhaustive
def test_six_abutting_pictures_give_the_minute_of_noise(tmp_path):
    faults = ["noise=6uV@E3"]
    run, export = recorded(tmp_path / "lab", "r50.2.087", ["8.4.1.3"], faults=faults)
    page = asked(run)[0] | {"speed_mm_s": 45, "sensitivity_uv_mm": 0.5, "channels": FOUR}
    starts = range(page["start_s"] - 1, page["start_s"] + 59, 10)
    pages = [page | {"start_s": each, "stop_s": each + 10} for each in starts]
    outcome = brought(tmp_path, run, export, pages, lines=False)
    assert (outcome.failed_channels, outcome.undecided_channels) == (("E3",), ())


@pytest.mark.exhaustive
@pytest.mark.parametrize("screen", ["all", "extremes"])
def test_a_picture_stands_in_for_typing(tmp_path, response, screen):
    run, export = recorded(tmp_path / "lab", "jjg954", ["5.2.7"], screen=screen)
    assert asked(run) == [] and (run / "worksheet.csv").exists()
    assert brought(tmp_path, run, export, asked(response[0])).good_channels == tuple(FOUR)
    assert not (tmp_path / "run" / "worksheet.csv").exists()


@pytest.mark.parametrize(
    ("standard", "channels"),
    [
        ("jjg954", TWENTY_ONE[:8]),
        pytest.param("jjg954", TWENTY_ONE, marks=pytest.mark.exhaustive),
        pytest.param("r50.2.087", TWENTY_ONE, marks=pytest.mark.exhaustive),
    ],
)
def test_a_rehearsal_reaches_its_verdict_by_pictures(tmp_path, capsys, standard, channels):
    given = files(tmp_path, channels, screen='"pictures"')
    plan = planned(capsys, standard, given)
    assert simulate(tmp_path, standard, given).good_channels == tuple(channels)
    assert all(each["highest"] for each in entries(tmp_path, "typed"))  # only windows are typed
    captures = [each for each in entries(tmp_path, "imported") if each["kind"] == "capture"]
    assert len(captures) + len({e["key"] for e in entries(tmp_path, "typed")}) == plan["pictures"]


@pytest.mark.exhaustive
@pytest.mark.parametrize("fault", ["time-constant=-90%@E2", "bandwidth=18Hz@E2", "dead=1@E2"])
def test_one_bad_channel_fails_alone(tmp_path, fault):
    given = files(tmp_path, screen='"pictures"')
    outcome = simulate(tmp_path, "jjg954", given, only=["5.2.7"], faults=[fault])
    assert (outcome.failed_channels, outcome.undecided_channels) == (("E2",), ())
    assert not entries(tmp_path, "typed")


def test_a_picture_of_a_window_is_kept_and_not_traced(tmp_path):
    given = files(tmp_path, FOUR, export_filtered="true", calibrator="false")
    before = simulate(tmp_path, "r50.2.087", given, only=["8.4.1.1", "8.4.1"])
    assert any("no picture of that window" in str(each.text) for each in before.remarks)
    Image.new("RGB", (400, 300), "white").save(window := tmp_path / "impedances.png")
    assert execute(["analyze", str(tmp_path / "run"), "--window", str(window)]) == before.exit_code
    after = eegbench.analyze(tmp_path / "run", windows=[window])
    assert len([*(tmp_path / "run").glob("windows/*/impedances.png")]) == 1
    assert not any("no picture of that window" in str(each.text) for each in after.remarks)
    assert "impedances.png" in (tmp_path / "run" / "report.html").read_text(encoding="utf-8")


def test_a_damaged_picture_is_refused_with_all_that_came_with_it(tmp_path, response):
    run = shutil.copytree(response[0], tmp_path / "run")
    good = capture(tmp_path / "good.png", response[1], asked(run)[0], smooth=1)
    (cut := tmp_path / "cut.png").write_bytes(good.read_bytes()[:2000])
    with pytest.raises(eegbench.InputError, match=r"cut\.png"):
        eegbench.analyze(run, good, cut)
    assert not (run / "captures").exists()


def test_the_console_lists_the_pages_and_takes_them(tmp_path, response):
    run = shutil.copytree(response[0], tmp_path / "runs" / "clinic")
    pages = asked(run)
    picture = capture(tmp_path / "one.png", response[1], pages[0], smooth=1).read_bytes()
    with console(tmp_path / "runs") as client:
        assert client.get("/runs/clinic").text.count("mm/s: E1, E2, E3, E4.") == len(pages)
        client.upload("clinic", {"one.png": picture})
        assert client.get("/runs/clinic").text.count("mm/s: E1, E2, E3, E4.") == len(pages) - 1
        client.upload("clinic", {"window.png": picture}, windows="1")
    assert [each.name for each in run.glob("windows/*/*")] == ["window.png"]
