"""`eegbench resume`: go on with a run that stopped."""

from typing import Annotated

import typer

from eegbench.cli import options as o


def command(
    run: o.Run,
    yes: o.Yes = False,
    answers: o.AnswersFile = None,
    repeat: Annotated[
        list[str] | None,
        typer.Option(metavar="STEP,...", help="Record these again; the first attempt is kept."),
    ] = None,
    later: o.Later = False,
    lang: o.Lang = "en",
    as_json: o.Json = False,
) -> None:
    """Make the rack safe and continue a run. Exits with the verdict."""
    from eegbench.cli.summary import conclude
    from eegbench.cli.terminal import Terminal
    from eegbench.errors import InputError
    from eegbench.running.session import Attendance, resume

    steps = o.listed(repeat, "--repeat")
    if not all(each.isdecimal() for each in steps):
        raise InputError("--repeat takes the numbers of steps, such as --repeat 3,12.")
    terminal = Terminal(lang)
    attendance = Attendance(terminal, yes, later, lang)
    publication = resume(run, attendance, o.source(answers), [int(each) for each in steps])
    conclude(publication, terminal, as_json=as_json)
