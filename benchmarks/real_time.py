"""The plan's estimate beside a whole run in real time against `eegbench sim`."""

import json
import subprocess
from collections.abc import Iterator
from pathlib import Path

from benchmarks.processes import EEGBENCH, timed
from eegbench.record.entries import Connected, Ended
from eegbench.record.folder import RunFolder

ANSWERS = """operator = "-"\ninspection = "pass"\n[conditions]\ntemperature = "20 °C"
humidity = "50 %"\nmains_voltage = "220 V"\nmains_frequency = "50 Hz"\n"""


def measure(desk: Path) -> Iterator[str]:
    subprocess.run([*EEGBENCH, "init", desk], check=True, stdout=subprocess.DEVNULL)
    (desk / "answers.toml").write_text(ANSWERS, encoding="utf-8")
    files = ["--rack", desk / "rack.toml", "--eut", desk / "eut.toml"]
    serve = [*EEGBENCH, "sim", "--eut", desk / "eut.toml", "--export", desk / "export.edf"]
    with subprocess.Popen(
        serve, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as sim:
        try:
            assert sim.stdout
            lines = iter(sim.stdout.readline, b"# Being served.\n")
            (desk / "rack.toml").write_bytes(b"".join(lines))
            for kind in ("subsequent", "initial"):
                order = ["jjg954", "--kind", kind, *files]
                plan = json.loads(subprocess.check_output([*EEGBENCH, "plan", *order, "--json"]))
                more = ["--yes", "--answers", desk / "answers.toml", "--out", desk / kind]
                whole_s = timed([*EEGBENCH, "run", *order, *more], expect=4).seconds
                at = {type(each): each.at for each in RunFolder(desk / kind).journal.entries}
                rack_s = (at[Ended] - at[Connected]).total_seconds()
                yield (
                    f"jjg954 {kind}: planned {plan['bench_seconds']} s; "
                    f"on the rack {rack_s:.1f} s; the whole process {whole_s:.1f} s"
                )
        finally:
            sim.terminate()
