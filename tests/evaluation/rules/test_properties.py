"""Over EUTs drawn at random: a fault-free one never fails, and a fault is never reported good.

Each case is a seed. Most cases of each batch must get a verdict, or deciding nothing would pass.
"""

import random
import tomllib
from dataclasses import replace

import pytest

import eegbench
from eegbench.inputs import routes
from eegbench.planning.bundle import InputFile
from eegbench.planning.schedule import Record
from eegbench.workflow.run.order import Order
from eegbench_simulators.rack.bench import BoxAndEut
from eegbench_simulators.simulator import SIMULATOR
from tests.evaluation.rules import random_euts
from tests.evaluation.rules.random_euts import STANDARDS, faults_for, sound_case

QUICK, ALL = 8, 200
SHORT = {"5.3.2", "5.3.4", "5.3.5", "5.3.7", "5.3.11", "5.3.12", "5.4", "8.4.1.2"}
WHOLE = 8  # one long case in so many runs every clause


BATCHES = [
    range(QUICK),
    *(pytest.param(range(n, n + 48), marks=pytest.mark.exhaustive) for n in range(QUICK, ALL, 48)),
]


def verdicts_of(case, seeds, folder, *arguments):
    for seed in seeds:
        (folder / str(seed)).mkdir()
    return [case(folder / str(seed), seed, *arguments) for seed in seeds]


@pytest.mark.parametrize("seeds", BATCHES, ids=str)
def test_a_fault_free_eut_never_fails_and_mostly_passes(tmp_path, seeds):
    verdicts = verdicts_of(fault_free, seeds, tmp_path)
    assert verdicts.count("pass") >= 0.75 * len(verdicts)


@pytest.mark.parametrize("seeds", BATCHES, ids=str)
def test_a_fault_of_the_eut_or_the_rack_is_never_reported_good(tmp_path, seeds):
    found = [each for each in verdicts_of(faulty, seeds, tmp_path) if each is not None]
    assert sum(found) >= 0.85 * len(found) > 0


@pytest.mark.exhaustive
@pytest.mark.parametrize("kind", ["initial", "subsequent"])
@pytest.mark.parametrize("seed", range(STANDARDS.index("r50.2.087"), ALL, len(STANDARDS)))
def test_no_verdict_is_foretold_and_each_way_gives_one(tmp_path, monkeypatch, seed, kind):
    """With the filter correction, only a pen recorder's slow paper may leave EEG-7 undecided."""
    usual, case = type(SIMULATOR).rack_toml, drawn(seed, "sound")[1]
    case.kind, case.only = kind, ("8.4.1.2", "8.4.1.4")[: 1 + (kind == "initial")]

    def tried(name, clinic=(), lab=()):
        own = replace(case, keys=case.keys | {f"clinic.{key}": clinic[key] for key in clinic})
        table = "[lab]\nfilter_correction = true" if lab else "[lab]"
        monkeypatch.setattr(
            type(SIMULATOR), "rack_toml", lambda *a: usual(*a).replace("[lab]", table)
        )
        (tmp_path / name).mkdir()
        outcome = verify(own, tmp_path / name, seed, name)
        eut = InputFile.read(tmp_path / name / "eut.toml")
        programme = Order(case.standard, kind, case.only, eut=eut, simulate=True).plan.programme
        assert not failures(outcome) and (outcome.verdict == "pass" or programme.forewarning)
        return programme

    for number, way in enumerate(tried("as-drawn").ways):
        assert not tried(f"way-{number}", **tomllib.loads(way.toml)).forewarning
    assert not tried("corrected", lab=True).forewarning or case.keys.get("type") == "pen"


def drawn(seed, purpose):
    draw = random.Random(f"{purpose}/{seed}")
    return draw, sound_case(draw, STANDARDS[seed % len(STANDARDS)])


