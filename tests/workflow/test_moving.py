"""`resume --rack`."""

import re

import pytest

import eegbench
from eegbench.planning.bundle import InputFile
from eegbench.workflow.run.runs import resume
from tests.benches import analysed
from tests.workflow.kit import real_lab


@pytest.fixture
def stopped(tmp_path):
    """A run whose rack has been switched off since."""
    with real_lab(tmp_path / "first") as bench:
        bench.person.meddle = lambda prompt, given: None if prompt.key == "settings" else given
        assert bench.run("monthly").outcome.finished is None
    return bench.out


def test_a_run_goes_on_at_the_new_addresses_and_remembers_them(stopped, tmp_path):
    with real_lab(tmp_path / "second") as bench:
        assert resume(stopped, bench.options(), rack=InputFile.read(bench.rack)).outcome.finished
        assert resume(stopped, bench.options(), repeat=[1]).outcome.finished
        assert analysed(stopped, *bench.export()).verdict == "pass"
    assert eegbench.audit(stopped).mismatches == ()


def test_another_instrument_at_the_new_address_is_refused(stopped, tmp_path):
    with real_lab(tmp_path / "second") as bench:
        generator = bench.instruments["generator"]
        generator.identity = generator.identity.replace("MY0", "MY9")
        publication = resume(stopped, bench.options(), rack=InputFile.read(bench.rack))
    assert publication.outcome.verdict == "error" and "MY9" in str(publication.outcome.reason)
    assert publication.folder.history.readdressed is None


def test_only_addresses_may_differ(stopped, tmp_path):
    rack, journal = stopped.parent / "rack.toml", (stopped / "journal.jsonl").read_bytes()
    rack.write_bytes(re.sub(rb"ratio = \S+", b"ratio = 7", rack.read_bytes(), count=1))
    with pytest.raises(eegbench.InputError, match="ratio"):
        eegbench.resume(stopped, rack=rack)
    assert (stopped / "journal.jsonl").read_bytes() == journal
