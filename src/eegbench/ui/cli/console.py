"""`eegbench console`: the operator's page in a browser."""

from pathlib import Path
from typing import Annotated

import typer

from eegbench.inputs.options import bad_value, not_both
from eegbench.language.text import Text
from eegbench.ui.cli import options as o


def command(
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Use the simulated rack and EUT.")
    ] = False,
    rack: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The rack file; by default rack.toml.")
    ] = None,
    eut: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The EUT file to offer first.")
    ] = None,
    runs: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder that holds the runs.")
    ] = Path("runs"),
    port: Annotated[
        int,
        typer.Option(
            min=0,
            max=65535,
            metavar="N",
            help="The port to serve on. By default, a free one is chosen.",
        ),
    ] = 0,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Print the address, and do not open a browser.")
    ] = False,
    lang: o.Lang = "en",
) -> None:
    """Serve the operator's page on this computer, and print its address."""
    import threading
    import webbrowser

    from eegbench.errors import BenchError
    from eegbench.inputs.files import parse_eut, parse_rack
    from eegbench.planning.bundle import InputFile
    from eegbench.rack.clock import RealClock
    from eegbench.ui.cli.terminal import Terminal
    from eegbench.ui.console.server import serving
    from eegbench.ui.console.station import Station

    if simulate and rack:
        raise not_both("--simulate", "--rack")
    if rack:
        parse_rack(InputFile.read(rack).data, str(rack))
    if eut:
        parse_eut(InputFile.read(eut).data, str(eut))
    if runs.exists() and not runs.is_dir():
        raise bad_value("--runs", str(runs), Text("That is a file. Name a folder."))
    terminal = Terminal(lang)
    rack = None if simulate else rack or Path("rack.toml")
    station = Station(runs, rack, eut, alarm=terminal.tell)
    try:
        with serving(station, port, lang) as address:
            print(address, flush=True)
            terminal.say(Text("Open this address in a browser. Ctrl+C ends the console."))
            if not no_browser:
                threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
            RealClock().sleep(float("inf"))
    except KeyboardInterrupt:
        if station.dangers:
            raise BenchError(Text.joined(station.dangers)) from None