def choose_readout(case, seed):
    """Scanned pages and live streams are slow to simulate, so they get clauses with few steps."""
    short = case.only and SHORT.issuperset(case.only)
    if case.keys.get("type") == "pen" and short and seed >= QUICK and seed % 5 == 0:
        case.keys |= {"readout": "chart", "channels": case.keys["channels"][:8]}
    elif case.keys["readout"] == "lsl" and case.standard in STANDARDS[1:3] and not short:
        case.keys["readout"] = "export"


def verify(case, folder, seed, label):
    (folder / "eut.toml").write_text(case.toml, encoding="utf-8")
    story = f"{case.standard} {case.kind} {case.only} {case.faults} {case.instruments}\n{case.toml}"
    print(f"\n{story}")
    outcome = eegbench.simulate(
        case.standard,
        folder / "run",
        kind=case.kind,
        only=case.only,
        faults=case.faults,
        seed=seed,
        eut=folder / "eut.toml",
        instruments=case.instruments,
        documents=False,
    )
    print(f"case {label} {case.standard} {outcome.verdict}: {outcome.reason}")
    return outcome


def failures(outcome):
    rows = (each for each in outcome.results if each.verdict == "fail")
    return {(row.clause, row.point): (row.channel, row.value, str(row.note)) for row in rows}


def fault_free(tmp_path, seed):
    draw, case = drawn(seed, "sound")
    if seed >= QUICK and draw.randrange(WHOLE if case.standard != "jjg954" else 2) == 0:
        case.kind = draw.choice(["initial", "subsequent"])
    else:
        case.only = tuple({clause for _, clause in draw.sample(faults_for(case), 2)})
    choose_readout(case, seed)
    label = "sound"
    if case.keys["readout"] == "export" and draw.random() < 0.25:
        case.faults.append(draw.choice(random_euts.HINDRANCES))
        label = "hindered"
    outcome = verify(case, tmp_path, seed, label)
    assert not failures(outcome)
    assert outcome.verdict in ("pass", "incomplete"), outcome.reason
    return outcome.verdict


def faulty(tmp_path, seed):
    """Whether the faulty channel was failed, or None where the fault was the rack's."""
    draw, case = drawn(seed, "faulty")
    fault, clause = draw.choice(faults_for(case))
    case.only = (clause,)
    choose_readout(case, seed)
    if seed // len(STANDARDS) % 2 and (used := relayed_routes(case, tmp_path)):
        dead, wire = draw.choice(used), BoxAndEut.wire
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(BoxAndEut, "wire", lambda box, on, *at: wire(box, {*on} - {dead}, *at))
            outcome = verify(case, tmp_path, seed, f"route:{dead}")
        assert outcome.verdict in ("error", "incomplete"), failures(outcome)
        return None
    channel = draw.choice(case.keys["channels"][1:])
    shared = fault.startswith(random_euts.SHARED_BY_ALL_CHANNELS)
    case.faults.append(fault if shared else f"{fault}@{channel}")
    outcome = verify(case, tmp_path, seed, f"fault:{fault}")
    assert channel in (*outcome.failed_channels, *outcome.undecided_channels) or (
        outcome.verdict == "incomplete"
    )
    return channel in outcome.failed_channels


def relayed_routes(case, folder):
    """That the steps of the case's results take to the EUT.

    A short that is not switched is left out: with no relay closed, this box shorts the inputs.
    """
    (folder / "eut.toml").write_text(case.toml, encoding="utf-8")
    eut, outfit = InputFile.read(folder / "eut.toml"), tuple(case.instruments)
    order = Order(case.standard, only=case.only, eut=eut, simulate=True, instruments=outfit)
    used, read = set(), {r.step for _, check in order.plan.programme.checks for r in check.reads}
    for each in order.plan.actions:
        step = each.numbered.step if isinstance(each, Record) else None
        if step in read and step.settings.mode != "calibrator":
            used |= set(each.drive.routes) - (set() if each.switched else {routes.SHORTED})
    relayed = {name for name, route in order.bundle.rack.routes.items() if route.close}
    return sorted(used & relayed - {routes.METER_OUTPUT})
