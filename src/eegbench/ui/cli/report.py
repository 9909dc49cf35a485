"""`eegbench report`: write a run's documents, or show an uncertainty budget."""

from typing import Annotated

import typer

from eegbench.ui.cli import options as o


def command(
    run: o.Run,
    lang: o.LangOrLast = None,
    reason: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help="Issue them anew, with this reason printed on them."),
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
    from eegbench.documents.terminal import print_blocks
    from eegbench.errors import InputError
    from eegbench.record.folder import RunFolder
    from eegbench.workflow.issue.publishing import in_force, publish

    if budget is not None:
        print_blocks(clause_budgets(in_force(RunFolder(run)).outcome, budget), lang or "en")
        return
    require_fonts(lang or "en")
    with RunFolder.editing(run) as folder:
        publication = publish(folder, lang, reissue_reason=reason, drafts=True)
    for path in publication.paths:
        typer.echo(path)
    if publication.problem:
        raise InputError(publication.problem)
