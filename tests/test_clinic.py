"""The commonest job: one generator, no relays, and an EEG whose export is raw."""

import csv
import json
import re
from dataclasses import replace

import pytest

import eegbench
from eegbench.ui.cli.main import execute
from eegbench_sequences import measurands
from eegbench_simulators.rack.rig import Rig
from tests.benches import eut_toml, lab, rows

RACK = """
[lab]
name = "A travelling verifier"
filter_correction = {corrected}
[generator]
driver = "{driver}"
{address}
[routes.divider]
ratio = 1000.2
"""
CLINIC = {
    "export_filtered": "false",
    "sample_rate": '"500 Hz"',
    "time_constants": '["0.5 Hz", "1 s"]',
    "low_pass": '["35 Hz", "70 Hz"]',
    "spectrum": "false",
    "calibrator": '["100 µV"]',
    "calibrator_shape": '"sine"',
    "calibrator_frequency": '"5 Hz"',
    "ohmmeter": "true",
    "evoked": "false",
}
EIGHT = [f"E{number}" for number in range(1, 9)]
TWENTY_ONE = [f"E{number}" for number in range(1, 22)]


def files(folder, channels=EIGHT, *, corrected=True, driver="rigol-dg1000z", **keys):
    address = "" if driver == "manual" else 'resource = "USB0::1::2::3::INSTR"'
    rack = RACK.format(corrected=str(corrected).lower(), driver=driver, address=address)
    (folder / "rack.toml").write_text(rack, encoding="utf-8")
    (folder / "eut.toml").write_text(eut_toml(channels, **CLINIC | keys), encoding="utf-8")
    return {"rack": folder / "rack.toml", "eut": folder / "eut.toml"}


def planned(capsys, standard, given, *options):
    paths = [part for key, path in given.items() for part in (f"--{key}", str(path))]
    assert execute(["plan", standard, "--kind", "subsequent", "--json", *paths, *options]) == 0
    return json.loads(capsys.readouterr().out)


def simulate(folder, standard, given, **options):
    options = {"kind": "subsequent", "documents": False, **given, **options}
    return eegbench.simulate(standard, folder / "run", **options)


def entries(folder, *types):
    lines = (folder / "run" / "journal.jsonl").read_text(encoding="utf-8").splitlines()
    return [e for line in lines if (e := json.loads(line)["entry"])["type"] in types]


@pytest.mark.parametrize(
    ("standard", "screen", "values", "stops", "minutes"),
    [
        ("jjg954", "pictures", 0, 3, 15),
        ("jjg954", "extremes", 12, 3, 15),
        ("r50.2.087", "pictures", 10, 5, 20),
        ("r50.2.087", "extremes", 80, 5, 20),
    ],
)
def test_the_work_is_little(tmp_path, capsys, standard, screen, values, stops, minutes):
    plan = planned(capsys, standard, files(tmp_path, TWENTY_ONE, screen=f'"{screen}"'))
    assert plan["operator_values"] <= values and plan["operator_stops"] <= stops
    assert plan["operator_minutes"] + plan["bench_seconds"] / 60 <= minutes
    assert plan["no_verdict"] is None


def test_windows_and_the_calibrator_on_pages_take_little_work_too(tmp_path, capsys):
    analyser = planned(capsys, "r50.2.087", {}, "--simulate", "--kind", "initial")
    assert analyser["operator_values"] < 100
    assert execute(["init", str(tmp_path), "--eut", "pen"]) == 0
    with (tmp_path / "eut.toml").open("a", encoding="utf-8") as file:
        file.write('readout = "chart"\n')
    capsys.readouterr()
    for kind, stops in (("subsequent", 30), ("initial", 52)):
        plan = planned(
            capsys, "oiml-r89", {"eut": tmp_path / "eut.toml"}, "--simulate", "--kind", kind
        )
        assert plan["operator_stops"] <= stops


