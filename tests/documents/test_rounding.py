import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegbench.documents import rounding
from eegbench.documents.findings import failures_in_turn, finding
from eegbench.documents.ranking import worst
from eegbench.language.text import Text
from eegbench.procedure.check import INFO, Limits, at_least, at_most, within
from tests.documents.outcomes import outcome, row


@pytest.mark.parametrize(
    ("result", "shown"),
    [
        (row(1.234), "+1.2 %"),
        (row(1.234, uncertainty=0.034), "+1.234 %"),
        (row(-0.01), "0.0 %"),
        (row(10.004), "+10.004 %"),
        (row(-10.0004), "-10.0004 %"),
        (row(9.96), "+10.0 %"),
        (row(79.996, at_least(80), unit="dB"), "79.996 dB"),
        (row(50.749, at_most(50.75), unit="µV", uncertainty=12), "50.7 µV"),
        (
            row(112.9, at_least(80), unit="dB", bound="at_least", uncertainty=None),
            "at least 112 dB",
        ),
        (row(0.121, at_most(1), bound="at_most", uncertainty=None), "at most 0.13 %"),
        (row(3, at_most(1), unit="count", uncertainty=None), "3"),
        (row(0, at_least(1), unit="yes/no"), "no"),
        (row(267481, at_least(1e4), unit="", uncertainty=42489), "267000"),
        (row(9990, at_least(1e4), unit="", uncertainty=4200), "9990"),
        (row(None), "–"),
    ],
)
def test_value_as_printed(result, shown):
    assert str(rounding.value(result)) == shown


def test_a_yes_is_not_printed_as_a_number_too():
    seen = row(1, at_least(1), unit="yes/no", measured=1.0, measured_unit="yes/no")
    assert (str(rounding.value(seen)), rounding.readings(seen)[1]) == ("yes", "–")


@given(
    limit=st.sampled_from([0.1, 1.5, 10, 38.1, 224.66, 1e4]),
    excess=st.floats(-8, 0).map(lambda power: 10**power),
    side=st.sampled_from([-1, 1]),
    sign=st.sampled_from([-1, 1]),
    uncertainty=st.none() | st.floats(1e-6, 1e3),
    bound=st.sampled_from([None, "at_least", "at_most"]),
)
def test_rounding_never_crosses_a_limit(limit, excess, side, sign, uncertainty, bound):
    result = row(
        sign * limit * (1 + side * excess), within(limit), uncertainty=uncertainty, bound=bound
    )
    assert (abs(float(rounding.number(result))) > limit) == (side > 0)


@pytest.mark.parametrize(
    ("exact", "shown"), [(1.1, "1.1"), (1.101, "1.2"), (123.4, "130"), (0, "–")]
)
def test_uncertainty_is_rounded_up(exact, shown):
    assert rounding.uncertainty(exact) == shown


@pytest.mark.parametrize(
    ("limits", "shown"),
    [
        (within(10), "±10 %"),
        (Limits(-30, 5), "-30 … +5 %"),
        (at_most(0), "≤ 0 %"),
        (Limits(90, None, "maker"), "≥ 90 % (the maker's)"),
        (INFO, "–"),
    ],
)
def test_limits_as_printed(limits, shown):
    assert str(rounding.limits(limits, "%")) == shown


def test_worst_case_is_by_share_of_a_lopsided_limit():
    limits = Limits(-30, 5)
    assert worst([row(-20, limits), row(4, limits), row(0, limits)]).value == 4
    assert worst([row(-20, limits), row(1, limits)]).value == -20
    assert worst([row(95, at_least(80)), row(81, at_least(80))]).value == 81
    assert worst([row(104, within(10, of=100)), row(93, within(10, of=100))]).value == 93
    assert worst([row(9.9), row(None)]).value is None


@pytest.mark.parametrize(
    ("result", "ending"),
    [
        (row(12.3), "+12.3 % is above the upper limit of 10 %."),
        (row(-6, Limits(-5, 5, "maker")), "-6.0 % is below the lower limit of -5 % (the maker's)."),
        (row(None, note=Text("The trace is flat.")), "failed. The trace is flat."),
        (row(9.5, verdict="undecided"), "+9.5 % cannot be decided against ±10 %."),
        (row(0, at_least(1), unit="yes/no"), "found no, where yes is required."),
        (
            row(12.3, ideal=11.04),
            "+12.3 % is above the upper limit of 10 %. "
            "An ideal instrument with the declared filters would give 11.0 %.",
        ),
    ],
)
def test_finding(result, ending):
    assert str(finding(result)) == f"Voltage error on C3 at 100 µV, 5 Hz: {ending}"


def test_first_failures_cover_each_quantity_and_channel():
    rows = [row(20 + n, channel="C3", repeat=n) for n in range(1, 9)]
    rows += [row(11, channel="C4"), row(11, quantity="other"), row(1)]
    first = [(each.quantity, each.channel, each.value) for each in failures_in_turn(outcome(rows))]
    assert first[:3] == [
        ("voltage_error", "C3", 28),
        ("other", "C3", 11),
        ("voltage_error", "C4", 11),
    ]
    assert len(first) == 10
