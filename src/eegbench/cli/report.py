"""`eegbench report`: write a run's documents again, or show an uncertainty budget."""

from pathlib import Path
from typing import Annotated, Literal

import typer


def command(
    run: Annotated[Path, typer.Argument(help="The run folder.")],
    lang: Annotated[
        Literal["en", "fr", "zh", "ru", "fa"], typer.Option(help="The documents' language.")
    ] = "en",
    reason: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Why they are reissued; printed on them.")
    ] = None,
    budget: Annotated[
        str | None,
        typer.Option(
            metavar="CLAUSE", help="Show this clause's uncertainty budget; write nothing."
        ),
    ] = None,
) -> None:
    """Write a run's documents again from its evidence, as a new issue."""
    from eegbench.documents.budgets import clause_budgets
    from eegbench.documents.terminal import print_blocks
    from eegbench.documents.writing import write_documents
    from eegbench.record.folder import hold
    from eegbench.results.evaluation import evaluate

    if budget is not None:
        print_blocks(clause_budgets(evaluate(run), budget), lang)
        return
    with hold(run):
        for path in write_documents(evaluate(run), run, lang, reissue_reason=reason):
            typer.echo(path)