@pytest.mark.parametrize(
    ("standard", "only", "keys"),
    [
        ("jjg954", "5.2", {}),
        ("jjg954", "5.2", {"driver": "manual", "export_filtered": "true"}),
        ("r50.2.087", "8.4.1", {"evoked": '["p300"]', "export_filtered": "true"}),
        ("r50.2.087", "8.4.2", {"evoked": '["vep_flash"]'}),
        ("oiml-r89", "5.3.11", {"type": '"pen"', "export_filtered": "true"}),
    ],
)
def test_the_plan_counts_every_prompt(tmp_path, capsys, standard, only, keys):
    given = files(tmp_path, EIGHT[:5], **keys)
    plan = planned(capsys, standard, given, "--only", only)
    simulate(tmp_path, standard, given, only=[only])
    assert len(entries(tmp_path, "answered", "typed")) == plan["operator_prompts"]


@pytest.mark.parametrize("standard", ["jjg954", "r50.2.087"])
def test_two_channels_stand_for_all(tmp_path, capsys, standard):
    given = files(tmp_path, screen='"extremes"')
    plan = planned(capsys, standard, given)
    assert simulate(tmp_path, standard, given).good_channels == tuple(EIGHT)
    typed = [len(each["values"]) for each in entries(tmp_path, "typed") if not each["highest"]]
    window = 4 * (standard == "r50.2.087")  # the lowest and highest impedance, and two ears
    assert set(typed) <= {2, 4}  # with the polarity reversed, two more stand for the rest
    assert sum(typed) + window == plan["operator_values"]


@pytest.mark.parametrize(("standard", "clause"), [("jjg954", "5.2.7"), ("r50.2.087", "8.4.1.2")])
def test_a_bad_channel_is_one_of_the_two(tmp_path, standard, clause):
    given, faults = files(tmp_path, screen='"extremes"'), ["bandwidth=18Hz@E5"]
    outcome = simulate(tmp_path, standard, given, only=[clause], faults=faults)
    assert (outcome.failed_channels, outcome.undecided_channels) == (("E5",), ())


@pytest.mark.exhaustive
@pytest.mark.parametrize("standard", ["jjg954", "r50.2.087"])
def test_a_coarse_converter_does_not_make_the_other_channels_look_padded(tmp_path, standard):
    given = files(tmp_path, screen='"extremes"')
    outcome = simulate(tmp_path, standard, given, faults=["step=0.2uV"])
    assert outcome.good_channels == tuple(EIGHT)
    assert all(
        len(each["values"]) <= 4 for each in entries(tmp_path, "typed") if not each["highest"]
    )


def test_if_the_two_disagree_about_the_filter_every_channel_is_read(tmp_path):
    """The time constant is the display's alone, so no export shows that one channel's is wrong."""
    given = files(tmp_path, EIGHT[:4], screen='"extremes"')
    faults = ["gain=+2%@E2", "time-constant=-90%@E2"]
    outcome = simulate(tmp_path, "jjg954", given, only=["5.2.7"], faults=faults)
    assert outcome.failed_channels == ("E2",)
    (step, _) = rows(outcome, "5.2.7", point="1 Hz")[0].steps
    key = next(each["key"] for each in entries(tmp_path, "recorded") if each["number"] == step)
    typed = [each for each in entries(tmp_path, "typed") if each["key"] == key]
    assert len(typed[0]["values"]) == 2
    assert {name for each in typed for name in each["values"]} == set(EIGHT[:4])


def test_for_later_everything_is_applied_in_one_go_and_found_again(tmp_path):
    with lab(tmp_path, eut_toml(EIGHT, **CLINIC)) as bench:
        bench.verify(kind="subsequent", later=True)
    keys = [each.key for each in bench.person.prompts]
    assert (keys.count("settings"), keys[-1]) == (1, "stop_recording")
    sheet = (bench.out / "worksheet.csv").read_text(encoding="utf-8-sig").splitlines()
    wanted = [each for each in csv.reader(sheet) if "sine_amplitude" in each]
    assert len(wanted) == 5 and all("export 1" in each[2] for each in wanted)


FINE_TAP = "[routes.divider_fine]\nratio = 10000\n"


def with_tap(given, tap):
    with given["rack"].open("a", encoding="utf-8") as rack:
        rack.write(tap)
    return given


