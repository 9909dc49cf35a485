"""Fills the manual's tables that the code already knows.

    python tools/reference_pages.py

Each table stands between a pair of markers, such as `<!-- rules -->` and `<!-- /rules -->`.
"""

import inspect
import re
from collections.abc import Callable, Iterable
from pathlib import Path

from eegbench.evaluation.rules import RULES
from eegbench.language.figures import figure, voltage
from eegbench_sequences.procedures.catalogue import KINDS, Kind

DOCS = Path(__file__).resolve().parents[1] / "docs"


def markdown(heads: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    every = (heads, ("---",) * len(heads), *rows)
    lines = (" | ".join(cell.replace("|", r"\|") for cell in row) for row in every)
    return "".join(f"| {line} |\n" for line in lines)


def summary(documented: object) -> str:
    """The first paragraph of its docstring, on one line."""
    return " ".join((inspect.getdoc(documented) or "").split("\n\n")[0].split())


def rules() -> str:
    rows = (
        (
            str(number),
            rule.find.__name__.replace("_", " ").capitalize(),
            summary(rule.find),
            "samples" if rule.needs_samples else "any source",
            "yes" if rule.waivable else "",
        )
        for number, rule in enumerate(RULES, start=1)
    )
    return markdown(("", "Rule", "What it finds", "It needs", "Lifted by `--rack-checked`"), rows)


def catalogue() -> str:
    rows = (
        (f"`{name}`", str(kind.method), _limits(kind), ", ".join(_keys(kind)))
        for name, kind in KINDS.items()
    )
    return markdown(("`kind`", "Method", "Limits", "Its own keys, with their defaults"), rows)


def _limits(kind: Kind) -> str:
    scale = kind.scale
    unit = "% or dB" if scale.ratio else scale.unit
    return f"{unit}, `{scale.side}`" if scale.centre is None else unit


def _keys(kind: Kind) -> Iterable[str]:
    units = {"amplitudes": voltage, "frequencies": lambda hertz: figure(hertz, "Hz")}
    for key, default in kind.keys.items():
        if key in kind.needs:
            default = "needed"
        elif default and key in units:
            default = units[key](*default)
        elif key == "duration":
            default = figure(default, "s")
        yield f"`{key}` ({default})" if default else f"`{key}`"


TABLES: dict[str, Callable[[], str]] = {"catalogue": catalogue, "rules": rules}


def filled(page: str) -> str:
    for marker, table in TABLES.items():
        pattern = re.compile(rf"(<!-- {marker} -->\n).*?(<!-- /{marker} -->)", re.DOTALL)
        page = pattern.sub(lambda match, table=table: match[1] + table() + match[2], page)
    return page


def main() -> None:
    for page in DOCS.rglob("*.md"):
        page.write_text(filled(page.read_text(encoding="utf-8")), encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()
