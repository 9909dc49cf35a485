"""`eegbench signal`: write a test signal as EDF or CSV, for generators that play files."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    name: Annotated[
        str | None, typer.Argument(help="The signal. Leave it out for the list.")
    ] = None,
    file: Annotated[Path | None, typer.Argument(help="The .edf or .csv file to write.")] = None,
    amplitude: Annotated[
        str | None,
        typer.Option(
            metavar="200uV", help="Peak to peak at the EUT's input; of a table's wave, full scale."
        ),
    ] = None,
    frequency: Annotated[
        str | None, typer.Option(metavar="5Hz", help="Periods of the whole wave in a second.")
    ] = None,
    seconds: Annotated[
        float | None,
        typer.Option(metavar="S", help="The length. Default: one sweep, or 10 s of whole periods."),
    ] = None,
    rate: Annotated[
        int | None, typer.Option(metavar="HZ", min=1, max=10**7, help="Samples in a second.")
    ] = None,
    ratio: Annotated[
        float | None,
        typer.Option(metavar="N", help="Write volts for a generator behind an N:1 divider."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
) -> None:
    """Write a test signal as EDF or CSV, for a generator that plays files."""
    import math

    from eegbench.errors import InputError
    from eegbench.workflow.rack import signals

    if name is None:
        for known, stimulus in signals.catalogue().items():
            typer.echo(f"{known:<18} {signals.describe(stimulus)}")
        return
    stimulus = signals.named(name, amplitude, frequency)
    if file is None:
        raise InputError(f"Name the file to write, as in: eegbench signal {name} {name}.edf")
    for option, value in (("--seconds", seconds), ("--ratio", ratio)):
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"{option} must be above zero and finite.")
    rate = rate or signals.usual_rate_hz(stimulus)
    values = signals.sampled(stimulus, rate, seconds or signals.usual_seconds(stimulus))
    scale, unit = (ratio * 1e-6, "V") if ratio else (1.0, "uV")
    signals.write(file, values * scale, rate, name, unit, force=force)
    typer.echo(f"{file}: {signals.describe(stimulus)}; {len(values)} samples at {rate} Hz.")
