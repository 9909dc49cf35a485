"""The commands that perform a verification: `run`, `resume` and `plan`."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from eegbench.inputs.options import bad_value
from eegbench.language.text import Language, Text
from eegbench.ui.cli import options as o

if TYPE_CHECKING:
    from eegbench.ui.cli.events import Events
    from eegbench.ui.cli.terminal import Terminal
    from eegbench.workflow.issue.publishing import Publication


def run_command(
    standard: o.StandardName,
    rack: o.RackFile = None,
    eut: o.EutFile = None,
    kind: o.Kind = "initial",
    only: o.Only = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The run folder; by default one in runs/.")
    ] = None,
    answers: o.AnswersFile = None,
    yes: o.Yes = False,
    later: o.Later = False,
    job: Annotated[
        str | None, typer.Option(metavar="TEXT", help="A job number, passed to the results.")
    ] = None,
    after: Annotated[
        Path | None,
        typer.Option(
            metavar="RUN",
            help="The folder of the run before a repair, which shows the instrument as found.",
        ),
    ] = None,
    repair: Annotated[
        str | None,
        typer.Option(
            metavar="TEXT", help="With --after, what was repaired or adjusted since that run."
        ),
    ] = None,
    guard_band: Annotated[
        bool, typer.Option("--guard-band", help="Decide with a band of one expanded uncertainty.")
    ] = False,
    lang: o.Lang = "en",
    as_json: o.Json = False,
    events: o.Events = False,
    simulate: o.Simulate = False,
    fault: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE[@CHANNEL,...]", help="A defect of the simulated EUT."),
    ] = None,
    seed: Annotated[
        int | None,
        typer.Option(
            min=0, metavar="N", help="The seed of the simulation's random noise and errors."
        ),
    ] = None,
    instrument: o.Instruments = None,
) -> None:
    """Verify an EUT. Exits with the verdict."""
    from eegbench.workflow.run.order import Order
    from eegbench.workflow.run.runs import RunOptions, start

    def perform(operator: "Terminal | Events") -> "Publication":
        order = Order(
            standard,
            kind,
            o.listed(only, "--only"),
            o.source(rack),
            o.source(eut),
            o.source(answers),
            job,
            guard_band,
            simulate,
            tuple(fault or ()),
            seed,
            tuple(instrument or ()),
            after=after,
            repair=repair,
        ).asked(operator)
        introduce = partial(operator.introduce, plan=order.plan)
        return start(order, out, RunOptions(operator, yes, later, lang, on_open=introduce))

    _attend(perform, lang, events=events, as_json=as_json)


def resume_command(
    run: o.Run,
    yes: o.Yes = False,
    answers: o.AnswersFile = None,
    rack: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The rack file, if an instrument has another address."),
    ] = None,
    repeat: Annotated[
        list[str] | None,
        typer.Option(
            metavar="STEP,...", help="Record these steps again. The first attempt is kept."
        ),
    ] = None,
    later: o.Later = False,
    lang: o.Lang = "en",
    as_json: o.Json = False,
    events: o.Events = False,
) -> None:
    """Make the rack safe and continue a run. Exits with the verdict."""
    from eegbench.record.folder import RunFolder
    from eegbench.running.prompts import Notice
    from eegbench.workflow.issue.publishing import at_stake
    from eegbench.workflow.run.runs import RunOptions, resume

    def perform(operator: "Terminal | Events") -> "Publication":
        steps = o.listed(repeat, "--repeat")
        if not all(each.isdecimal() for each in steps):
            raise bad_value(
                "--repeat",
                ",".join(steps),
                Text("Give the numbers of steps, as in {example}.", example="3,12"),
            )
        if steps and (warning := at_stake(RunFolder(run))):
            operator.tell(Notice(warning, "warning"))
        options = RunOptions(operator, yes, later, lang, on_open=operator.introduce)
        return resume(run, options, o.source(answers), list(map(int, steps)), o.source(rack))

    _attend(perform, lang, events=events, as_json=as_json)


def _attend(
    perform: Callable[["Terminal | Events"], "Publication"],
    language: Language,
    *,
    events: bool,
    as_json: bool,
) -> NoReturn:
    """With a person at the terminal, or with a program at the pipes."""
    from eegbench.ui.cli.events import Events
    from eegbench.ui.cli.summary import conclude
    from eegbench.ui.cli.terminal import Terminal

    if not events:
        terminal = Terminal(language)
        conclude(perform(terminal), terminal, as_json=as_json)
    program = Events(language)
    with program.watching():
        publication = perform(program)
    program.conclude(publication, with_results=as_json)
    raise typer.Exit(publication.outcome.exit_code)


def plan_command(
    standard: o.StandardName,
    rack: o.RackFile = None,
    eut: o.EutFile = None,
    kind: o.Kind = "initial",
    only: o.Only = None,
    simulate: o.Simulate = False,
    instrument: o.Instruments = None,
    lang: o.Lang = "en",
    as_json: o.Json = False,
) -> None:
    """List the steps, operator stops and duration, touching no instrument."""
    from eegbench.planning.listing import plan_document, plan_lines
    from eegbench.workflow.run.order import Order

    order = Order(
        standard,
        kind,
        o.listed(only, "--only"),
        o.source(rack),
        o.source(eut),
        simulate=simulate,
        instruments=tuple(instrument or ()),
    )
    if as_json:
        typer.echo(json.dumps(plan_document(order.plan, lang), indent=2))
    else:
        typer.echo("\n".join(plan_lines(order.plan, lang)))


def standards_command() -> None:
    """List the installed standards, by the names that `run` and `plan` take."""
    from eegbench import plugins
    from eegbench.procedure.standard import find_standard

    for name in plugins.names("standards"):
        standard = find_standard(name)
        typer.echo(f"{name:12}  {standard.designation}: {standard.title}")
