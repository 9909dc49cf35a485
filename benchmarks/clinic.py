"""`analyze` of a clinic's raw export with the captures that it asks for."""

import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from unittest.mock import patch

import eegbench
from benchmarks.processes import EEGBENCH, timed, typical
from eegbench_simulators.simulator import LoopbackSimulation

REPEATS = 3
RACK = """[lab]\nname = "-"\nfilter_correction = true
[generator]\ndriver = "rigol-dg1000z"\nresource = "TCPIP::127.0.0.1::5555::SOCKET"
[routes.divider]\nratio = 1000"""
EUT = f"""manufacturer = "-"\nmodel = "-"\nserial = "-"\nsample_rate = "500 Hz"
channels = {[f"E{n}" for n in range(21)]}\nexport_filtered = false\nscreen = "pictures"
time_constants = ["0.5 Hz", "0.1 s", "1 s"]\nlow_pass = ["15 Hz", "35 Hz", "70 Hz"]
spectrum = false\ncalibrator = false\nohmmeter = false\nevoked = false"""


def measure(desk: Path) -> Iterator[str]:
    rack, eut = desk / "rack.toml", desk / "eut.toml"
    rack.write_text(RACK, encoding="utf-8")
    eut.write_text(EUT, encoding="utf-8")
    for standard in ("jjg954", "r50.2.087"):
        whole, run = desk / standard, desk / f"{standard} again"
        eegbench.simulate(standard, whole, kind="subsequent", rack=rack, eut=eut, documents=False)
        files = [*whole.glob("recordings/*/*"), *whole.glob("captures/*/*")]
        # A simulation plays the same signals again, and this one keeps nothing of them.
        with patch.object(LoopbackSimulation, "export", return_value=[]):
            eegbench.simulate(standard, run, kind="subsequent", rack=rack, eut=eut, documents=False)
        units, costs = [], []
        for turn in range(REPEATS):
            copy = shutil.copytree(run, desk / f"{standard} {turn}")
            units.append(timed([sys.executable, "-c", "import scipy.signal"]))
            costs.append(timed([*EEGBENCH, "analyze", copy, *files]))
        cost = typical(costs)
        yield (
            f"{standard}, {len(files) - 1} captures: {cost.seconds:.2f} s, {cost.cpu_s:.2f} s of "
            f"processor, {cost.cpu_s / typical(units).cpu_s:.2f} units"
        )
