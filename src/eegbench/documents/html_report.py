"""report.html: one file with its pictures inside, which loads nothing and runs no script."""

import base64
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, StrictUndefined, Template

from eegbench.documents import particulars, tables
from eegbench.documents.blocks import Document, Paragraph, spelt_out
from eegbench.documents.budgets import budgets
from eegbench.documents.chart_review import pages_html
from eegbench.documents.charts import trace_svg
from eegbench.documents.comparison import as_found_and_as_left, repair_facts
from eegbench.documents.contents import Contents, invalid_because
from eegbench.documents.findings import failures_in_turn, finding
from eegbench.documents.ranking import channel_grid, clause_titles
from eegbench.documents.tables import all_results, changed_results
from eegbench.documents.wording import SYMBOLS, VERDICTS, direction, say
from eegbench.evaluation.model import Outcome, Result
from eegbench.language.text import Language, Text

MOST_PICTURES = 96
MOST_FINDINGS = 400


def html_bytes(outcome: Outcome, language: Language = "en", logo: Path | None = None) -> bytes:
    contents = Contents(outcome, language)
    causes = invalid_because(outcome)
    failures = failures_in_turn(outcome)
    words = {
        "title": Text("Verification report"),
        "lab": outcome.rack.lab.name,
        "letterhead": particulars.letterhead(outcome),
        "serial": outcome.eut.serial,
        "void": Text("NOT VALID") if causes else "",
        "causes": list(causes),
        "opening": [
            particulars.statement(outcome),
            *map(Paragraph, outcome.ways_out),
            particulars.identity(contents),
            *repair_facts(contents),
            *as_found_and_as_left(contents),
        ],
        "grid_title": Text("Channels and clauses"),
        "channel": Text("Channel"),
        "worst": [*tables.worst_cases(outcome), *tables.missing_steps(outcome)],
        "failures_title": Text("Failed items"),
        "failures_key": Text("Rings mark the points that were measured on the recorded trace."),
        "rest": [
            *tables.more(len(failures) - MOST_FINDINGS),
            *changed_results(contents),
            *tables.curves(outcome, language),
            *particulars.basis(contents),
            *budgets(outcome),
            *all_results(outcome),
            particulars.small_print(outcome),
        ],
    }
    shown = failures[:MOST_FINDINGS]
    page = _template().render(
        {key: spelt_out(value, language) for key, value in words.items()},
        language=language,
        direction=direction(language),
        logo=logo and _data_address(logo),
        grid=_grid(outcome, shown, language),
        chart_pages=pages_html(outcome, language),
        failures=_failures(outcome, shown, language),
    )
    return page.encode()


def page_bytes(document: Document, contents: Contents, logo: Path | None = None) -> bytes:
    """A document's own blocks, and nothing else."""
    outcome, language = contents.outcome, contents.language
    words = {
        "title": document.title,
        "lab": outcome.rack.lab.name,
        "letterhead": particulars.letterhead(outcome),
        "serial": outcome.eut.serial,
        "void": Text("NOT VALID") if document.void else "",
        "causes": list(document.void),
        "opening": list(document.blocks),
    }
    page = _template().render(
        {key: spelt_out(value, language) for key, value in words.items()},
        **dict.fromkeys(("worst", "failures", "chart_pages", "rest"), ""),
        language=language,
        direction=direction(language),
        logo=logo and _data_address(logo),
        grid={"rows": []},
    )
    return page.encode()


def _failures(outcome: Outcome, shown: list[Result], language: Language) -> list[dict[str, Any]]:
    """In the order of the clauses. Pictures go to those that come first in `shown`."""
    clauses = list(clause_titles(outcome))
    entries = {}
    for rank, result in enumerate(shown):
        picture = outcome.picture(result) if rank < MOST_PICTURES else None
        sentence = say(finding(result), language)
        entries[clauses.index(result.clause), rank] = {
            "anchor": f"failure-{rank}",
            "clause": result.clause,
            "sentence": sentence,
            "svg": picture and trace_svg(picture, sentence, language),
        }
    return sorted((entries[place] for place in sorted(entries)), key=lambda each: not each["svg"])


def _grid(outcome: Outcome, shown: list[Result], language: Language) -> dict[str, Any]:
    grid = channel_grid(outcome)
    anchors: dict[tuple[str, str | None], str] = {}
    for rank, result in enumerate(shown):
        anchors.setdefault((result.clause, result.channel), f"failure-{rank}")
    cells = {
        key: {
            "verdict": cell.verdict,
            "symbol": SYMBOLS[cell.verdict],
            "sentence": say((VERDICTS[cell.verdict], finding(cell.worst)), language),
            "anchor": anchors.get(key),
        }
        for key, cell in grid.cells.items()
    }
    return {
        "clauses": [(number, say(title, language)) for number, title in grid.clauses.items()],
        "rows": [
            (
                say(channel or Text("Whole instrument"), language),
                [cells.get((clause, channel)) for clause in grid.clauses],
            )
            for channel in grid.channels
        ],
        "key": [(name, symbol, say(VERDICTS[name], language)) for name, symbol in SYMBOLS.items()],
    }


def _data_address(logo: Path) -> str:
    content = base64.b64encode(logo.read_bytes()).decode()
    return f"data:{MEDIA_TYPES[logo.suffix.lower()]};base64,{content}"


@cache
def _template() -> Template:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    source = files(__package__) / "templates" / "report.html"
    return environment.from_string(source.read_text(encoding="utf-8"))


MEDIA_TYPES = {
    ".png": "image/png",
    ".jpg": "image/jpeg",
    ".jpeg": "image/jpeg",
    ".svg": "image/svg+xml",
}
