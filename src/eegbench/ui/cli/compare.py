"""`eegbench compare`: how an instrument has drifted between two runs."""

import json
from pathlib import Path
from typing import Annotated

import typer


def command(
    before: Annotated[Path, typer.Argument(help="The earlier run's folder.")],
    after: Annotated[Path, typer.Argument(help="The later run's folder.")],
    every_channel: Annotated[
        bool, typer.Option("--all", help="List every channel, not only the one that moved most.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print every change as JSON.")] = False,
) -> None:
    """Show how an instrument has drifted since its last verification."""
    from eegbench.documents.comparison import compare, comparison_document
    from eegbench.documents.drift_table import drift_blocks
    from eegbench.documents.terminal import print_blocks
    from eegbench.record.folder import RunFolder
    from eegbench.workflow.issue.publishing import in_force

    comparison = compare(*(in_force(RunFolder(each)).outcome for each in (before, after)))
    if as_json:
        typer.echo(json.dumps(comparison_document(comparison), indent=2, allow_nan=False))
    else:
        print_blocks(drift_blocks(comparison, every_channel=every_channel))
