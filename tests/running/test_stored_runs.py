"""Run folders that a release wrote must open in every later one. Never rewrite the archives."""

import json
import shutil
from pathlib import Path

import pytest

import eegbench
from eegbench.running.audit import audit

STORED = Path(__file__).parents[1] / "stored"
VERDICTS = {
    "format-1/jjg954": ("fail", ("C3",)),  # an export, with gain=+12%@C3 planted
    "format-1/oiml-r89": ("pass", ()),  # typed readings
    "format-1/r50.2.087": ("pass", ()),
}


def test_every_archive_is_tested():
    found = {path.relative_to(STORED).with_suffix("").as_posix() for path in STORED.glob("*/*.zip")}
    assert found == set(VERDICTS)


@pytest.mark.parametrize("name", VERDICTS)
def test_a_stored_run_opens_whole(name, tmp_path):
    shutil.unpack_archive(STORED / f"{name}.zip", tmp_path)
    (run,) = tmp_path.iterdir()
    outcome = eegbench.load(run)
    assert (outcome.verdict, tuple(outcome.failed_channels)) == VERDICTS[name]
    assert len(outcome.results) == len(json.loads((run / "results.json").read_bytes())["results"])
    # If a changed estimator fails here, raise the version: the audit then allows the uncertainty.
    assert audit(run).mismatches == ()
