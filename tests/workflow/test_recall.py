"""A reference is found out of tolerance: finding its runs, trying, correcting and withdrawing."""

import json
import re
import shutil

import pytest

import eegbench
from tests.benches import eut_toml
from tests.documents.reading import text
from tests.workflow import kit
from tests.workflow.kit import CHANNELS, command, contents, pdfs, real_lab, results, toml

ROUTE = '[routes.divider_fine]\ncertificate = "DIV-12"\ndue = 2999-02-01\n'
GENERATOR = '[generator]\ncertificate = "GEN-7"\ndue = 2999-01-01\n'


def verified(desk, serial, gain, out):
    """The limit is 5 %. There is no voltmeter, so the generator is the reference."""
    eut = eut_toml(CHANNELS, serial=f'"{serial}"', spectrum="false")
    with real_lab(desk, eut, faults=[f"gain={gain}@C3"], instruments=["voltmeter=none"]) as bench:
        bench.rack.write_text(
            re.sub(r"(?m)^(certificate|due) =.*\n|  #.*", "", bench.rack.read_text("utf-8")),
            "utf-8",
        )
        bench.edit_rack("[generator]\n", GENERATOR)
        bench.edit_rack("[routes.divider_fine]\n", ROUTE)
        bench.edit_rack("[routes.common_mode]\n", '[routes.common_mode]\ncertificate = "CM-3"\n')
        bench.out = out
        bench.run("monthly")
        eegbench.analyze(out, *bench.export())


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    desk = tmp_path_factory.mktemp("recall")
    made = [("a1", "A", "+0%"), ("b1", "B", "+3.5%"), ("a2", "A", "+8%")]
    with kit.installed(kit.standard()):
        for name, serial, gain in made:
            verified(desk / name, serial, gain, desk / "runs" / name)
    return desk / "runs"


@pytest.fixture
def runs(archive, tmp_path):
    return shutil.copytree(archive, tmp_path / "runs")


@pytest.fixture
def listed(runs, capsys):
    def listing(*options, of="runs"):
        capsys.readouterr()
        assert command(of, runs, *options, "--json") == 0
        found = json.loads(capsys.readouterr().out)[of]
        return {each["folder"] or each["name"].split()[0]: each for each in found}

    return listing


def rack_with(run, old, new):
    stored = (run / "inputs/rack.toml").read_text("utf-8")
    assert old in stored
    return toml(run.parent / "rack.toml", stored.replace(old, new, 1))


@pytest.mark.parametrize(
    ("used", "count"), [("gen-7", 3), ("GEN-", 3), ("DIV-12", 3), ("DIV-1", 0), ("CM-3", 0)]
)
def test_a_reference_is_found_by_its_certificate_if_it_was_used(runs, listed, used, count):
    older = results(runs / "b1")
    del older["routes"]  # as an earlier release wrote it
    (runs / "b1/results.json").write_text(json.dumps(older), encoding="utf-8")
    assert len(listed("--used", used)) == count


def test_by_model_serial_and_period(runs, listed):
    generator, day = results(runs / "a1")["instruments"][0], results(runs / "a1")["started"][:10]
    assert (
        len(listed("--used", generator["model"])) == len(listed("--used", generator["serial"])) == 3
    )
    assert "a1" in listed("--since", day, "--until", day)
    assert listed("--until", "2001-01-01") == listed("--since", "2999-01-01") == {}
    assert command("runs", runs, "--since", "2031-01-02", "--until", "2031-01-01") == 2


def test_a_trial_says_what_the_amendment_then_does(runs, listed):
    """If the generator gave 3 % less than it showed, +3.5 % was really 1.035 / 0.97 = +6.7 %."""
    before = contents(runs)
    tried = listed("--used", "GEN-7", "--trial", "generator.correction=-3 %")
    found = {
        name: (each["trial"]["verdict"], each["trial"]["changes"]) for name, each in tried.items()
    }
    assert found == {"a1": ("pass", False), "b1": ("fail", True), "a2": ("fail", False)}
    assert contents(runs) == before
    run = runs / "b1"
    was = next(each.value for each in eegbench.load(run).results if each.channel == "C3")
    rack = rack_with(run, "[generator]\n", '[generator]\ncorrection = "-3 %"\n')
    assert command("amend", run, "--reason", "Recall 4", "--rack", rack) == 1
    now = next(each.value for each in eegbench.load(run).results if each.channel == "C3")
    assert 100 + now == pytest.approx((100 + was) / 0.97)
    shown = text(run / "notice.pdf")
    assert all(each in shown for each in ("generator.correction", "Recall 4", "have changed"))
    assert command("audit", run) == 0


