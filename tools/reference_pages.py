"""Fills the manual's tables that the code already knows.

    python tools/reference_pages.py

Each table stands between a pair of markers, such as `<!-- rules -->` and `<!-- /rules -->`.
"""

import inspect
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import typer

import eegbench
from eegbench.evaluation.rules import RULES
from eegbench.language.figures import figure, voltage
from eegbench.ui.cli.main import application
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


def commands() -> str:
    parts = []
    for name, command in typer.main.get_command(application()).commands.items():
        rows = [_option(each) for each in command.params if not getattr(each, "hidden", False)]
        said = inspect.cleandoc(command.help or "").replace("\b\n", "")
        parts.append(f"## eegbench {name}\n\n{said}\n\n")
        parts += [markdown(("Argument or option", "Meaning"), rows) + "\n"] * bool(rows)
    return "".join(parts)


def _option(option: Any) -> tuple[str, str]:
    value = option.metavar or option.name.upper()
    if option.param_type_name == "option":
        value = " ".join([", ".join(option.opts), *[value] * (not option.is_flag)])
    return f"`{value}`", option.help or ""


def api() -> str:
    parts = []
    for name in sorted(eegbench.__all__, key=lambda name: name[0].isupper()):
        public = getattr(eegbench, name)
        parts.append(f"## {name}\n\n")
        if inspect.isfunction(public):
            given = inspect.signature(public).parameters.values()
            bare = inspect.Signature([each.replace(annotation=each.empty) for each in given])
            parts.append(f"`eegbench.{name}{bare}`\n\n")
        if not (said := inspect.getdoc(public) or "").startswith(f"{name}("):
            parts.append(f"{said}\n\n")
    return "".join(parts)


TABLES: dict[str, Callable[[], str]] = {
    "catalogue": catalogue,
    "commands": commands,
    "api": api,
    "rules": rules,
}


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
