"""A rack is held against Table 2 of R 89 and of R 50.2.087, just inside and just outside."""

from datetime import date
from pathlib import Path

import pytest

from eegbench.planning.bundle import InputFile
from eegbench.planning.warnings import plan_remarks
from eegbench.workflow.run.order import Order
from tests.benches import eut_toml

RACK = """
[generator]
driver = "keysight-33500"
resource = "TCPIP::127.0.0.1::1::SOCKET"
accuracy = "{amplitude} %"
frequency_accuracy = "{frequency} %"
[routes.{route}]
ratio = 20000
accuracy = "{divider} %"
"""
TABLES = {
    ("oiml-r89", "5.3.7", "divider"): {"amplitude": 0.5, "frequency": 1, "divider": 0.2},
    ("r50.2.087", "8.4.1.3", "pku_eeg"): {"amplitude": 1.5, "frequency": 0.1, "divider": 0.5},
}


@pytest.mark.parametrize("key", [None, "amplitude", "frequency", "divider"])
@pytest.mark.parametrize(("standard", "clause", "route"), TABLES)
def test_a_rack_that_misses_table_2_is_named(standard, clause, route, key):
    limits = TABLES[standard, clause, route]
    errors = {
        name: round(size * (1.03 if name == key else 0.97), 4) for name, size in limits.items()
    }
    rack = InputFile(RACK.format(route=route, **errors).encode(), Path("rack.toml"))
    eut = InputFile(eut_toml().encode(), Path("eut.toml"))
    plan = Order(standard, "initial", (clause,), rack, eut).plan
    said = (str(each.text) for each in plan_remarks(plan, date(2030, 1, 1)))
    missed = [each for each in said if "does not meet Table 2" in each]
    assert bool(missed) == bool(key)
    assert all(key in each for each in missed)
