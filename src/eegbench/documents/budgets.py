"""Uncertainty budgets, as tables."""

import math

from eegbench.documents import rounding
from eegbench.documents.blocks import Block, Heading, Table
from eegbench.documents.findings import subject
from eegbench.documents.ranking import (
    by_quantity,
    grouped,
    worst,
)
from eegbench.documents.tables import Row
from eegbench.documents.wording import NOTHING, Words
from eegbench.errors import InputError
from eegbench.evaluation.model import Outcome, Result
from eegbench.language.figures import Figures, figure
from eegbench.language.text import Text


def budgets(outcome: Outcome) -> list[Block]:
    """The uncertainty budget of each clause's worst case."""
    clauses = grouped((each for each in outcome.results if each.budget), lambda each: each.clause)
    blocks = [block for rows in clauses.values() for block in budget(worst(rows))]
    return [Heading(Text("Uncertainty budgets of the worst cases")), *blocks] if blocks else []


def clause_budgets(outcome: Outcome, clause: str) -> list[Heading | Table]:
    """The budget of the worst case of each quantity in one clause."""
    clauses = grouped((each for each in outcome.results if each.budget), lambda each: each.clause)
    if clause not in clauses:
        known = ", ".join(clauses) or Text("none")
        raise InputError(
            Text(
                "This run has no uncertainty budget for clause {clause}. These clauses have one: "
                "{clauses}.",
                clause=repr(clause),
                clauses=known,
            )
        )
    return [block for rows in by_quantity(clauses[clause]) for block in budget(worst(rows))]


def coverage_factor(result: Result) -> float | None:
    combined = _combined(result)
    return result.uncertainty / combined if result.uncertainty and combined else None


def _combined(result: Result) -> float:
    return math.hypot(*(each.standard_uncertainty for each in result.budget))


def budget(result: Result) -> tuple[Heading, Table]:
    unit = result.unit
    lines = sorted(result.budget, key=lambda each: -abs(each.standard_uncertainty))
    combined, factor = _combined(result), coverage_factor(result)
    rows: list[Row] = [
        [
            each.source,
            rounding.with_unit(figure(abs(each.standard_uncertainty), digits=2), unit),
            Figures(f"{(each.standard_uncertainty / combined) ** 2 * 100:.0f} %")
            if combined
            else NOTHING,
        ]
        for each in lines
        if abs(each.standard_uncertainty) >= 1e-4 * combined
    ]
    total = rounding.with_unit(figure(combined, digits=2), unit)
    rows.append([Text("Combined standard uncertainty"), total, ""])
    rows.append([Text("Coverage factor k"), Figures(f"{factor:.2f}") if factor else NOTHING, ""])
    rows.append([Text("Expanded uncertainty U"), rounding.largest_uncertainty([result]), ""])
    title = Text(
        "{clause} {subject}: {value}",
        clause=result.clause,
        subject=subject(result),
        value=rounding.value(result),
    )
    head: list[Words] = [Text("Source"), Text("Standard uncertainty"), Text("Share of variance")]
    return Heading(title, 2), Table(head, rows, [3, 1.2, 1.2])
