"""`eegbench run`: a verification, on a rack or on the simulator."""

from pathlib import Path
from typing import Annotated

import typer

from eegbench.ui.cli import options as o


def command(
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