@pytest.mark.parametrize("kind", ["initial", "subsequent"])
def test_a_second_tap_costs_no_change_of_cable(tmp_path, capsys, kind):
    given = files(tmp_path, screen='"extremes"')
    one = planned(capsys, "jjg954", given, "--kind", kind)
    two = planned(capsys, "jjg954", with_tap(given, FINE_TAP), "--kind", kind)
    assert two["operator_stops"] == one["operator_stops"]
    (by_hand,) = (each for each in two["warnings"] if "by hand" in each)
    assert "divider_fine" in by_hand and "divider," not in by_hand


@pytest.mark.parametrize(("second_tap", "decibels"), [("", 60), (FINE_TAP, 80)])
def test_a_missed_change_of_cable_costs_only_its_step(tmp_path, second_tap, decibels):
    """The rejection reads as the ratio of the tap that was left in, which may even pass."""
    given = with_tap(files(tmp_path, export_filtered="true", driver="keysight-33500"), second_tap)
    outcome = simulate(tmp_path, "jjg954", given, faults=["missed-wiring=common_mode"])
    assert (outcome.exit_code, outcome.failed_channels) == (4, ())
    assert rows(outcome, "5.2.11")[0].value == pytest.approx(decibels, abs=0.3)
    before = len(entries(tmp_path, "recorded"))
    assert eegbench.resume(tmp_path / "run", documents=False).verdict == "pass"
    assert len(entries(tmp_path, "recorded")) == before + 1


def test_a_missed_return_from_common_mode_costs_only_the_lost_steps(tmp_path, monkeypatch):
    """With one tap, the sync markers after it go in as common mode, and no channel shows them."""
    wire, asked = Rig.wire_by_hand, []

    def forgetful(rig, routes):
        asked.append(routes)
        if asked[-2:-1] != [("common_mode",)]:
            wire(rig, routes)

    given = files(tmp_path, EIGHT[:3], export_filtered="true")
    with monkeypatch.context() as patch:
        patch.setattr(Rig, "wire_by_hand", forgetful)
        outcome = simulate(tmp_path, "jjg954", given, kind="subsequent")
    before = len(entries(tmp_path, "recorded"))
    assert outcome.verdict == "incomplete" and 0 < len(outcome.missing) < before
    assert eegbench.resume(tmp_path / "run", documents=False).good_channels == tuple(EIGHT[:3])
    assert len(entries(tmp_path, "recorded")) == before + len(outcome.missing)


@pytest.mark.parametrize(
    ("standard", "clause", "route", "steps"),
    [("oiml-r89", "5.3.16", "resistor_20k", 3), ("jjg954", "5.2.12", "polarization", 2)],
)
def test_a_part_that_was_not_put_in_is_wired_again(tmp_path, standard, clause, route, steps):
    given = files(tmp_path, EIGHT[:3], export_filtered="true")
    options = {"kind": "initial", "only": [clause], "faults": [f"missed-wiring={route}"]}
    outcome = simulate(tmp_path, standard, given, **options)
    assert outcome.verdict in ("incomplete", "error") and "stuck" not in str(outcome.reason)
    before = len(entries(tmp_path, "recorded"))
    assert eegbench.resume(tmp_path / "run", documents=False).good_channels == tuple(EIGHT[:3])
    assert len(entries(tmp_path, "recorded")) == before + steps


@pytest.mark.parametrize(
    ("speed", "tables"), [(30, ["table_4"]), (60, ["table_4", "table_5"]), (120, None)]
)
def test_paper_too_slow_for_a_magnifier_is_told_first(tmp_path, capsys, speed, tables):
    """0.1 mm is 0.8, 1.7 or 3.3 ms. Table 6 allows ±0.7 ms, and Table 5 ±2 ms."""
    given = files(tmp_path, EIGHT[:2], type='"pen"', speeds=f'["{speed} mm/s"]')
    plan = planned(capsys, "r50.2.087", given, "--only", "8.4.1.2")
    ways = [each["toml"] for each in plan["ways_to_a_verdict"]]
    assert ways == ([f"clinic.modes = {json.dumps(tables)}\n"] if tables else [])
    assert ("magnifier" in (plan["no_verdict"] or "")) == bool(tables)
    with given["eut"].open("a", encoding="utf-8") as eut:
        eut.write("\n" + "".join(ways))
    assert simulate(tmp_path, "r50.2.087", given, only=["8.4.1.2"]).verdict == "pass"


