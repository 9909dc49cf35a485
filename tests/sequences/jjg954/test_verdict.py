import pytest

import eegbench
from eegbench.running.prompts import Answer
from tests.benches import CHANNELS, eut_toml, lab, remarks

TABLE_2 = {
    "initial": [f"5.2.{n}" for n in (2, 4, 5, 6, 7, 8, 9, 10, 11, 12)],
    "subsequent": ["5.2.2", "5.2.4", "5.2.5", "5.2.7", "5.2.11"],
    "in-use": ["5.2.2", "5.2.4", "5.2.5"],
}


@pytest.mark.parametrize("kind", TABLE_2)
def test_a_fault_free_eut_passes_the_clauses_of_its_kind(tmp_path, kind):
    outcome = eegbench.simulate("jjg954", tmp_path / "run", kind=kind, documents=False)
    assert (outcome.verdict, outcome.failed_channels) == ("pass", ())
    assert list(dict.fromkeys(each.clause for each in outcome.results)) == TABLE_2[kind]
    assert {each.verdict for each in outcome.results} == {"pass"}


@pytest.mark.exhaustive
@pytest.mark.parametrize("seed", range(1, 21))
def test_a_sound_eut_passes_on_every_seed(tmp_path, seed):
    outcome = eegbench.simulate("jjg954", tmp_path / "run", seed=seed, documents=False)
    assert {each.verdict for each in outcome.results} == {"pass"}


@pytest.mark.parametrize(
    ("spectrum", "bad", "verdict"),
    [("false", 8, "pass"), ("false", 9, "fail"), ("true", 2, "pass"), ("true", 3, "fail")],
)
def test_eight_good_channels_are_needed_or_fourteen_for_a_mapper(tmp_path, spectrum, bad, verdict):
    fault = f"gain=+15%@{','.join(CHANNELS[:bad])}"
    with lab(tmp_path, eut_toml(spectrum=spectrum), faults=[fault]) as bench:
        outcome = bench.verify(kind="in-use")
    assert (outcome.verdict, list(outcome.failed_channels)) == (verdict, CHANNELS[:bad])


def test_a_failed_inspection_fails_the_eut_whatever_its_channels_do(tmp_path):
    with lab(tmp_path) as bench:
        bench.person.meddle = lambda p, a: Answer("fail") if p.key.startswith("inspection") else a
        outcome = bench.verify(kind="in-use")
    assert (outcome.verdict, outcome.failed_channels) == ("fail", ())


@pytest.mark.parametrize(
    ("key", "inside", "outside"),
    [
        ("temperature", "30", "30.1"),
        ("temperature", "10", "9,9 °C"),
        ("humidity", "79.9", "80"),
        ("mains_voltage", "231", "231.5"),
        ("mains_frequency", "49", "48.9"),
    ],
)
def test_nothing_is_applied_until_the_conditions_are_met(tmp_path, key, inside, outside):
    replies = [inside, outside]
    with lab(tmp_path) as bench:
        bench.person.meddle = lambda p, a: Answer(replies.pop()) if p.key.endswith(key) else a
        first = bench.run(only=["5.2.5"])
        assert (first.outcome.verdict, first.folder.history.attempts) == ("incomplete", {})
        assert "conditions" in str(first.outcome.reason)
        assert bench.resume().outcome.finished


def test_an_inverted_channel_passes_with_a_note(tmp_path):
    with lab(tmp_path, faults=["inverted=1@Fp1"]) as bench:
        outcome = bench.verify(kind="subsequent")
    assert (outcome.verdict, outcome.failed_channels) == ("pass", ())
    assert "polarity of Fp1" in remarks(outcome)


def test_the_same_seed_gives_the_same_results(tmp_path):
    first, again, other = (
        eegbench.simulate("jjg954", tmp_path / name, kind="in-use", seed=seed, documents=False)
        for name, seed in (("a", 3), ("b", 3), ("c", 4))
    )
    assert first.results == again.results != other.results
