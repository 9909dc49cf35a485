"""The instruments that have no link."""

from dataclasses import replace

import pytest

from eegbench.errors import RackError
from eegbench.rack.roles import Wave
from tests.drivers.rig import ARB, Rig


@pytest.mark.parametrize(
    ("wave", "words"),
    [
        (Wave("square", 0.1, 5), "square, 0.1 V peak to peak, 5 Hz."),
        (Wave("dc", -0.2, 0), "-0.2 V DC."),
        (replace(ARB, triggered=True), "TEST, 2 V full scale, 2 Hz, one period for each external"),
        (Wave("sine", 1, 1, balanced=True), "between two outputs in anti-phase"),
    ],
)
def test_a_manual_generator_tells_the_operator_everything(wave, words):
    rig = Rig()
    rig.attach("manual", "generators").play(wave)
    [(text, output)] = rig.instructions
    assert words in text and "high-impedance" in text and output == wave


@pytest.mark.parametrize("role", ["generators", "dc_sources"])
def test_a_manual_instrument_is_unsafe_until_it_has_been_switched_off(role):
    rig = Rig()
    driver = rig.attach("manual", role)
    rig.start()
    assert driver.make_safe() and rig.instructions == []
    rig.exercise()
    assert not driver.make_safe() and len(rig.instructions) == 1
    driver.prepare()
    assert rig.instructions[-1][1] is None and driver.make_safe()


def test_a_cell_gives_only_its_own_level():
    cell = Rig().attach("cell", "dc_sources", level=1.57)
    cell.apply(1.5)
    for volts in (1.49, 0.3, -1.5):
        with pytest.raises(RackError, match=r"gives 1\.57 V"):
            cell.apply(volts)
