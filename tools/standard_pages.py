"""Fills the tables of clauses and requirements on each standard's page, from the code.

    python tools/standard_pages.py [STANDARD]...

Points that depend on the instrument are those of the simulated EUT that suits the standard.
"""

import ast
import re
import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

from eegbench.inputs import routes
from eegbench.inputs.files import parse_eut, parse_rack
from eegbench.language.figures import figure, voltage
from eegbench.planning.wording import describe_limits
from eegbench.procedure.check import Check
from eegbench.procedure.standard import Clause, Requirement, Setup, Standard, find_standard
from eegbench.procedure.step import Step
from eegbench.running.simulation import find_simulator

ROOT = Path(__file__).resolve().parents[1]
PAGES = ROOT / "docs" / "reference" / "standards"
STANDARDS = ("jjg954", "oiml-r89", "isiri13125", "r50.2.087")
SECOND_EUT = "recorder"  # for the clauses that do not apply to a standard's own
HEADS = ("Clause", "Stimulus", "Formula", "Limit", "Our reading")
LONGEST_LIST = 9  # of values; a longer one is given as a range


def filled(page: str, standard: Standard) -> str:
    page = _between("clauses", page, table(standard), standard)
    if standard.requirements:
        page = _between("requirements", page, requirements_table(standard), standard)
    return page


def _between(marker: str, page: str, content: str, standard: Standard) -> str:
    pattern = re.compile(rf"(<!-- {marker} -->\n).*?(<!-- /{marker} -->)", re.DOTALL)
    text, found = pattern.subn(lambda match: match[1] + content + match[2], page)
    if found != 1:
        raise ValueError(f"The page of {standard.name} needs one pair of {marker} markers.")
    return text


