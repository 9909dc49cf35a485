"""`eegbench sim`: serve the simulated rack and EUT in real time."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    eut: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The EUT to imitate; else a digital one.")
    ] = None,
    rack: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Serve this rack at its loopback addresses; else the reference rack at free ones.",
        ),
    ] = None,
    fault: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE[@CHANNEL,...]", help="Plant a fault in the EUT."),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Draws noise and small errors.")] = 0,
    export: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the EUT's recording here on exit.")
    ] = None,
    lsl: Annotated[
        bool, typer.Option("--lsl", help="Also publish the EUT's samples as an LSL stream.")
    ] = False,
) -> None:
    """Serve the simulated rack on loopback, in real time, and print its rack file.

    The EUT records until Ctrl+C. Lines typed meanwhile set its filters and export its recording.
    """
    from eegbench.inputs.files import parse_eut, read_input
    from eegbench.rack.clock import RealClock
    from eegbench.running.simulation import Serving, SimulationRequest, find_simulator

    simulator = find_simulator()
    text = read_input(eut) if eut else simulator.eut_toml("digital").encode()
    request = SimulationRequest(parse_eut(text, str(eut)), RealClock(), tuple(fault or ()), seed)
    simulator.serve(request, Serving(rack, export, lsl))
