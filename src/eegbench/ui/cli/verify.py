"""The commands that perform a verification: `run`, `resume` and `plan`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from eegbench.ui.cli import options as o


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
    guard_band: Annotated[
        bool, typer.Option("--guard-band", help="Decide with a band of one expanded uncertainty.")
    ] = False,
    lang: o.Lang = "en",
    as_json: o.Json = False,
    simulate: o.Simulate = False,
    fault: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE[@CHANNEL,...]", help="A defect of the simulated EUT."),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="For the simulation's noise and errors.")
    ] = None,
    instrument: o.Instruments = None,
) -> None:
    """Verify an EUT. Exits with the verdict."""
    from eegbench.ui.cli.summary import conclude
    from eegbench.ui.cli.terminal import Terminal
    from eegbench.workflow.run.order import Order
    from eegbench.workflow.run.runs import RunOptions, start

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
    )
    terminal = Terminal(lang)
    order = order.asked(terminal)
    options = RunOptions(
        terminal, yes, later, lang, on_open=lambda folder: terminal.introduce(folder, order.plan)
    )
    conclude(start(order, out, options), terminal, as_json=as_json)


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
