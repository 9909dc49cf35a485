from datetime import timedelta

import pytest

from eegbench.documents.comparison import compare, comparison_document, drift_blocks
from eegbench.ui.cli.terminal import print_blocks
from tests.documents.outcomes import STARTED, outcome, row


def drift(before, after):
    (only,) = compare(outcome(before), outcome(after)).drifts
    return only


@pytest.mark.parametrize(("later", "significant"), [(1.49, False), (1.51, True), (0.49, True)])
def test_change_is_set_against_both_uncertainties(later, significant):
    found = drift([row(1, uncertainty=0.3)], [row(later, uncertainty=0.4)])
    assert (found.change, found.uncertainty) == pytest.approx((later - 1, 0.5))
    assert found.significant is significant


def test_repeats_are_averaged():
    found = drift([row(1), row(3, repeat=2)], [row(9), row(11, repeat=2)])
    assert (found.change, found.after.verdict, found.verdict_changed) == (8, "fail", True)


@pytest.mark.parametrize("later", [row(5, bound="at_most"), row(None)])
def test_bound_or_lost_reading_gives_no_drift(later):
    found = drift([row(1)], [later])
    assert (found.change, found.significant) == (None, None)


def test_same_instrument_gives_no_warning():
    assert compare(outcome(), outcome(started=STARTED + timedelta(days=365))).warnings == ()


def test_warnings():
    other = outcome([row()], eut={"serial": "B9", "model": "X"}, simulated=True)
    later = outcome([row(), row(channel="C4")], started=STARTED + timedelta(days=1))
    warnings = " ".join(comparison_document(compare(later, other))["warnings"])
    for wanted in ("A1234 and B9", "models differ", "later one", "simulated", "1 of the first"):
        assert wanted in warnings


def test_terminal_shows_the_channel_that_moved_most(capsys):
    before = outcome([row(1, channel="[b]x"), row(1, channel="C4")])
    comparison = compare(before, outcome([row(4, channel="[b]x"), row(1.1, channel="C4")]))
    print_blocks(drift_blocks(comparison))
    shown = " ".join(capsys.readouterr().out.split())
    assert "[b]x 1.0 4.0 +3.0 % 1.5 % [b]x" in shown
    assert "C4" not in shown and "1 of 2 results" in shown
    print_blocks(drift_blocks(comparison, every_channel=True))
    assert "C4" in capsys.readouterr().out
