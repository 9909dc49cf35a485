import pytest

from eegbench.errors import InputError
from eegbench_simulators.eut.faults import KINDS, traits_of
from tests.simulators.benches import digital

EQUIPPED = digital(
    type="pen",
    readout="operator",
    calibrator=["50 µV"],
    time_marker=True,
    ohmmeter=True,
    evoked=["p300"],
)


@pytest.mark.parametrize("name", KINDS)
def test_each_example_changes_one_trait(name):
    part = KINDS[name].part
    eut = digital() if part and not part.present(EQUIPPED) else EQUIPPED
    sound = traits_of(eut)["C3"]
    faulty = traits_of(eut, [f"{name}={KINDS[name].example}"])["C3"]
    assert [key for key in vars(sound) if vars(sound)[key] != vars(faulty)[key]] == [
        KINDS[name].trait
    ]


def test_units_are_converted_and_channels_chosen():
    faults = ["input-impedance=0.8Mohm@c3, O2", "latency=+1ms", "gain=-5%", "gain=+12%@T6"]
    traits = traits_of(EQUIPPED, faults)
    assert [n for n, t in traits.items() if t.input_impedance_ohm < 1e6] == ["C3", "O2"]
    assert traits["O2"].input_impedance_ohm == pytest.approx(8e5)
    assert traits["T6"].latency_s == pytest.approx(1e-3)
    assert (traits["T5"].gain, traits["T6"].gain) == pytest.approx((-0.05, 0.12))


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("gian=+1%", "Did you mean gain"),
        ("", "no such fault"),
        ("gain", "gain=+12%"),
        ("gain=12", "needs its unit"),
        ("gain=3uV", "%"),
        ("gain=nan%", "nan"),
        ("gain=+12%@C9", 'no channel "C9"'),
        ("gain=+12%@", 'no channel ""'),
        ("time-constant=-100%", "from -99"),
        ("noise=-1uV", "from 0"),
        ("dead=yes", "1 or 0"),
        ("clock=+6%@C3", "common to all channels"),
        ("low-pass=eliptic", "Did you mean elliptic"),
        ("low-pass-order=2.5", "whole number from 1 to 12"),
        ("copy=C9@C3", 'cannot be "C9"'),
        ("hysteresis=1mm", "no pens"),
        ("ohmmeter=+15%", "no ohmmeter"),
    ],
)
def test_a_bad_fault_is_named_with_its_cause(fault, words):
    with pytest.raises(InputError) as raised:
        traits_of(digital(), [fault])
    assert f"(`--fault`) {fault} " in str(raised.value)
    assert words in str(raised.value)
