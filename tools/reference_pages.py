"""Fills the manual's tables that the code already knows.

    python tools/reference_pages.py

Each table stands between a pair of markers, such as `<!-- rules -->` and `<!-- /rules -->`.
"""

import inspect
import re
from collections.abc import Callable, Iterable
from pathlib import Path

from eegbench.evaluation.rules import RULES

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


TABLES: dict[str, Callable[[], str]] = {"rules": rules}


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
