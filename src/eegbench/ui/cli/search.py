"""The commands that look through several runs."""

import json
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from eegbench.errors import cannot_write
from eegbench.inputs.options import bad_value
from eegbench.language.text import Text
from eegbench.ui.cli import options as o

if TYPE_CHECKING:
    from eegbench.workflow.review.finding import RunSummary
    from eegbench.workflow.review.recall import Trial

_HEAD = ("Date", "Verdict", "Valid until", "Serial", "Model", "Customer", "Folder")
_WIDEST = 32
_MOST_NAMED = 10


Folder = Annotated[Path, typer.Argument(metavar="FOLDER", help="The folder that holds the runs.")]


def runs_command(
    folder: Folder,
    find: Annotated[
        str,
        typer.Option(
            metavar="TEXT",
            help="Search for these words in the serial number, customer, model, job or "
            "document number.",
        ),
    ] = "",
    due_before: Annotated[
        str | None, typer.Option(metavar="DATE", help="Only certificates that end before this day.")
    ] = None,
    used: Annotated[
        str | None,
        typer.Option(
            metavar="TEXT",
            help="Only runs that used a reference with this model, serial number or certificate.",
        ),
    ] = None,
    since: Annotated[
        str | None, typer.Option(metavar="DATE", help="Only runs begun on this day or later.")
    ] = None,
    until: Annotated[
        str | None, typer.Option(metavar="DATE", help="Only runs begun on this day or earlier.")
    ] = None,
    latest: Annotated[
        bool, typer.Option("--latest", help="Only each instrument's last run.")
    ] = False,
    trial: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUE",
            help="Show each run's verdict with this correction in its rack file. Nothing is "
            "changed.",
        ),
    ] = None,
    lang: o.LangOfErrors = "en",
    as_json: o.Json = False,
) -> None:
    """List the runs in a folder, the latest first."""
    from eegbench.workflow.review.finding import Search, find_runs, matching

    if used is not None and not used.strip():
        raise bad_value(
            "--used", used, Text("Give a reference's model, serial number or certificate.")
        )
    period = (_day(since, "--since"), _day(until, "--until"))
    search = Search(find, _day(due_before, "--due-before"), used or "", *period, latest)
    every = find_runs(folder)
    runs = matching(folder, every, search)
    unreadable = [each.folder for each in every if each.state == "unreadable"]
    if unreadable and search != Search():
        names = _one_line(", ".join(unreadable[:_MOST_NAMED]))
        typer.echo(f"Runs that cannot be read or searched: {len(unreadable)} ({names}).", err=True)
    trials = _trials(folder, runs, trial) if trial else []
    if as_json:
        listed = [vars(each) for each in runs]
        for each, tried in zip(listed, trials, strict=False):
            each["trial"] = vars(tried) | {"problem": tried.problem and str(tried.problem)}
        for each in listed:
            del each["references"]
        typer.echo(json.dumps({"runs": listed, "unreadable": unreadable}))
    elif trials:
        rows = ((*_cells(run), _tried(each)) for run, each in zip(runs, trials, strict=True))
        typer.echo(_table([(*_HEAD, "With the correction"), *rows]))
        changed, untried = sum(e.changes for e in trials), sum(not e.verdict for e in trials)
        typer.echo(f"Of {len(runs)}, {changed} would change and {untried} could not be tried.")
    elif runs:
        typer.echo(_table([_HEAD, *map(_cells, runs)]))
    else:
        typer.echo(f"No run in {folder} matches." if every else f"{folder} has no runs.")


def _trials(folder: Path, runs: list["RunSummary"], given: list[str]) -> list["Trial"]:
    from eegbench.errors import InputError
    from eegbench.workflow.review.recall import corrections_of, trial

    corrections = corrections_of(given)
    trials = [trial(folder / each.folder, corrections) for each in runs]
    if trials and not any(each.verdict for each in trials):
        raise InputError(trials[0].problem)
    return trials


def _tried(trial: "Trial") -> str:
    if trial.verdict is None:
        return _one_line(f"not tried: {trial.problem}")
    failed = f" (failed: {', '.join(trial.failed_channels)})" * bool(trial.failed_channels)
    return _one_line(f"CHANGES to {trial.verdict}{failed}") if trial.changes else "the same"


def due_command(
    folder: Folder,
    before: Annotated[
        str | None, typer.Option(metavar="DATE", help="Only what is due before this day.")
    ] = None,
    rack: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="The rack file from which the references' due dates are taken."
        ),
    ] = None,
    lang: o.LangOfErrors = "en",
    as_json: o.Json = False,
) -> None:
    """List when each instrument and each of the lab's references is due."""
    from eegbench.workflow.review.finding import find_runs, what_is_due

    today = None
    if rack:
        from eegbench.inputs.files import parse_rack, read_input

        today = parse_rack(read_input(rack), str(rack))
    day, runs = _day(before, "--before"), find_runs(folder)
    if unreadable := sum(each.state == "unreadable" for each in runs):
        typer.echo(f"Runs that cannot be read, and are left out: {unreadable}.", err=True)
    found = what_is_due(runs, day, today)
    if as_json:
        typer.echo(json.dumps({"due": [vars(each) for each in found]}))
        return
    head = ("Due", "What", "Serial", "Customer", "Certificate", "Folder")
    rows = [
        (
            each.due or f"now ({each.verdict if each.verdict == 'fail' else each.state})",
            *(f"{each.name} (reference)" if each.what == "reference" else each.name, each.serial),
            *(each.customer, each.certificate, each.folder),
        )
        for each in found
    ]
    lines = [tuple(_one_line(cell or "-") for cell in row) for row in rows]
    typer.echo(_table([head, *lines]) if rows else "Nothing is due.")


def _day(text: str | None, option: str) -> date | None:

    try:
        return None if text is None else date.fromisoformat(text.strip())
    except ValueError:
        raise bad_value(
            option, text or "", Text("Give the date as in {example}.", example="2031-06-30")
        ) from None


def _cells(run: "RunSummary") -> tuple[str, ...]:
    good = run.channels - len(run.excluded_channels)
    verdict = run.verdict + f" on {good} of {run.channels} channels" * bool(run.excluded_channels)
    verdict += " (simulated)" * run.simulated + " (partial)" * run.partial
    evident = run.state == "not valid" and (run.simulated or run.partial)
    verdict += "" if evident or run.state in ("valid", "unreadable") else f" ({run.state})"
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
    lang: o.Lang = "en",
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
        print_blocks(drift_blocks(comparison, every_channel=every_channel), lang)


def history_command(
    run: o.Run,
    runs: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER",
            help="The folder that holds the other runs. By default, it is the one that holds "
            "this run.",
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.pdf", help="Plot the history into this file.")
    ] = None,
    lang: o.Lang = "en",
) -> None:
    """Show the results of a run's instrument over all its verifications."""
    from eegbench.disk import write_whole
    from eegbench.documents.comparison import history_blocks, history_pdf
    from eegbench.ui.cli.terminal import print_blocks
    from eegbench.workflow.review.recall import history_of

    if out and (out.suffix.lower() != ".pdf" or (out.parent / "journal.jsonl").exists()):
        raise bad_value(
            "--out", str(out), Text("Name a PDF file that is not in a run's own folder.")
        )
    outcomes, left_out = history_of(run, runs or run.resolve().parent)
    blocks = history_blocks(outcomes, left_out, lang)
    print_blocks(blocks, lang)
    if out:
        try:
            write_whole(out, history_pdf(outcomes, blocks, lang))
        except OSError as error:
            raise cannot_write(out, error) from None
        typer.echo(out)
