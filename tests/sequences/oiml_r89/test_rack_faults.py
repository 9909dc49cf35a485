"""A relay that reports closed and never moves must neither pass nor fail the EUT."""

import pytest

from eegbench_simulators.rack.bench import BoxAndEut
from tests.sequences.oiml_r89.recorders import failed, verify

pytestmark = pytest.mark.filterwarnings("error::pytest.PytestUnhandledThreadExceptionWarning")


@pytest.fixture
def dead_relays(monkeypatch):
    dead, wire = set(), BoxAndEut.wire
    monkeypatch.setattr(
        BoxAndEut, "wire", lambda bench, made, *at: wire(bench, {*made} - dead, *at)
    )
    return dead


@pytest.mark.parametrize(
    ("clause", "routes"),
    [
        ("5.3.5", {"divider", "divider_fine"}),
        ("5.3.5", {"differentiator"}),
        ("5.3.10", {"polarization"}),
        ("5.3.11", {"common_mode"}),
        ("5.3.15", {"divider", "divider_fine"}),
        ("5.3.15", {"grounded_2"}),
        ("5.3.16", {"resistor_5k"}),
    ],
)
@pytest.mark.sampled
def test_a_stimulus_that_never_arrives_gives_no_verdict(tmp_path, dead_relays, clause, routes):
    dead_relays |= routes
    outcome = verify(tmp_path, only=[clause], channels=["C3", "C4", "P3", "P4"])
    assert outcome.verdict in ("error", "incomplete")
    assert not failed(outcome)
    assert any(cause in str(outcome.reason) for cause in ("relay", *routes))