def test_a_generator_that_is_set_by_hand_changes_its_shape_once(tmp_path, capsys):
    plan = planned(capsys, "jjg954", files(tmp_path, driver="manual", screen='"extremes"'))
    shapes = [
        each["description"].split()[0] for each in plan["steps"] if each["routes"] == ["divider"]
    ]
    assert shapes == sorted(shapes)


def test_the_plan_names_each_step_that_cannot_be_found_without_its_time(tmp_path, capsys):
    given = files(tmp_path, EIGHT[:2], driver="manual", screen='"extremes"')
    (warning,) = (w for w in planned(capsys, "jjg954", given)["warnings"] if "Note the time" in w)
    missing = {str(each.number) for each in simulate(tmp_path, "jjg954", given).missing}
    assert missing and missing <= set(re.findall(r"\d+", warning))


def test_a_guard_band_on_a_ruler_is_told_first(tmp_path, capsys):
    given = files(tmp_path, type='"pen"', low_pass='["70 Hz", "off"]')
    assert planned(capsys, "oiml-r89", given, "--only", "5.3.6")["no_verdict"] is None
    rack = given["rack"].read_text(encoding="utf-8")
    given["rack"].write_text(rack.replace("[lab]", '[lab]\ndecision_rule = "guard-band"'), "utf-8")
    assert "guard band" in planned(capsys, "oiml-r89", given, "--only", "5.3.6")["no_verdict"]


def test_each_way_that_the_plan_offers_gives_a_verdict(tmp_path, capsys):
    given = files(tmp_path, EIGHT[:2], corrected=False, export_filtered="true")
    plan = planned(capsys, "r50.2.087", given)
    assert plan["no_verdict"] and len(plan["ways_to_a_verdict"]) == 2
    for reply, verdict in (("1", "pass"), ("2", "pass"), ("no", "incomplete")):
        with lab(tmp_path / reply, given["eut"].read_text(encoding="utf-8")) as bench:
            bench.person.meddle = lambda p, a, r=reply: eegbench.Answer(r) if p.key == "way" else a
            outcome = bench.verify("r50.2.087", kind="subsequent", only=["8.4.1.2"])
        assert (bench.person.prompts[0].key, outcome.verdict) == ("way", verdict)
        assert eegbench.audit(bench.out).mismatches == ()


@pytest.mark.parametrize(
    ("summary", "asked", "value", "failed"),
    [("21.5..23,4 0.1 0.1", 1, 23.4, ()), ("21.5..27.1 0.1 0.1", 2, 22.0, ("E3",))],
)
def test_a_window_takes_its_lowest_and_highest_values(tmp_path, summary, asked, value, failed):
    def sum_up(prompt, answer):
        if prompt.key != "reading" or prompt.subject.measurand != measurands.RESISTANCE:
            return answer
        return replace(answer, text=summary if prompt.subject.listed else "22 22 27.1 22")

    with lab(tmp_path, eut_toml(EIGHT[:4], **CLINIC | {"calibrator": "false"})) as bench:
        bench.person.meddle = sum_up
        outcome = bench.run("r50.2.087", only=["8.4.1"], kind="subsequent", later=False).outcome
    windows = [p for p in bench.person.prompts if p.key == "reading" and p.unit == "kΩ"]
    assert len(windows) == asked
    assert rows(outcome, "8.4.1", channel="E1")[0].value == pytest.approx(value)
    assert (
        tuple(each.channel for each in rows(outcome, "8.4.1") if each.verdict != "pass") == failed
    )


def test_the_starter_of_an_analyser_claims_nothing_of_the_clinic(tmp_path, capsys):
    assert execute(["init", str(tmp_path), "--eut", "analyser"]) == 0
    capsys.readouterr()
    assert planned(capsys, "r50.2.087", {"eut": tmp_path / "eut.toml"}, "--simulate")["no_verdict"]
