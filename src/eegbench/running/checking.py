"""Tests the rack that a file describes."""

from contextlib import closing
from datetime import date

from eegbench.inputs.bundle import Source
from eegbench.inputs.files import parse_rack
from eegbench.rack.bench import Bench
from eegbench.rack.checkout import Finding, check_rack
from eegbench.rack.clock import Clock, RealClock
from eegbench.rack.drivers import find_drivers
from eegbench.rack.traffic import TrafficLog
from eegbench.running.dialogue import Dialogue
from eegbench.running.operators import Unattended


def check_file(source: Source, clock: Clock | None = None) -> list[Finding]:
    """Asks nothing: what is set or wired by hand is left out."""
    rack, clock = parse_rack(source.data, str(source.path)), clock or RealClock()
    drivers = find_drivers(rack, str(source.path))
    nobody = Dialogue(Unattended(), lambda entry: None)
    with closing(TrafficLog(None, clock)) as traffic:
        bench = Bench(rack, drivers, clock, traffic, nobody.set_by_hand, nobody.rewire)
        return check_rack(bench, date.today())
