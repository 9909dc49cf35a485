import math

import pytest

from eegbench_simulators.operator.panel import operate
from tests.benches import eut_toml, lab


def test_the_panel_takes_a_cut_off_and_a_group_of_channels(tmp_path):
    eut = eut_toml(time_constants='["1 s", "0.5 Hz"]')
    with lab(tmp_path, eut, instruments=["sockets=2"]) as bench:
        box, rig = bench.simulation.bench, bench.simulation.rig
        operate("time-constant", "0.5 Hz", box, rig)
        operate("plug", "C3, C4", box, rig)
        with pytest.raises(ValueError, match="each channel once"):
            operate("plug", "C3 C3", box, rig)
    assert box.state.settings.time_constant_s == pytest.approx(1 / math.pi)
    assert box.state.settings.plugged == ("C3", "C4")
