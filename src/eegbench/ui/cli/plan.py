"""`eegbench plan`: the steps, stops and duration of a verification, touching no instrument."""

import json

import typer

from eegbench.ui.cli import options as o


def command(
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
