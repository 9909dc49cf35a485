"""`eegbench approve`: record the review of a run, and sign its PDFs."""

import os
import sys
from getpass import getpass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from eegbench.ui.cli import options as o

if TYPE_CHECKING:
    from eegbench.workflow.issue.signing import SigningKey

PASSWORD = "EEGBENCH_KEY_PASSWORD"


def command(
    run: o.Run,
    by: Annotated[str, typer.Option(metavar="NAME", help="Who has reviewed the run.")],
    key: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.p12", help=f"Signs the PDFs. Its password may be in {PASSWORD}."
        ),
    ] = None,
) -> None:
    """Record the review of a run, and with a key sign its PDFs."""
    from eegbench.errors import InputError
    from eegbench.record.folder import RunFolder
    from eegbench.workflow.issue.issuing import issues_of
    from eegbench.workflow.review.approving import approve

    signing = _opened(key) if key else None
    with RunFolder.editing(run) as folder:
        publication = approve(folder, by, signing)
    if publication.problem:
        raise InputError(publication.problem)
    issue = issues_of(folder)[-1]
    typer.echo(f"Approved by {issue.approved_by}.")
    for each in (*issue.documents, *issue.translations):
        signed = f", signed as {each.signer}" if each.signer else ""
        typer.echo(f"{run / each.file}: No. {each.number}{signed}")
    if signing:
        typer.echo("The signature is not a qualified one in Russia or China.")
    for block in publication.outcome.certificate_blocks:
        typer.echo(f"No valid certificate: {block}")


def _opened(path: Path) -> "SigningKey":
    from eegbench.planning.bundle import InputFile
    from eegbench.workflow.issue.signing import SigningKey, WrongPassword

    file = InputFile.read(path)
    try:
        return SigningKey.load(file, os.environ.get(PASSWORD, ""))
    except WrongPassword as error:
        if PASSWORD in os.environ:
            raise
        if not (sys.stdin and sys.stdin.isatty()):
            raise WrongPassword(f"{error} With no terminal, give it in {PASSWORD}.") from None
    return SigningKey.load(file, getpass(f"Password of {path}: "))
