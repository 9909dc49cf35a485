"""The commands for a run that has been evaluated, from `report` to `export`."""

import json
import os
import sys
from getpass import getpass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from eegbench.language.text import Text
from eegbench.ui.cli import options as o


def report_command(
    run: o.Run,
    lang: o.LangOrLast = None,
    reason: Annotated[
        str | None,
        typer.Option(
            metavar="TEXT", help="Issue the documents again, with this reason printed on them."
        ),
    ] = None,
    budget: Annotated[
        str | None,
        typer.Option(
            metavar="CLAUSE", help="Show this clause's uncertainty budget; write nothing."
        ),
    ] = None,
) -> None:
    """Write the documents of the stored evaluation, or a translation. Changes no result."""
    from eegbench.documents.budgets import clause_budgets
    from eegbench.documents.fonts import require_fonts
    from eegbench.errors import InputError
    from eegbench.record.folder import RunFolder
    from eegbench.ui.cli.terminal import Terminal, print_blocks
    from eegbench.workflow.issue.publishing import in_force, issues_of, publish

    if budget is not None:
        print_blocks(clause_budgets(in_force(RunFolder(run)).outcome, budget), lang or "en")
        return
    require_fonts(lang or "en")
    terminal = Terminal(lang or "en")
    with RunFolder.editing(run) as folder:
        if reason:
            terminal.warn_of_withdrawal(folder)
        publication = publish(folder, lang, reissue_reason=reason, drafts=True)
    for issue in issues_of(folder)[-1:]:
        files = (*issue.documents, *issue.translations)
        if 0 < len(unsigned := [each.file for each in files if not each.signer]) < len(files):
            text = Text(
                "Not signed: {files}. Approve with the key again.", files=", ".join(unsigned)
            )
            terminal.say(text, "yellow")
    for path in publication.paths:
        typer.echo(path)
    if publication.problem:
        raise InputError(publication.problem)


SHOWN, ADVISED = 20, 5
_ANSWERS = {True: "yes", False: "NO", None: "not checked"}


def audit_command(run: o.Run, lang: o.LangOfErrors = "en", as_json: o.Json = False) -> None:
    """Check the evidence, the documents and the results. Exits with 3 on any mismatch."""
    from eegbench.errors import BenchError
    from eegbench.workflow.review.audit import audit

    found = audit(run)
    lines = [
        f"The evidence is as it was stored: {_ANSWERS[found.evidence_intact]}",
        f"The documents are those of the current evaluation: {_ANSWERS[found.documents_match]}",
        f"The installed release gives the same results: {_ANSWERS[found.code_agrees]}",
        *(f"  {each}" for each in found.advice[:ADVISED]),
    ]
    if found.advice and found.code_agrees is False:
        lines.append("  This is advice. The stored results stand until `eegbench reevaluate`.")
    if not found.mismatches:
        lines += [
            f"{run} is intact: {found.entries} journal entries, {found.files} files and "
            f"{found.results} results. Verdict: {found.verdict}, by evaluation {found.evaluation}.",
            f"Journal SHA-256: {found.journal_sha256}",
            f"Seal: {found.seal}",
        ]
    document = {key: value for key, value in vars(found).items() if key != "words"}
    typer.echo(json.dumps(document, indent=2) if as_json else "\n".join(lines))
    if count := len(found.mismatches):
        heading = Text("{count} {count:mismatch|mismatches} in {path}:", count=count, path=str(run))
        raise BenchError(Text.joined([heading, *found.words[:SHOWN]], "  "))


def amend_command(
    run: o.Run,
    reason: o.Reason,
    eut: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The EUT file as it should have been.")
    ] = None,
    answers: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The answers that are to be corrected.")
    ] = None,
    rack: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="The rack file, with the lab or a calibration corrected."
        ),
    ] = None,
    evaluation: o.Seen = None,
    lang: o.LangOrLast = None,
    as_json: o.Json = False,
) -> None:
    """Correct a declaration or an answer, keeping the original. Exits with the verdict."""
    from eegbench.record.folder import RunFolder
    from eegbench.ui.cli.summary import conclude
    from eegbench.ui.cli.terminal import Terminal
    from eegbench.workflow.review.amending import amend

    terminal, files = Terminal(lang or "en"), (o.source(eut), o.source(answers))
    with RunFolder.editing(run) as folder:
        terminal.warn_of_withdrawal(folder)
        publication = amend(folder, reason, *files, lang, rack=o.source(rack), seen=evaluation)
    conclude(publication, terminal, as_json=as_json)


