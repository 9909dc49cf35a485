"""`eegbench resume`: go on with a run that stopped."""

from pathlib import Path
from typing import Annotated

import typer

from eegbench.ui.cli import options as o


def command(
    run: o.Run,
    yes: o.Yes = False,
    answers: o.AnswersFile = None,
    rack: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The rack file, if an instrument has another address."),
    ] = None,
    repeat: Annotated[
        list[str] | None,
        typer.Option(metavar="STEP,...", help="Record these again; the first attempt is kept."),
    ] = None,
    later: o.Later = False,
    lang: o.Lang = "en",
    as_json: o.Json = False,
) -> None:
    """Make the rack safe and continue a run. Exits with the verdict."""
    from eegbench.errors import InputError
    from eegbench.ui.cli.summary import conclude
    from eegbench.ui.cli.terminal import Terminal
    from eegbench.workflow.run.runs import RunOptions, resume

    steps = o.listed(repeat, "--repeat")
    if not all(each.isdecimal() for each in steps):
        raise InputError("--repeat takes the numbers of steps, such as --repeat 3,12.")
    terminal = Terminal(lang)
    options = RunOptions(terminal, yes, later, lang)
    numbers = [int(each) for each in steps]
    publication = resume(run, options, o.source(answers), numbers, o.source(rack))
    conclude(publication, terminal, as_json=as_json)
