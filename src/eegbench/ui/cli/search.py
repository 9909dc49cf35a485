"""The commands that look through several runs."""

import json
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from eegbench.ui.cli import options as o

if TYPE_CHECKING:
    from eegbench.workflow.review.finding import RunSummary

_HEAD = ("Date", "Verdict", "Valid until", "Serial", "Model", "Customer", "Folder")
_WIDEST = 32


def runs_command(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="It holds the run folders.")],
    find: Annotated[
        str, typer.Option(metavar="TEXT", help="Words of a serial, customer, model, job or number.")
    ] = "",
    due_before: Annotated[
        str | None, typer.Option(metavar="DATE", help="Only certificates that end before this day.")
    ] = None,
    as_json: o.Json = False,
) -> None:
    """List the runs in a folder, the latest first."""
    from eegbench.workflow.review.finding import find_runs

    runs = find_runs(folder, find, None if due_before is None else _day(due_before))
    if as_json:
        typer.echo(json.dumps({"runs": [vars(each) for each in runs]}))
    elif runs:
        typer.echo(_table([_HEAD, *map(_cells, runs)]))
    else:
        typer.echo(
            f"No run in {folder} matches." if find or due_before else f"{folder} has no runs."
        )


def _day(text: str) -> date:
    from eegbench.errors import InputError

    try:
        return date.fromisoformat(text.strip())
    except ValueError:
        raise InputError("--due-before takes a date, year first, such as 2031-06-30.") from None


def _cells(run: "RunSummary") -> tuple[str, ...]:
    verdict = run.verdict + " (simulated)" * run.simulated + " (partial)" * run.partial
    cells = ((run.started or "")[:10], verdict, run.valid_until, run.serial, run.model)
    return tuple(_one_line(each or "-") for each in (*cells, run.customer, run.folder))


def _one_line(text: str) -> str:
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def _table(rows: list[tuple[str, ...]]) -> str:
    widths = [min(max(map(len, column)), _WIDEST) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def compare_command(
    before: Annotated[Path, typer.Argument(help="The earlier run's folder.")],
    after: Annotated[Path, typer.Argument(help="The later run's folder.")],
    every_channel: Annotated[
        bool, typer.Option("--all", help="List every channel, not only the one that moved most.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print every change as JSON.")] = False,
) -> None:
    """Show how an instrument has drifted since its last verification."""
    from eegbench.documents.comparison import compare, comparison_document, drift_blocks
    from eegbench.record.folder import RunFolder
    from eegbench.ui.cli.terminal import print_blocks
    from eegbench.workflow.issue.publishing import in_force

    comparison = compare(*(in_force(RunFolder(each)).outcome for each in (before, after)))
    if as_json:
        typer.echo(json.dumps(comparison_document(comparison), indent=2, allow_nan=False))
    else:
        print_blocks(drift_blocks(comparison, every_channel=every_channel))
