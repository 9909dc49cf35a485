"""Prints the figures of docs/explanation/performance.md. Run it on an idle machine.

pip install -e ".[benchmark]"
python -m benchmarks [PART]...
"""

import sys
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

USUAL = (
    "rack_time",
    "commands",
    "exchange",
    "big_export",
    "many_runs",
    "from_python",
    "charts",
    "clinic",
)
PARTS = (*USUAL, "real_time")  # which waits for three minutes

if unknown := set(sys.argv[1:]) - set(PARTS):
    sys.exit(f"Unknown: {', '.join(unknown)}. Known: {', '.join(PARTS)}.")
for name in sys.argv[1:] or USUAL:
    print(f"\n{name}")
    with TemporaryDirectory() as desk:
        for line in import_module(f"benchmarks.{name}").measure(Path(desk)):
            print(f"  {line}", flush=True)
