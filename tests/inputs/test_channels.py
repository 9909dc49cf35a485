import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegbench.inputs.channels import match_channels

NAMES = ["Fp1", "Fp2", "F3", "C3", "O1", "T3", "T4", "T5", "T6", "Cz"]
STYLES = ["{}", "EEG {}-Ref", "EEG {}-LE", "{}-A1", "POL {}", "{}..", "EEG_{}", "{} (uV)", "{}:G2"]


@pytest.mark.parametrize(
    ("name", "label"),
    [
        ("T3", "EEG T7-REF"),
        ("P8", "t6"),
        ("1", "Fp1"),
        ("T3", "13"),
        ("3", "Ch03"),
        ("C3", "С3-А1"),  # Cyrillic
        ("Fp1", "EEG FP 1"),
        ("Fp1-F3", "EEG FP1-F3"),
    ],
)
def test_names(name, label):
    assert match_channels([name], ["ECG", label, "F10", "Status"], {}).index == {name: 1}


def test_a_near_name_is_missing_not_guessed():
    match = match_channels(["F1", "Fp1", "1"], ["F10", "Fp2", "Ch0", "Ch1x"], {})
    assert match.missing == ("F1", "Fp1", "1")


def test_a_repeated_label_needs_the_map():
    labels = ["EEG F1-Ref", "EEG F2-Ref", "EEG F1-Ref"]
    assert match_channels(["F1"], labels, {}).ambiguous == {
        "F1": ("#1 EEG F1-Ref", "#3 EEG F1-Ref")
    }
    assert match_channels(["F1"], labels, {"f1": "#3"}).index == {"F1": 2}


def test_the_map_wins_and_takes_the_label_from_others():
    match = match_channels(["Fp1", "Fp2"], ["Fp1", "Fp2"], {"Fp1": "Fp2"})
    assert (match.index, match.missing) == ({"Fp1": 1}, ("Fp2",))


def test_montages_are_recognised_and_the_referential_label_preferred():
    match = match_channels(["Fp1", "F3", "C3"], ["Fp1-F3", "F3-AVG", "C3-P3", "C3-Ref"], {})
    assert (match.bipolar, match.average, match.index["C3"]) == (("Fp1-F3",), ("F3-AVG",), 3)


@given(
    st.permutations(NAMES), st.sampled_from(STYLES), st.sampled_from([str, str.upper, str.lower])
)
def test_any_order_style_and_case(order, style, case):
    labels = [case(style.format(name)) for name in order]
    assert match_channels(NAMES, labels, {}).index == {name: order.index(name) for name in NAMES}


@given(st.lists(st.text(max_size=8) | st.sampled_from([*NAMES, "T7", "1"]), max_size=8))
def test_no_label_serves_two_channels(labels):
    match = match_channels(NAMES, labels, {})
    assert len(set(match.index.values())) == len(match.index)
    assert sorted([*match.index, *match.missing, *match.ambiguous]) == sorted(NAMES)
