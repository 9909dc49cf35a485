"""Brings the boxes' pages up to date: python -m eegbench_simulators.box.page docs/reference"""

import re
import sys
from collections.abc import Callable
from pathlib import Path

from eegbench.inputs import routes
from eegbench_simulators.box import small_page, tables
from eegbench_simulators.box.circuit import reference_box
from eegbench_simulators.box.netlist import netlist
from eegbench_simulators.box.outfit import Outfit
from eegbench_simulators.box.rack_file import rack_toml
from eegbench_simulators.box.schematic import sheets
from eegbench_simulators.box.small import small_box

_TABLES: dict[str, Callable[[], str]] = {
    "relays": lambda: tables.relay_map(reference_box()),
    "parts": lambda: tables.parts_list(reference_box()),
    "transfers": lambda: tables.transfers(reference_box()),
    "pins": small_page.pin_out,
    "resistors": small_page.resistors,
}
_MARKED = re.compile(r"(<!-- (\w+) -->\n).*?(<!-- /\2 -->)", re.DOTALL)


def files(docs: Path) -> dict[str, str]:
    """The pages with their tables filled in, and the files that they link, by their paths."""
    pages = {
        name: _MARKED.sub(
            lambda found: found[1] + _TABLES[found[2]]() + found[3],
            (docs / name).read_text(encoding="utf-8"),
        )
        for name in ("switch-box.md", "small-box.md")
    }
    large = sheets() | {"switch-box.cir": netlist(reference_box(), [routes.DIVIDER])}
    small = {
        "wiring.svg": small_page.diagram(),
        "small-box.cir": netlist(small_box(), [routes.DIVIDER]),
        "rack.toml": rack_toml(Outfit.parse(["rack=small-box"]), small_box(), starter=True),
    }
    return (
        pages
        | {f"switch-box/{name}": text for name, text in large.items()}
        | {f"small-box/{name}": text for name, text in small.items()}
    )


if __name__ == "__main__":
    docs = Path(sys.argv[1])
    for name, text in files(docs).items():
        (docs / name).parent.mkdir(exist_ok=True)
        (docs / name).write_text(text, encoding="utf-8", newline="\n")
