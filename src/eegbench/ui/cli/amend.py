"""`eegbench amend`: correct what was declared or answered."""

from pathlib import Path
from typing import Annotated

import typer

from eegbench.ui.cli import options as o


def command(
    run: o.Run,
    reason: o.Reason,
    eut: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The EUT file as it should have been.")
    ] = None,
    answers: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The answers that are to be corrected.")
    ] = None,
    lang: o.LangOrLast = None,
    as_json: o.Json = False,
) -> None:
    """Correct a declaration or an answer, keeping the original. Exits with the verdict."""
    from eegbench.record.folder import RunFolder
    from eegbench.ui.cli.summary import conclude
    from eegbench.ui.cli.terminal import Terminal
    from eegbench.workflow.review.amending import amend

    with RunFolder.editing(run) as folder:
        publication = amend(folder, reason, o.source(eut), o.source(answers), lang)
    conclude(publication, Terminal(lang or "en"), as_json=as_json)
