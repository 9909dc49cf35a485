import pytest
from hypothesis import given
from hypothesis import strategies as st

import eegbench
from eegbench.documents import rounding
from eegbench.documents.findings import failures_in_turn, finding
from eegbench.documents.ranking import worst
from eegbench.documents.wording import say
from eegbench.language.text import Text
from eegbench.procedure.check import INFO, Limits, at_least, at_most, within
from tests.documents.outcomes import outcome, row


@pytest.mark.parametrize(
    ("result", "shown"),
    [
        (row(1.234), "+1.2 %"),
        (row(1.234, uncertainty=0.034), "+1.23 %"),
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


@pytest.mark.parametrize(
    ("result", "value", "uncertainty"),
    [
        (row(107.124, at_least(80), unit="dB", uncertainty=0.0099), "107.1 dB", "0.1 dB"),
        (row(412.5731, at_most(500), unit="ms", uncertainty=0.0049), "412.6 ms", "0.1 ms"),
        (row(1029.048, at_most(2000), unit="µV", uncertainty=14.392), "1029 µV", "15 µV"),
    ],
)
def test_a_value_and_its_uncertainty_end_at_the_same_place(result, value, uncertainty):
    assert (rounding.value(result), rounding.largest_uncertainty([result])) == (value, uncertainty)


def test_a_calculated_limit_is_rounded_inwards():
    assert rounding.limits(Limits(91.8 * 0.707, 91.8 * 1.0713), "µV") == "64.91 … 98.34 µV"
    assert rounding.limits(at_most(80), "%", upper_excluded=True) == "< 80 %"


@pytest.mark.parametrize(
    ("standard", "only"),
    [("jjg954", ()), ("oiml-r89", ("5.3.6", "5.3.7")), ("r50.2.087", "8.4.1.1")],
)
@pytest.mark.sampled
def test_a_reader_with_a_calculator_gets_each_error_again(standard, only, tmp_path):
    outcome = eegbench.simulate(standard, tmp_path, only=only, faults="gain=+3%", documents=False)
    checked = set()
    for each in (each for each in outcome.results if each.unit == "%" and each.limits.lower):
        reference, reading = (str(cell).split()[0] for cell in rounding.readings(each))
        if reading != "–":
            shown = rounding.number(each)
            last_digit = 10.0 ** -len(shown.partition(".")[2])
            error = 100 * (float(reading) / float(reference) - 1)
            assert error == pytest.approx(float(shown), abs=1.5 * last_digit), each
            checked.add(each.clause)
    assert checked and (standard != "jjg954" or checked >= {"5.2.4", "5.2.6", "5.2.7", "5.2.12"})


def test_the_worst_reading_is_the_one_furthest_from_its_nominal_value():
    """The limits are lopsided, so a reading near nominal is far from their middle."""
    lopsided = {"limits": Limits(70, 107), "unit": "µV", "measured_unit": "µV", "applied": 100}
    assert worst([row(100.2, **lopsided), row(90, **lopsided)]).value == 90


def test_persian_writes_a_clause_as_isiri_does():
    said = say(Text("{clause} {label}", clause="5.3.12", label="3.2.1"), "fa")
    assert "۵-۳-۱۲" in said.replace("\u200f", "") and "3.2.1" in said