@pytest.mark.parametrize("trial", ["correction=1 %", "generator.correction=abc", "meter.due=1"])
def test_a_trial_that_cannot_be_made_is_refused(runs, trial):
    assert command("runs", runs, "--trial", trial) == 2


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("[generator]\n", "[generator]\nchannel = 2\n", "generator.channel"),
        ("[lab]\n", '[lab]\ndecision_rule = "guard-band"\n', "lab.decision_rule"),
        ("[lab]\n", '[voltmeter]\ndriver = "keysight-34465"\nport = "COM9"\n[lab]\n', "voltmeter"),
    ],
)
def test_what_was_connected_cannot_be_amended(runs, capsys, old, new, named):
    run = runs / "a1"
    before = contents(run)
    assert command("amend", run, "--reason", "R", "--rack", rack_with(run, old, new)) == 2
    assert named in capsys.readouterr().err and contents(run) == before


def test_a_withdrawal_is_final_and_needs_no_standard(runs, listed):
    run = runs / "b1"
    before, rows = contents(run), results(run)["results"]
    kit.install(None)
    assert command("withdraw", run, "--reason", "GEN-7 was out of tolerance") == 0
    after = contents(run)
    assert command("withdraw", run, "--reason", "Again") == command("report", run) == 0
    assert (contents(run), command("audit", run), results(run)["results"]) == (after, 0, rows)
    assert before["certificate.pdf"] in contents(run / "superseded").values()
    assert "GEN-7 was out of tolerance" in text(run / "report.pdf")
    kit.install(kit.standard())
    assert command("audit", run) == command("reevaluate", run, "--reason", "New release") == 0
    (block,) = results(run)["certificate_blocks"]
    assert "withdrawn" in block and results(run)["valid_until"] is None
    assert (pdfs(run), listed()["b1"]["state"]) == (["report.pdf"], "withdrawn")
    assert command("approve", run, "--by", "R") == 2
    assert command("export", run, "--as", "dcc", "--out", runs / "dcc.xml") == 2


def test_a_decision_names_the_evaluation_that_was_seen(runs, listed):
    run = runs / "b1"
    seen, number = eegbench.load(run).evaluation, listed()["b1"]["certificate_number"]
    eut = toml(runs / "eut.toml", eut_toml(CHANNELS, serial='"Z-9"', spectrum="false"))
    now = eegbench.amend(run, "Misread", eut=eut, evaluation=seen).evaluation
    before = contents(run)
    for given in (("approve", "--by", "R"), ("withdraw", "--reason", "R")):
        assert command(given[0], run, *given[1:], "--evaluation", seen) == 2
    with pytest.raises(eegbench.InputError):
        eegbench.amend(run, "Back", eut=run / "inputs/eut.toml", evaluation=seen)
    assert contents(run) == before
    assert eegbench.approve(run, "R", evaluation=now).evaluation == now
    shown = " ".join(text(run / "certificate.pdf").split())
    assert all(each in shown for each in ("B → Z-9", "Misread", "results are unchanged"))
    assert list(listed("--find", number)) == ["b1"]
    assert listed()["b1"]["former_serials"] == ["B"]


def test_a_later_failure_overrides_a_certificate(runs, listed):
    assert [(name, each["state"]) for name, each in listed().items()] == [
        ("a2", "valid"),
        ("b1", "valid"),
        ("a1", "failed later"),
    ]
    assert list(listed("--latest")) == ["a2", "b1"]
    assert list(listed("--latest", "--due-before", "2998-01-01")) == ["b1"]
    due = {name: each["due"] for name, each in listed(of="due").items()}
    until = results(runs / "b1")["valid_until"]
    references = {"generator": "2999-01-01", "routes.divider_fine": "2999-02-01"}
    assert list(due.items()) == list(({"a2": None, "b1": until} | references).items())
    rack = rack_with(runs / "a1", "2999-02-01", "2001-01-01")
    assert list(listed("--rack", rack, "--before", until, of="due")) == [
        "a2",
        "routes.divider_fine",
    ]