def _markdown(heads: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    every = (heads, ("---",) * len(heads), *rows)
    lines = (" | ".join(cell.replace("|", r"\|") for cell in row) for row in every)
    return "".join(f"| {line} |\n" for line in lines)


def requirements_table(standard: Standard) -> str:
    """Raises ValueError for a requirement whose test does not exist."""
    rows = ((r.clause, r.what, r.met, _test_link(r, standard)) for r in standard.requirements)
    return _markdown(("Clause", "Requirement", "How it is met", "Test"), rows)


def _test_link(requirement: Requirement, standard: Standard) -> str:
    if not requirement.test and requirement.met == "left to the lab":
        return ""
    file, _, name = requirement.test.rpartition("::")
    found = [
        path
        for path in _test_files()
        if f"/{path}".endswith(f"/{file}") and name in _tests_in(path)
    ]
    if len(found) != 1:
        raise ValueError(
            f"{standard.name} {requirement.clause}, {requirement.what!r}: "
            f"{requirement.test!r} names {len(found)} tests, not one."
        )
    return f"`{name}` in `{found[0]}`"


@cache
def _test_files() -> list[str]:
    return [path.relative_to(ROOT).as_posix() for path in ROOT.glob("tests/**/test_*.py")]


@cache
def _tests_in(path: str) -> set[str]:
    body = ast.parse((ROOT / path).read_text(encoding="utf-8")).body
    return {f.name for f in body if isinstance(f, ast.FunctionDef) and f.name.startswith("test_")}


def table(standard: Standard) -> str:
    setups = [_setup(standard.simulated_eut), _setup(SECOND_EUT)]
    rows = (row for clause in standard.clauses for row in _rows(standard, clause, setups))
    origin = "Where a point depends on the EUT, this table gives it for the simulated one."
    return f"{origin}\n\n{_markdown(HEADS, rows)}"


def _setup(profile: str) -> Setup:
    simulator = find_simulator()
    eut = parse_eut(simulator.eut_toml(profile).encode(), profile)
    rack = parse_rack(simulator.rack_toml(eut).encode(), "the simulated rack")
    return Setup(eut, routes=frozenset(rack.routes))


def _checks(clause: Clause, setups: list[Setup]) -> list[Check]:
    """For the first EUT that the clause applies to."""
    for setup in setups:
        made = clause.checks(replace(setup, kind=clause.kinds[0]))
        if checks := [each for each in made if isinstance(each, Check)]:
            return checks
    raise ValueError(f"No simulated EUT has anything to test under {clause.number}.")


def _rows(standard: Standard, clause: Clause, setups: list[Setup]) -> Iterator[tuple[str, ...]]:
    """One row for each quantity. The first names the clause."""
    name = f"**{clause.number}** {clause.title}"
    kinds = [kind for kind in standard.kinds if kind in clause.kinds]
    if len(kinds) < len(standard.kinds):
        name += f" ({' and '.join(kinds)} only)"
    by_quantity: dict[str, list[Check]] = {}
    for check in _checks(clause, setups):
        by_quantity.setdefault(check.quantity.key, []).append(check)
    reading, above = clause.reading, ""
    for checks in by_quantity.values():
        quantity = checks[0].quantity
        stimulus = _stimulus([read.step for check in checks for read in check.reads])
        formula = ": ".join(filter(None, (str(quantity.label), quantity.notation)))
        yield name, "as above" if stimulus == above else stimulus, formula, _limit(checks), reading
        name, reading, above = "", "", stimulus


def _stimulus(steps: list[Step]) -> str:
    waves: dict[str, list[tuple[float, float]]] = {}
    for wave in filter(None, (step.stimulus for step in steps)):
        shape = wave.waveform.name if wave.waveform else wave.shape
        waves.setdefault(shape, []).append((wave.amplitude_uv, wave.frequency_hz))
    parts = [
        f"{shape} {_values(voltage(size) for size, _ in sorted(points))} at "
        f"{_values(figure(hz, 'Hz', 4) for hz in sorted(hz for _, hz in points))}"
        for shape, points in waves.items()
    ]
    levels = (step.switch.input_uv for step in steps if step.switch)
    parts += [f"a step of {voltage(level)}" for level in dict.fromkeys(levels) if level]
    if any(step.settings.mode == "calibrator" for step in steps):
        parts.append("the EUT's calibrator")
    parts = parts or [f"no signal for {figure(max(step.seconds for step in steps), 's', 3)}"]
    if levels_mv := sorted({step.polarization_mv for step in steps} - {0}):
        with_and_without = any(not step.polarization_mv for step in steps)
        polarization = _values(f"{level:+g} mV" for level in levels_mv)
        parts.append(f"{'also ' if with_and_without else ''}with {polarization}")
    names = (re.sub(r"_\d+$", "_N", name) for step in steps for name in step.route)
    if special := [f"`{name}`" for name in dict.fromkeys(names) if name != routes.DIVIDER]:
        parts.append(f"route {', '.join(special)}")
    return "; ".join(parts)


def _values(figures: Iterable[str]) -> str:
    """Such as "5, 10, 20 µV": a unit is written only where the next value has another."""
    pairs = [each.split(" ") for each in dict.fromkeys(figures)]
    between = ", " if len(pairs) <= LONGEST_LIST else " to "
    pairs = pairs if len(pairs) <= LONGEST_LIST else [pairs[0], pairs[-1]]
    following = [unit for _, unit in pairs[1:]] + [""]
    return between.join(
        number if unit == after else f"{number} {unit}"
        for (number, unit), after in zip(pairs, following, strict=True)
    )


def _limit(checks: list[Check]) -> str:
    """The one limit, or each with the part of the point that decides it."""
    unit = checks[0].quantity.unit
    points: dict[str, list[str]] = {}
    for check in checks:
        limit = describe_limits(check.limits, "" if unit in ("count", "yes/no") else unit)
        if unit == "yes/no" and limit:
            limit = "yes" if check.limits.admit(1) else "no"
        points.setdefault(limit or "none", []).append(check.point)
    if len(points) == 1:
        return next(iter(points))
    parts = {
        limit: dict.fromkeys(part for point in named for part in point.split(", "))
        for limit, named in points.items()
    }
    return "<br>".join(
        f"{limit} at {' or '.join(_deciding(points[limit], limit, parts))}" for limit in points
    )


def _deciding(points: list[str], limit: str, parts: dict[str, dict[str, None]]) -> Iterable[str]:
    """For each point, its first part that occurs under no other limit, or else all of it."""
    elsewhere = {part for other, named in parts.items() if other != limit for part in named}
    return dict.fromkeys(
        next((part for part in point.split(", ") if part not in elsewhere), point)
        for point in points
    )


def page_of(name: str) -> Path:
    """Pages are named after their standard, give or take the punctuation."""
    letters = re.compile(r"[\W_]")
    for page in PAGES.glob("*.md"):
        if letters.sub("", page.stem) == letters.sub("", name):
            return page
    raise FileNotFoundError(f"{PAGES} has no page for {name}.")


def main() -> None:
    for name in sys.argv[1:] or STANDARDS:
        page = page_of(name)
        text = filled(page.read_text(encoding="utf-8"), find_standard(name))
        page.write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()