def reevaluate_command(
    run: o.Run,
    reason: o.Reason,
    evaluation: o.Seen = None,
    lang: o.LangOrLast = None,
    as_json: o.Json = False,
) -> None:
    """Evaluate the stored evidence again, as a new evaluation. Exits with the verdict."""
    from eegbench.record.folder import RunFolder
    from eegbench.ui.cli.summary import conclude
    from eegbench.ui.cli.terminal import Terminal
    from eegbench.workflow.issue.publishing import reevaluate

    terminal = Terminal(lang or "en")
    with RunFolder.editing(run) as folder:
        terminal.warn_of_withdrawal(folder)
        publication = reevaluate(folder, reason, lang, evaluation)
    conclude(publication, terminal, as_json=as_json)


if TYPE_CHECKING:
    from eegbench.workflow.review.approving import SigningKey

PASSWORD = "EEGBENCH_KEY_PASSWORD"


def approve_command(
    run: o.Run,
    by: Annotated[str, typer.Option(metavar="NAME", help="Who has reviewed the run.")],
    key: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.p12", help=f"Signs the PDFs. Its password may be in {PASSWORD}."
        ),
    ] = None,
    evaluation: o.Seen = None,
    lang: o.LangOfErrors = "en",
) -> None:
    """Record the review of a run, and with a key sign its PDFs."""
    from eegbench.errors import InputError
    from eegbench.record.folder import RunFolder
    from eegbench.workflow.issue.publishing import issues_of
    from eegbench.workflow.review.approving import approve

    signing = _opened(key) if key else None
    with RunFolder.editing(run) as folder:
        publication = approve(folder, by, signing, evaluation)
    if publication.problem:
        raise InputError(publication.problem)
    issue = issues_of(folder)[-1]
    typer.echo(f"Approved by {issue.approved_by}: evaluation {issue.evaluation}.")
    for each in (*issue.documents, *issue.translations):
        signed = f", signed as {each.signer}" if each.signer else ", not signed"
        typer.echo(f"{run / each.file}: No. {each.number}{signed}")
    if signing:
        typer.echo("The signature is not a qualified one in Russia or China.")
    for block in publication.outcome.certificate_blocks:
        typer.echo(f"No valid certificate: {block}")


def withdraw_command(
    run: o.Run, reason: o.Reason, evaluation: o.Seen = None, lang: o.LangOrLast = None
) -> None:
    """Withdraw a run's certificate or notice, for good."""
    from eegbench.errors import BenchError
    from eegbench.record.folder import RunFolder
    from eegbench.workflow.review.recall import withdraw

    with RunFolder.editing(run) as folder:
        publication = withdraw(folder, reason, lang, evaluation)
    if publication.problem:
        raise BenchError(publication.problem)
    for block in publication.outcome.certificate_blocks:
        typer.echo(block.render(lang or "en"))


def _opened(path: Path) -> "SigningKey":
    from eegbench.planning.bundle import InputFile
    from eegbench.workflow.review.approving import SigningKey, WrongPassword

    file = InputFile.read(path)
    try:
        return SigningKey.load(file, os.environ.get(PASSWORD, ""))
    except WrongPassword as error:
        if PASSWORD in os.environ:
            raise
        if not (sys.stdin and sys.stdin.isatty()):
            raise WrongPassword(
                Text(
                    "{cause} There is no terminal to ask for the password, so give it in the "
                    "variable {name}.",
                    cause=error.words,
                    name=PASSWORD,
                )
            ) from None
    return SigningKey.load(file, getpass(f"Password of {path}: "))


def export_command(
    run: o.Run,
    kind: Annotated[Literal["dcc", "arshin"], typer.Option("--as", help="The format.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The XML file to write.")],
    country: Annotated[
        str | None, typer.Option(metavar="XX", help="For dcc, the lab's country, such as DE.")
    ] = None,
    sticker: Annotated[
        str | None, typer.Option(metavar="N", help="For arshin, the 11 digits of the sticker.")
    ] = None,
    mark: Annotated[
        Literal["instrument", "passport", "both"] | None,
        typer.Option(help="For arshin, where the lab's stamp was put."),
    ] = None,
    rack: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A rack file with details that the run's lacks."),
    ] = None,
    lang: o.Lang = "en",
) -> None:
    """Write a Digital Calibration Certificate, or an FGIS Arshin import file."""
    from eegbench.ui.cli.terminal import Terminal
    from eegbench.workflow.review.exporting import write_export

    for warning in write_export(run, kind, out, country, sticker, mark, rack):
        Terminal(lang).say(warning, "yellow")
    typer.echo(out)