def test_an_unreadable_run_is_never_left_out_in_silence(runs, listed, capsys):
    (runs / "a1/results.json").write_bytes(b'{"format": 1, "ver')
    assert listed()["a1"]["verdict"] == "unreadable"
    assert command("runs", runs, "--used", "GEN-7") == 0
    assert "a1" in capsys.readouterr().err


def test_the_history_shows_the_drift_of_one_instrument(runs, tmp_path):
    assert command("history", runs / "a1", "--out", tmp_path / "history.pdf") == 0
    shown = text(tmp_path / "history.pdf")
    named = [results(runs / each)["run_id"] in shown for each in ("a1", "a2", "b1")]
    worst = max(each["value"] or 0 for each in results(runs / "a2")["results"])
    assert named == [True, True, False] and f"+{worst:.1f}" in shown
    assert worst == pytest.approx(8, abs=1.5)


def repaired(desk, after, work, serial="A"):
    with real_lab(desk, eut_toml(CHANNELS, serial=f'"{serial}"', spectrum="false")) as bench:
        files = {"rack": bench.rack, "eut": bench.eut, "operator": bench.person}
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("eegbench.workflow.run.runs.RealClock", lambda: bench.clock)
            eegbench.run("monthly", bench.out, **files, after=after, repair=work)
        eegbench.analyze(bench.out, *bench.export())


def test_the_documents_after_a_repair_show_both_runs(runs, tmp_path):
    found = results(runs / "a2")
    repaired(tmp_path / "desk", runs / "a2", "Replaced R12 <b>")
    shutil.rmtree(runs)
    run = tmp_path / "desk" / "run"
    assert command("reevaluate", run, "--reason", "R") == command("audit", run) == 0
    left = results(run)
    assert (left["after"]["run_id"], left["after"]["verdict"]) == (found["run_id"], "fail")
    was, now = (
        next(r["value"] for r in e["results"] if r["channel"] == "C3") for e in (found, left)
    )
    assert (was, now) == (pytest.approx(8, abs=1.5), pytest.approx(0, abs=1.5))
    for name in ("report.pdf", "certificate.pdf"):
        shown = " ".join(text(run / name).split())
        assert all(
            e in shown
            for e in (
                "As found",
                "As left",
                "Replaced R12 <b>",
                "Failed channels: C3",
                found["run_id"],
            )
        )
        assert re.search(rf"{was:.1f} %.{{0,60}}{abs(now):.2f} %", shown)
    assert "As left" in (run / "report.html").read_text("utf-8")


@pytest.mark.parametrize(("serial", "work"), [("B", "New lead"), ("A", " ")])
def test_a_repair_needs_the_same_instrument_and_its_description(runs, tmp_path, serial, work):
    with pytest.raises(eegbench.InputError):
        repaired(tmp_path / "desk", runs / "a2", work, serial=serial)
    assert not (tmp_path / "desk" / "run").exists()


def test_an_overdue_route_blocks_a_certificate_only_if_it_was_used(runs):
    run = runs / "b1"
    unused = rack_with(run, "[routes.common_mode]\n", "[routes.common_mode]\ndue = 2001-01-01\n")
    assert eegbench.amend(run, "R", rack=unused).certificate_blocks == ()
    (block,) = eegbench.amend(
        run, "R", rack=rack_with(run, "2999-02", "2001-02")
    ).certificate_blocks
    assert "routes.divider_fine" in str(block)


def test_resume_names_amend_for_a_changed_calibration(runs, capsys):
    rack = rack_with(runs / "b1", "[generator]\n", '[generator]\ncorrection = "1 %"\n')
    assert command("resume", runs / "b1", "--rack", rack) == 2
    assert "eegbench amend" in capsys.readouterr().err
