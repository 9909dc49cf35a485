"""Ends `run`, `resume` and `analyze`: the summary, and the verdict as the exit code."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NoReturn

import typer
from rich.console import Console

from eegbench.documents import rounding
from eegbench.documents.data_sheet import has_data_sheet
from eegbench.documents.findings import finding
from eegbench.documents.ranking import by_quantity, channel_grid, grouped, worst
from eegbench.documents.wording import VERDICTS, say
from eegbench.evaluation.decision import has_limit
from eegbench.evaluation.model import Outcome, Result
from eegbench.language.text import Language, Text
from eegbench.planning.wording import describe_remark
from eegbench.ui.cli.terminal import Terminal, show
from eegbench.workflow.issue.publishing import Publication
from eegbench.workflow.run.advice import next_steps
from eegbench.workflow.run.awaiting import awaited

MOST_MISSING = 40
_COLUMNS = 80
_MARKS = {"pass": ".", "info": ".", "fail": "X", "undecided": "?"}  # which any console font has
_AWAITED = {
    "export": Text("The rack has finished. Now export the recording."),
    "pages": Text("The rack has finished. Now scan or print the pages."),
    "captures": Text("The export has been analysed. Now capture the pages from the EUT's viewer."),
    "readings": Text("The rack has finished. Now type the readings that are left."),
}
_VERDICTS = {
    "pass": (Text("PASS"), "bold green"),
    "fail": (Text("FAIL"), "bold red"),
    "error": (Text("ERROR"), "bold red"),
    "incomplete": (Text("INCOMPLETE"), "bold yellow"),
    "undecided": (Text("UNDECIDED"), "yellow"),
    "info": (Text("INFO"), "dim"),
}
Line = tuple[Text | str, str]


def conclude(publication: Publication, terminal: Terminal, *, as_json: bool) -> NoReturn:
    console = terminal.console if as_json else Console(highlight=False)
    for text, style in _lines(publication, terminal.language):
        show(console, text if isinstance(text, str) else text.render(terminal.language), style)
    if publication.outcome.verdict == "error" and not as_json and not console.is_terminal:
        terminal.say(publication.outcome.reason)  # where a script looks for it
    if publication.problem:
        terminal.say(publication.problem, "bold yellow")
    if as_json:
        with suppress(OSError):
            print(json.dumps(json.loads(publication.results)), flush=True)
    raise typer.Exit(publication.outcome.exit_code)


def _lines(publication: Publication, language: Language) -> Iterator[Line]:
    """The verdict leads, and what to do next comes last."""
    outcome, waiting = publication.outcome, awaited(publication)
    word, style = _VERDICTS[outcome.verdict]
    yield "", ""
    if waiting:
        yield _AWAITED[waiting], "bold"
    else:
        yield f"{word.render(language)}: {outcome.reason.render(language)}", style
        yield from _findings(outcome, language)
        yield from _missing(publication)
    names = ", ".join(path.name for path in publication.paths)
    yield (
        Text(
            "These files are in {folder}: {files}", folder=str(publication.folder.path), files=names
        ),
        "",
    )
    for line in next_steps(publication):
        yield line, "bold"


def _findings(outcome: Outcome, language: Language) -> Iterator[Line]:
    if outcome.verdict != "fail" and all(each.value is None for each in outcome.results):
        return
    yield from _reservations(outcome)
    wanting = [each for each in outcome.results if each.verdict in ("fail", "undecided")]
    if measured := [each for each in wanting if each.value is not None]:
        yield finding(replace(worst(measured), note=None)), ""
    if any(each.channel for each in wanting):
        yield from _grid(outcome, language)
    yield "", ""
    yield from _table(wanting or outcome.results, language)
    yield "", ""
    for text in outcome.scope:
        yield text, ""
    yield from _remarks(outcome)


def _remarks(outcome: Outcome) -> Iterator[Line]:
    """Each kind of warning is said once. The report has the rest."""
    warnings = (each for each in outcome.remarks if each.kind == "warning")
    firsts = [alike[0] for alike in grouped(warnings, lambda each: each.text.message).values()]
    yield from ((describe_remark(each), "yellow") for each in firsts)
    if more := len(outcome.remarks) - len(firsts):
        yield Text("Further remarks and deviations in report.html: {count}", count=more), ""


def _grid(outcome: Outcome, language: Language) -> Iterator[Line]:
    """Clauses down and channels across, in as many bands as they need."""
    grid = channel_grid(outcome)
    channels = [each for each in grid.channels if each]
    lead, width = max(map(len, grid.clauses)), max(map(len, channels)) + 1
    across = max((_COLUMNS - lead) // width, 1)
    for first in range(0, len(channels), across):
        band = channels[first : first + across]
        yield "", ""
        yield " " * lead + "".join(name.rjust(width) for name in band), "bold"
        for clause in grid.clauses:
            cells = [grid.cells.get((clause, name)) for name in band]
            marks = "".join((_MARKS[each.verdict] if each else "").rjust(width) for each in cells)
            if marks.strip():
                yield (clause.ljust(lead) + marks).rstrip(), "red" if "X" in marks else ""
    key = (
        f"{_MARKS[each]} {VERDICTS[each].render(language)}"
        for each in ("pass", "fail", "undecided")
    )
    yield "   ".join(key), "dim"


def _table(results: Sequence[Result], language: Language) -> Iterator[Line]:
    """The worst result of each quantity."""
    rows = []
    for members in by_quantity(results):
        result = worst(members)
        failed = dict.fromkeys(r.channel for r in members if r.verdict == "fail" and r.channel)
        where = " ".join(failed) if failed else result.channel or ""
        word, style = _VERDICTS[result.verdict]
        value = "" if result.value is None else rounding.value(result)
        limits = rounding.limits(result.limits, result.unit) if has_limit(result.limits) else ""
        cells = [say(each, language) for each in (result.clause, word, result.label, value, limits)]
        place = "; ".join(filter(None, (where, say(rounding.point(result), language))))
        cause = result.note if result.value is None and result.verdict != "pass" else None
        rows.append((cells, f"{place}  {cause.render(language)}" if cause else place, style))
    widths = [max((len(cells[i]) for cells, _, _ in rows), default=0) for i in range(5)]
    for cells, place, style in rows:
        line = "  ".join([*map(str.ljust, cells, widths), place]).rstrip()
        yield line, "" if style == _VERDICTS["pass"][1] else style


def _missing(publication: Publication) -> Iterator[Line]:
    outcome = publication.outcome
    if not publication.folder.history.recordings and all(r.value is None for r in outcome.results):
        return
    for each in outcome.missing[:MOST_MISSING]:
        text = Text(
            "Step {number} ({clauses}), {what}: {reason}",
            number=each.number,
            clauses=", ".join(each.clauses),
            what=each.description,
            reason=each.reason,
        )
        yield text, "yellow"
    if (more := len(outcome.missing) - MOST_MISSING) > 0:
        yield Text("{count} more are listed in results.json.", count=more), "yellow"


def _reservations(outcome: Outcome) -> Iterator[Line]:
    if names := ", ".join(outcome.failed_channels):
        yield Text("Failed channels: {channels}", channels=names), "bold"
    if outcome.verdict in ("pass", "fail"):
        if names := ", ".join(outcome.undecided_channels):
            yield Text("Undecided channels: {channels}", channels=names), "bold"
        for block in () if has_data_sheet(outcome) else outcome.certificate_blocks:
            yield Text("No valid certificate: {cause}", cause=block), "yellow"
