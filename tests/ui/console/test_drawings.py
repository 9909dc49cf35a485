"""Wiring diagrams and stacked traces."""

from xml.etree import ElementTree

import numpy as np
import pytest

from eegbench import plugins
from eegbench.inputs import routes
from eegbench.readouts.reading import Trace
from eegbench.ui.console.drawings import stacked_svg, wiring_svg
from eegbench.workflow.run.order import Order


@pytest.fixture(scope="module")
def rack():
    return Order("jjg954", simulate=True).bundle.rack


def drawn(rack, *names, by_hand=()):
    """Without the title, which names the routes whether they are drawn or not."""
    svg = ElementTree.fromstring(wiring_svg(names, by_hand, rack, "en"))
    svg.remove(svg.find("title"))
    return ElementTree.tostring(svg, "unicode")


def test_every_route_changes_the_drawing(rack):
    base = (routes.DIVIDER, routes.POLARIZATION)
    main = [name for name in routes.NAMES if wiring_svg([name], (), rack, "en")]
    added = [name for name in (*routes.NAMES, routes.grounded(3)) if name not in (*main, *base)]
    drawings = [drawn(rack, *base), *(drawn(rack, *base, name) for name in added)]
    drawings += [drawn(rack, name) for name in main if name != routes.PATIENT_RESISTOR]  # 5 kΩ
    assert len(set(drawings)) == len(drawings)


@pytest.mark.parametrize("standard", plugins.names("standards"))
def test_every_step_that_routes_a_signal_has_a_drawing(standard):
    order = Order(standard, simulate=True)
    for names in {record.drive.routes for record in order.plan.records} - {()}:
        assert wiring_svg(names, (), order.bundle.rack, "en"), names


def test_what_is_wired_by_hand_says_so(rack):
    names = (routes.DIVIDER, routes.POLARIZATION, routes.REVERSED, routes.SKIN)
    assert "by hand" not in drawn(rack, *names)
    assert drawn(rack, *names, by_hand=[routes.REVERSED, routes.SKIN]).count("by hand") == 2


def test_a_spike_survives_thinning_and_a_wild_channel_keeps_to_its_lane():
    quiet = np.sin(np.arange(50_000) / 500)
    spiked = quiet.copy()
    spiked[25_001] = 1000
    named = {"A": quiet, "<B>": spiked, "C": quiet, "flat": 0 * quiet}
    svg = ElementTree.fromstring(stacked_svg({k: Trace(v, 500) for k, v in named.items()}))
    lanes = [
        [float(point.split(",")[1]) for point in line.get("points").split()]
        for line in svg.iter("polyline")
    ]
    assert np.ptp(lanes[0]) == pytest.approx(0.75 * np.ptp(lanes[1]), rel=0.02)
    assert max(lanes[0]) < min(lanes[1]) < max(lanes[1]) < min(lanes[2])
    assert np.ptp(lanes[3]) == 0
    assert "<B>" in [each.text for each in svg.iter("text")]
