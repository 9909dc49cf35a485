import pytest

from eegbench.evaluation.decision import decide, row_verdict
from eegbench.evaluation.uncertainty import FIT, Budget, Share
from eegbench.evaluation.values import CheckValue, Formula, _at_the_worse_end
from eegbench.language.text import Text
from eegbench.procedure.check import (
    INFO,
    Check,
    Limits,
    Quantity,
    as_read,
    at_least,
    at_most,
    within,
)
from eegbench.readouts.reading import Reading


@pytest.mark.parametrize(
    ("value", "verdict"),
    [(10, "pass"), (-10, "pass"), (10.0001, "fail"), (-10.0001, "fail"), (0, "pass")],
)
def test_simple_acceptance_includes_the_limit_and_nothing_beyond(value, verdict):
    assert decide(value, within(10)) == verdict


def test_a_value_on_the_limit_by_decimal_arithmetic_passes():
    assert decide((10.2 / 10 - 1) * 100, within(2)) == "pass"
    assert decide((1.1 - 1) * 100, within(10)) == "pass"


@pytest.mark.parametrize(
    ("value", "verdict"),
    [(3.9, "pass"), (4.1, "undecided"), (5.9, "undecided"), (6.1, "fail"), (-29.5, "undecided")],
)
def test_the_guard_band_lies_on_both_sides_of_each_limit(value, verdict):
    assert decide(value, Limits(-30, 5), guard=1) == verdict


@pytest.mark.parametrize(
    ("value", "limits", "bound", "verdict"),
    [
        (112, at_least(80), "at_least", "pass"),
        (70, at_least(80), "at_least", "undecided"),
        (70, at_least(80), "at_most", "fail"),
        (1, at_most(2), "at_most", "pass"),
        (3, at_most(2), "at_most", "undecided"),
        (3, at_most(2), "at_least", "fail"),
    ],
)
def test_a_bound_decides_only_what_it_settles(value, limits, bound, verdict):
    assert decide(value, limits, bound=bound) == verdict


@pytest.mark.parametrize(("worst", "judged"), [(96, 96), (92, 108), (89, 89), (104, 104)])
def test_the_worst_value_of_a_window_must_pass_on_the_other_side_too(worst, judged):
    size = Quantity("size", Text("Size"), "µV", as_read)
    check = Check(size, "", Limits(90, 105), (), nominal=100, by_worst=True)
    (end,) = _at_the_worse_end(check, Formula(as_read, [None]), [Reading(worst, half_range=0.0)])
    assert end.value == judged


def test_without_a_limit_a_value_is_information():
    assert decide(1e9, INFO) == "info"


@pytest.mark.parametrize("limits", [within(10), at_most(5), at_least(80)])
def test_not_a_number_never_passes(limits):
    assert decide(float("nan"), limits) != "pass"


def verdict_of(value, limits, scatter=0.0, rack=0.0, drawn=False, **given):
    check = Check(Quantity("any", Text("Any"), "%", as_read), "", limits, (), **given)
    budget = Budget((Share(FIT, scatter, random=True), Share(Text("Divider"), rack)))
    return row_verdict(CheckValue(check, "C3", value, budget), guard_band=False, lengths=drawn)[0]


@pytest.mark.parametrize(
    ("value", "given", "verdict"),
    [
        (-32, {"scatter": 23}, "undecided"),
        (12, {"scatter": 3.1}, "undecided"),
        (12, {"scatter": 2.9}, "fail"),
        (12, {"rack": 9}, "fail"),  # the standards' limits include the rack's error
        (2, {"scatter": 5.1}, "undecided"),
        (2, {"scatter": 4.9}, "pass"),
        (2, {"scatter": 5.1, "drawn": True}, "pass"),
        (11.9, {"ideal": 7}, "undecided"),
        (12.1, {"ideal": 7}, "fail"),
        (10.1, {"ideal": 6}, "fail"),
    ],
)
def test_scatter_is_no_evidence(value, given, verdict):
    assert verdict_of(value, within(10), **given) == verdict


@pytest.mark.parametrize(
    ("value", "verdict"), [(49, "pass"), (53, "undecided"), (57.9, "undecided"), (58.1, "fail")]
)
def test_agreeing_with_an_ideal_that_misses_the_limit_is_no_failure(value, verdict):
    assert verdict_of(value, Limits(40, 50), ideal=53, way_out=Text("Widen them.")) == verdict
    assert verdict_of(value, Limits(40, 50), ideal=53) == verdict.replace("undecided", "fail")
